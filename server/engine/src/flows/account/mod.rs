//! What users can see of their own account, and change in it.

mod access;
mod address_change;
mod devices;
mod export;
mod overview;

use std::sync::Arc;

use postern_locales::Language;
use postern_models::account::DisplayName;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{
    mfa::Mfa,
    owner::{AccountOwner, RecentOwner},
    upstream::Upstream,
};
use crate::{
    base::{
        caller::Caller,
        clock::Clock,
        error::InternalError,
        events::{EventType, Events},
        storage::{Database, entities::user},
    },
    policy::access::AccessPolicy,
    records::{
        catalog::{Apps, Providers},
        devices::TrustedDevices,
        enrollments::{Enrollments, suspensions_of},
        grants::Grants,
        mailer::{MailTemplate, Mailer},
        members::Members,
        sessions::Sessions,
        users::{Users, delete_account_rows},
    },
};

/// Shows and changes a user's own account.
pub struct Account {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) events: Arc<Events>,
    pub(crate) apps: Arc<Apps>,
    pub(crate) providers: Arc<Providers>,
    pub(crate) users: Arc<Users>,
    pub(crate) enrollments: Arc<Enrollments>,
    pub(crate) grants: Arc<Grants>,
    pub(crate) sessions: Arc<Sessions>,
    pub(crate) trusted_devices: Arc<TrustedDevices>,
    pub(crate) members: Arc<Members>,
    pub(crate) mailer: Arc<Mailer>,
    pub(crate) access_policy: Arc<AccessPolicy>,
    pub(crate) mfa: Arc<Mfa>,
    pub(crate) upstream: Arc<Upstream>,
}

impl Account {
    pub async fn rename(
        &self,
        owner: &AccountOwner,
        name: DisplayName,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        user::Entity::update_many()
            .col_expr(user::Column::Name, name.filled().into())
            .col_expr(user::Column::UpdatedAt, self.clock.now().into())
            .filter(user::Column::Id.eq(&owner.user.id))
            .exec(&transaction)
            .await?;
        self.events.emit(&transaction, caller, owner.event(EventType::NameChanged)).await?;
        transaction.commit().await
    }

    /// Deletes the account with its sessions, grants, enrollments and consents. Audit events are
    /// kept.
    pub async fn delete_account(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        language: Language,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        if owner.lock_account(&transaction).await?.is_none() {
            return Ok(());
        }
        let suspensions = suspensions_of(&transaction, &owner.user.id).await?;
        delete_account_rows(&transaction, &owner.user.id).await?;
        self.enrollments.keep_suspensions(&transaction, suspensions, owner.address()).await?;
        self.members.forget_memberships(&transaction, &owner.user.email).await?;
        let template =
            MailTemplate { app: &owner.app, to: owner.address(), language, now: self.clock.now() };
        self.mailer
            .queue_notice(
                &transaction,
                &template.with_notice(
                    language.deleted_title(),
                    &language.mail_deleted(&owner.app.brand.name),
                ),
            )
            .await?;
        self.events.emit(&transaction, caller, owner.event(EventType::AccountDeleted)).await?;
        transaction.commit().await?;
        Ok(())
    }
}
