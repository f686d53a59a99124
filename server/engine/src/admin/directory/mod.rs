//! Managing accounts. The operator manages all of them, and a tenant manages those in its apps' own
//! directories.

mod signing_keys;
mod transfer;

use std::sync::Arc;

use postern_locales::Language;
use sea_orm::{ColumnTrait, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder};
pub use transfer::{Import, ImportResult, ImportedUser};

use super::{
    access::Manager, changes::AdminChanges, error::AdminError, paging::Page, search::UserSearch,
};
use crate::{
    admin::types::{Listing, Place, User, UserChange, UserDetail, UserFactor, UserLink},
    base::{
        clock::Clock,
        directory::Directory,
        email::Email,
        error::InternalError,
        events::{Event, EventType},
        ids::UserId,
        storage::{
            Database, Transaction,
            entities::{
                enrollment, grant, user,
                user::{Column, Entity},
            },
            is_storable, named,
        },
    },
    records::{
        apps::{App, account_id},
        catalog::{Apps, Catalog, KeyRotator, SigningKeys},
        enrollments::Enrollments,
        factors::{factors_of, forget_factors},
        identities::identities_of,
        mailer::Mailer,
        members::Members,
        sessions::Sessions,
        users::{Users, delete_account_rows, email_of, lock_account},
    },
};

const UNKNOWN: AdminError = AdminError::NotFound("There is no such user.");

impl<'a> ManagedDirectory<'a> {
    pub(crate) fn new(
        manager: &'a Manager,
        admin: Arc<DirectoryAdmin>,
        app: Option<Arc<App>>,
    ) -> Self {
        Self { manager, admin, app }
    }
    /// Returns the id of the user whose email address or id is `text`.
    pub async fn find_user(&self, text: &str) -> Result<UserId, AdminError> {
        let at_address = match text.parse::<Email>() {
            Ok(address) => self.admin.users.find_by_email(&address).await?,
            Err(_) => None,
        };
        match at_address {
            Some(user) => Ok(user.id),
            None => Ok(self.account(&UserId::new(text.trim())).await?.id),
        }
    }

    pub async fn user(&self, id: &UserId) -> Result<UserDetail, AdminError> {
        let (admin, account) = (&self.admin, self.account(id).await?);
        let reader = admin.database.reader();
        let enrollments = enrollment::Entity::find()
            .filter(enrollment::Column::UserId.eq(id))
            .filter(enrollment::Column::AppId.ne(account_id(admin.directory.owner())))
            .order_by_asc(enrollment::Column::AppId);
        let place = |row: enrollment::Model| {
            Ok(Place {
                app: row.app_id.into(),
                status: named(&row.status)?,
                roles: serde_json::from_str(&row.roles)?,
                plan: row.plan,
            })
        };
        let factors = factors_of(reader, id, None).await?.into_iter();
        let factors = factors.map(|row| {
            Ok(UserFactor {
                kind: named(&row.kind)?,
                name: row.name,
                created_at: row.created_at.seconds(),
            })
        });
        let links = identities_of(reader, id).await?.into_iter();
        let grants = grant::Entity::find()
            .filter(grant::Column::UserId.eq(id))
            .filter(grant::Column::ExpiresAt.gt(admin.clock.now()));
        Ok(UserDetail {
            user: describe_user(account),
            enrollments: enrollments
                .all(reader)
                .await?
                .into_iter()
                .map(place)
                .collect::<Result<_, InternalError>>()?,
            factors: factors.collect::<Result<_, InternalError>>()?,
            providers: links
                .map(|row| UserLink { provider: row.provider_id, label: row.label })
                .collect(),
            sessions: admin.sessions.sessions_of(reader, id).await?.len() as u64,
            grants: grants.count(reader).await?,
        })
    }

    /// Renames, suspends or unsuspends a user. A suspension blocks sign-in and tokens immediately,
    /// and lifting it restores the sessions and grants.
    pub async fn change_user(
        &self,
        id: &UserId,
        UserChange { name, suspended }: UserChange,
    ) -> Result<(), AdminError> {
        let (transaction, account) = self.lock_account(id).await?;
        let update = user::Entity::update_many().filter(user::Column::Id.eq(id));
        if let Some(name) = name {
            let update =
                update.clone().col_expr(user::Column::UpdatedAt, self.admin.clock.now().into());
            update.col_expr(user::Column::Name, name.filled().into()).exec(&transaction).await?;
            self.audit(&transaction, EventType::UserRenamed, &account).await?;
        }
        if let Some(suspended) = suspended {
            if suspended && self.admin.directory.is_operator(&account.email) {
                return Err(AdminError::Conflict(
                    "An address in admins cannot be suspended. Take it out of that list first."
                        .into(),
                ));
            }
            update.col_expr(user::Column::Suspended, suspended.into()).exec(&transaction).await?;
            self.audit(
                &transaction,
                if suspended { EventType::UserSuspended } else { EventType::UserUnsuspended },
                &account,
            )
            .await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Removes the factors of a user who has lost them. Also signs the account out everywhere, in
    /// case someone else has them, and notifies the user.
    pub async fn reset_factors(&self, id: &UserId) -> Result<(), AdminError> {
        let (admin, app) = (&self.admin, self.admin.apps.account_app().await?);
        let (transaction, account) = self.lock_account(id).await?;
        let had_any = !factors_of(&transaction, id, None).await?.is_empty();
        forget_factors(&transaction, id).await?;
        admin.sessions.revoke_access(&transaction, id, None, &self.manager.caller).await?;
        if let Some(app) = app.filter(|_| had_any) {
            let language = Language::from_tag(&account.language).unwrap_or_default();
            admin
                .mailer
                .queue_security_notice(
                    &transaction,
                    &app,
                    &email_of(&account)?,
                    language,
                    &language.mail_factors_reset(),
                )
                .await?;
        }
        self.commit(transaction, EventType::FactorsReset, &account).await
    }

    /// Signs the user out of every browser and app.
    pub async fn end_sessions(&self, id: &UserId) -> Result<(), AdminError> {
        let (transaction, account) = self.lock_account(id).await?;
        self.admin.sessions.revoke_access(&transaction, id, None, &self.manager.caller).await?;
        self.commit(transaction, EventType::SessionsEnded, &account).await
    }

    /// Deletes a user and keeps their audit events. Unlike when users delete their own account, no
    /// suspension stays attached to the email address.
    pub async fn delete_user(&self, id: &UserId) -> Result<(), AdminError> {
        let (transaction, account) = self.lock_account(id).await?;
        delete_account_rows(&transaction, id).await?;
        if account.email_verified {
            self.admin.members.forget_memberships(&transaction, &account.email).await?;
        }
        self.commit(transaction, EventType::UserDeleted, &account).await
    }

    async fn account(&self, id: &UserId) -> Result<user::Model, AdminError> {
        if !is_storable(id) {
            return Err(UNKNOWN);
        }
        self.admin.users.account_by_id(self.admin.database.reader(), id).await?.ok_or(UNKNOWN)
    }

    async fn lock_account(&self, id: &UserId) -> Result<(Transaction, user::Model), AdminError> {
        self.account(id).await?;
        let transaction = self.admin.database.write().await?;
        let account = lock_account(&transaction, id).await?.ok_or(UNKNOWN)?;
        Ok((transaction, account))
    }

    async fn audit(
        &self,
        transaction: &Transaction,
        kind: EventType,
        account: &user::Model,
    ) -> Result<(), InternalError> {
        let event = Event::without_app(kind).user(&account.id).email(&account.email);
        self.admin
            .admin_changes
            .audit_change(transaction, self.manager, event, &account.email)
            .await
    }

    async fn commit(
        &self,
        transaction: Transaction,
        kind: EventType,
        account: &user::Model,
    ) -> Result<(), AdminError> {
        self.audit(&transaction, kind, account).await?;
        transaction.commit().await?;
        Ok(())
    }
}

pub(super) fn describe_user(row: user::Model) -> User {
    User {
        id: row.id.into(),
        email: row.email,
        name: row.name,
        email_verified: row.email_verified,
        suspended: row.suspended,
        has_password: row.password_hash.is_some(),
        two_step: row.two_step,
        created_at: row.created_at.seconds(),
        signed_in_at: Some(row.signed_in_at.seconds()).filter(|at| *at > 0),
    }
}

/// Permission to manage all of a directory's accounts and signing keys.
pub struct ManagedDirectory<'a> {
    manager: &'a Manager,
    admin: Arc<DirectoryAdmin>,
    /// The app that the caller named to select this directory, if any.
    app: Option<Arc<App>>,
}

impl ManagedDirectory<'_> {
    pub async fn users(
        &self,
        text: Option<&str>,
        page: &Page,
    ) -> Result<Listing<User>, AdminError> {
        let all = Entity::find().filter(Column::DirectoryId.eq(&self.admin.directory.id));
        let Listing { items, next } =
            self.admin.user_search.search(all, text.unwrap_or_default(), page).await?;
        Ok(Listing { items: items.into_iter().map(describe_user).collect(), next })
    }
}

/// What a [`ManagedDirectory`] works with.
pub(crate) struct DirectoryAdmin {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) directory: Arc<Directory>,
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) apps: Arc<Apps>,
    pub(crate) signing_keys: Arc<SigningKeys>,
    pub(crate) key_rotator: Arc<KeyRotator>,
    pub(crate) users: Arc<Users>,
    pub(crate) enrollments: Arc<Enrollments>,
    pub(crate) sessions: Arc<Sessions>,
    pub(crate) members: Arc<Members>,
    pub(crate) mailer: Arc<Mailer>,
    pub(crate) admin_changes: Arc<AdminChanges>,
    pub(crate) user_search: Arc<UserSearch>,
}
