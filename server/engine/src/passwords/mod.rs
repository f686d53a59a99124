//! Passwords: choosing, checking and replacing them.

mod hasher;
mod links;
mod sign_in;
mod sign_up;

use std::time::Duration;

use postern_locales::Language;
use postern_models::PasswordPolicy;
use sea_orm::{ColumnTrait, DatabaseTransaction, EntityTrait, QueryFilter};

pub(crate) use hasher::Hasher;
pub use hasher::{Password, PasswordHash, Weakness};
pub use links::{AccountLink, CONFIRM_PATH, LinkPurpose, LinkRequest, RESET_PATH};
pub use sign_in::PasswordRefusal;
pub use sign_up::SignUpRefusal;

use crate::{
    Caller, Engine, Fault,
    account::RecentOwner,
    apps::App,
    audit::Event,
    mail::Envelope,
    storage::entities::{account_link, attempt, user},
    users::Address,
};

pub struct PasswordSettings {
    pub policy: PasswordPolicy,
    pub lockout_attempts: u8,
    pub lockout_duration: Duration,
    pub reset_lifetime: Duration,
}

/// A new password for an account whose address has just been proved, or whose owner is signed in.
pub(crate) struct Replacement<'a> {
    pub(crate) app: &'a App,
    pub(crate) account: &'a user::Model,
    pub(crate) address: &'a Address,
    pub(crate) hash: &'a PasswordHash,
    pub(crate) language: Language,
    pub(crate) surviving_session: Option<&'a str>,
}

impl Engine {
    pub fn password_policy(&self) -> &PasswordPolicy {
        &self.passwords.policy
    }

    pub async fn change_password(
        &self,
        owner: RecentOwner<'_>,
        hash: &PasswordHash,
        language: Language,
        caller: &Caller,
    ) -> Result<(), Fault> {
        let (transaction, owner) = (self.database.write().await?, owner.0);
        let Some(account) = user::Entity::find_by_id(&owner.user().id).one(&transaction).await?
        else {
            return Ok(());
        };
        let surviving_session = Some(owner.session_id.as_str());
        let replacement = Replacement {
            app: owner.app(),
            account: &account,
            address: &owner.address,
            hash,
            language,
            surviving_session,
        };
        self.replace_password(&transaction, replacement, caller).await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(())
    }

    /// Whoever knew the old password loses all that it got them, and the owner is told.
    pub(crate) async fn replace_password(
        &self,
        transaction: &DatabaseTransaction,
        new: Replacement<'_>,
        caller: &Caller,
    ) -> Result<(), Fault> {
        let Replacement { app, account, address, hash, language, surviving_session } = new;
        if !account.email_verified {
            self.reclaim(transaction, account, caller).await?;
        }
        user::Entity::update_many()
            .col_expr(user::Column::PasswordHash, hash.as_str().into())
            .filter(user::Column::Id.eq(&account.id))
            .exec(transaction)
            .await?;
        self.revoke_access(transaction, &account.id, surviving_session, caller).await?;
        let unused =
            account_link::Entity::delete_many().filter(account_link::Column::UsedBy.is_null());
        unused.filter(account_link::Column::UserId.eq(&account.id)).exec(transaction).await?;
        attempt::Entity::delete_by_id(self.lockout_key(address)).exec(transaction).await?;

        if account.email_verified {
            let envelope = Envelope { app, to: address, language, now: self.now() };
            let letter = envelope.with_notice(
                language.mail_password_subject(&app.brand.name),
                &language.mail_password(),
            );
            self.queue_notice(transaction, &letter).await?;
        }
        self.audit(transaction, caller, Event::new("password_changed", &app.id).user(&account.id))
            .await
    }

    fn lockout_key(&self, address: &Address) -> String {
        self.vault.keyed_hash(&["password tries", address.canonical()])
    }
}
