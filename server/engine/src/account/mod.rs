//! What users can see of their own account, and do to it.

mod access;
mod address_change;
mod export;
mod overview;

use std::{sync::Arc, time::Duration};

use postern_locales::Language;
use postern_models::account::DisplayName;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

pub use address_change::AddressChange;

use crate::{
    Caller, Engine, Fault,
    ambient::Timestamp,
    apps::App,
    audit::Event,
    mail::Envelope,
    sessions::Session,
    storage::entities::user,
    users::{Address, User},
};

const RECENT: Duration = Duration::from_mins(10);

/// A user whom the gate has let into their account.
pub struct Owner {
    app: Arc<App>,
    user: User,
    pub(crate) address: Address,
    pub(crate) session_id: String,
    signed_in_at: Timestamp,
}

/// An owner who signed in within the last ten minutes, as sensitive changes demand.
pub struct RecentOwner<'a>(pub(crate) &'a Owner);

impl Owner {
    pub fn app(&self) -> &Arc<App> {
        &self.app
    }

    pub fn user(&self) -> &User {
        &self.user
    }

    pub fn if_recent(&self, now: Timestamp) -> Option<RecentOwner<'_>> {
        (now.since(self.signed_in_at) < RECENT).then_some(RecentOwner(self))
    }

    fn event(&self, name: &'static str) -> Event<'_> {
        Event::new(name, &self.app.id).user(&self.user.id)
    }
}

impl Engine {
    pub async fn open_account(&self, session: Session) -> Result<Option<Owner>, Fault> {
        let Some(app) = self.account_app().await? else { return Ok(None) };
        let transaction = self.database.write().await?;
        let Ok(authenticated) = self.admit_session(&transaction, &app, &session).await? else {
            return Ok(None);
        };
        let user = authenticated.user().clone();
        transaction.commit().await?;
        Ok(Some(Owner {
            app,
            user,
            address: session.proof.address,
            session_id: session.id,
            signed_in_at: session.proof.at,
        }))
    }

    pub async fn rename(
        &self,
        owner: &Owner,
        name: DisplayName,
        caller: &Caller,
    ) -> Result<(), Fault> {
        let transaction = self.database.write().await?;
        user::Entity::update_many()
            .col_expr(
                user::Column::Name,
                Some(String::from(name)).filter(|name| !name.is_empty()).into(),
            )
            .col_expr(user::Column::UpdatedAt, self.now().into())
            .filter(user::Column::Id.eq(&owner.user.id))
            .exec(&transaction)
            .await?;
        self.audit(&transaction, caller, owner.event("name_changed")).await?;
        Ok(transaction.commit().await?)
    }

    /// Sessions, grants, enrollments and consents go with the account. Audit events stay.
    pub async fn delete_account(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        language: Language,
        caller: &Caller,
    ) -> Result<(), Fault> {
        let transaction = self.database.write().await?;
        if user::Entity::delete_by_id(&owner.user.id).exec(&transaction).await?.rows_affected == 0 {
            return Ok(());
        }
        let envelope = Envelope { app: &owner.app, to: &owner.address, language, now: self.now() };
        self.queue_notice(
            &transaction,
            &envelope.with_notice(
                language.deleted_title(),
                &language.mail_deleted(&owner.app.brand.name),
            ),
        )
        .await?;
        self.audit(&transaction, caller, owner.event("account_deleted")).await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(())
    }
}
