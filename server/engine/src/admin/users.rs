//! Managing accounts. The operator manages all of them, and a tenant manages those in its apps' own
//! directories.

use postern_locales::Language;
use postern_models::admin::{Place, User, UserChange, UserDetail, UserFactor, UserLink};
use sea_orm::{ColumnTrait, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder};

use super::{AdminError, ManagedDirectory, is_storable};
use crate::{
    InternalError,
    apps::account_id,
    audit::Event,
    factors::{factors_of, forget_factors},
    providers::identities_of,
    storage::{
        Transaction,
        entities::{enrollment, grant, user},
        text::named,
    },
    users::{self, Email},
};

const UNKNOWN: AdminError = AdminError::NotFound("There is no such user.");

impl ManagedDirectory<'_> {
    /// Returns the id of the user whose email address or id is `text`.
    pub async fn find_user(&self, text: &str) -> Result<String, AdminError> {
        let at_address = match text.parse::<Email>() {
            Ok(address) => self.engine.user_at(&address).await?,
            Err(_) => None,
        };
        match at_address {
            Some(user) => Ok(user.id),
            None => Ok(self.account(text.trim()).await?.id),
        }
    }

    pub async fn user(&self, id: &str) -> Result<UserDetail, AdminError> {
        let (engine, account) = (&self.engine, self.account(id).await?);
        let reader = engine.database.reader();
        let enrollments = enrollment::Entity::find()
            .filter(enrollment::Column::UserId.eq(id))
            .filter(enrollment::Column::AppId.ne(account_id(engine.directory_owner())))
            .order_by_asc(enrollment::Column::AppId);
        let place = |row: enrollment::Model| {
            Ok(Place {
                app: row.app_id,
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
            .filter(grant::Column::ExpiresAt.gt(engine.now()));
        Ok(UserDetail {
            user: describe(account),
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
            sessions: engine.sessions_of(reader, id).await?.len() as u64,
            grants: grants.count(reader).await?,
        })
    }

    /// Renames, suspends or unsuspends a user. A suspension blocks sign-in and tokens immediately,
    /// and lifting it restores the sessions and grants.
    pub async fn change_user(
        &self,
        id: &str,
        UserChange { name, suspended }: UserChange,
    ) -> Result<(), AdminError> {
        let (transaction, account) = self.lock_account(id).await?;
        let update = user::Entity::update_many().filter(user::Column::Id.eq(id));
        if let Some(name) = name {
            let update = update.clone().col_expr(user::Column::UpdatedAt, self.engine.now().into());
            update.col_expr(user::Column::Name, name.filled().into()).exec(&transaction).await?;
            self.audit(&transaction, "user_renamed", &account).await?;
        }
        if let Some(suspended) = suspended {
            if suspended && self.engine.is_operator(&account.email) {
                return Err(AdminError::Conflict(
                    "An address in admins cannot be suspended. Take it out of that list first."
                        .into(),
                ));
            }
            update.col_expr(user::Column::Suspended, suspended.into()).exec(&transaction).await?;
            self.audit(
                &transaction,
                if suspended { "user_suspended" } else { "user_unsuspended" },
                &account,
            )
            .await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Removes the factors of a user who has lost them. Also signs the account out everywhere, in
    /// case someone else has them, and notifies the user.
    pub async fn reset_factors(&self, id: &str) -> Result<(), AdminError> {
        let (engine, app) = (&self.engine, self.engine.account_app().await?);
        let (transaction, account) = self.lock_account(id).await?;
        let had_any = !factors_of(&transaction, id, None).await?.is_empty();
        forget_factors(&transaction, id).await?;
        engine.revoke_access(&transaction, id, None, &self.manager.caller).await?;
        if let Some(app) = app.filter(|_| had_any) {
            let language = Language::from_tag(&account.language).unwrap_or_default();
            engine
                .queue_security_notice(
                    &transaction,
                    &app,
                    &users::address_of(&account)?,
                    language,
                    &language.mail_factors_reset(),
                )
                .await?;
        }
        self.commit(transaction, "factors_reset", &account).await
    }

    /// Signs the user out of every browser and app.
    pub async fn end_sessions(&self, id: &str) -> Result<(), AdminError> {
        let (transaction, account) = self.lock_account(id).await?;
        self.engine.revoke_access(&transaction, id, None, &self.manager.caller).await?;
        self.commit(transaction, "sessions_ended", &account).await
    }

    /// Deletes a user and keeps their audit events. Unlike when users delete their own account, no
    /// suspension stays attached to the email address.
    pub async fn delete_user(&self, id: &str) -> Result<(), AdminError> {
        let (transaction, account) = self.lock_account(id).await?;
        users::delete(&transaction, id).await?;
        if account.email_verified {
            self.engine.forget_memberships(&transaction, &account.email).await?;
        }
        self.commit(transaction, "user_deleted", &account).await
    }

    async fn account(&self, id: &str) -> Result<user::Model, AdminError> {
        if !is_storable(id) {
            return Err(UNKNOWN);
        }
        self.engine.account_by_id(self.engine.database.reader(), id).await?.ok_or(UNKNOWN)
    }

    async fn lock_account(&self, id: &str) -> Result<(Transaction, user::Model), AdminError> {
        self.account(id).await?;
        let transaction = self.engine.database.write().await?;
        let account = users::lock_account(&transaction, id).await?.ok_or(UNKNOWN)?;
        Ok((transaction, account))
    }

    async fn audit(
        &self,
        transaction: &Transaction,
        name: &'static str,
        account: &user::Model,
    ) -> Result<(), InternalError> {
        let event = Event::without_app(name).user(&account.id).email(&account.email);
        self.engine.audit_change(transaction, self.manager, event, &account.email).await
    }

    async fn commit(
        &self,
        transaction: Transaction,
        name: &'static str,
        account: &user::Model,
    ) -> Result<(), AdminError> {
        self.audit(&transaction, name, account).await?;
        transaction.commit().await?;
        self.engine.post.announce_mail();
        Ok(())
    }
}

pub(super) fn describe(row: user::Model) -> User {
    User {
        id: row.id,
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
