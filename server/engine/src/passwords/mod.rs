//! Passwords: choosing, checking and replacing them.

mod codes;
mod hasher;
mod links;
mod memory;
mod policy;
mod scheme;
mod sign_in;
mod sign_up;

use std::time::Duration;

pub(crate) use hasher::Hasher;
pub use hasher::{Password, PasswordHash};
pub use links::{AccountLink, CONFIRM_PATH, LinkPurpose, LinkRequest, RESET_PATH};
pub(crate) use links::{CONFIRMATION_LIFETIME, withdraw_links};
pub use policy::WeakPassword;
use postern_locales::Language;
use postern_models::PasswordPolicy;
pub use scheme::ImportedHash;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
pub use sign_in::PasswordRefusal;
pub use sign_up::{NewUser, SignUpRefusal};

use crate::{
    Caller, Engine, InternalError, Outcome,
    account::{AccountOwner, RecentOwner},
    apps::App,
    audit::Event,
    login::DOUBLE_CLICK,
    mail::MailTemplate,
    storage::{
        Transaction,
        entities::{attempt, user},
    },
    tokens::Spent,
    users::Email,
};

pub struct PasswordSettings {
    pub policy: PasswordPolicy,
    pub lockout_attempts: u8,
    pub lockout_duration: Duration,
    pub reset_lifetime: Duration,
}

/// A new password for an account whose email address was just verified, or whose owner is signed
/// in.
pub(crate) struct Replacement<'a> {
    pub(crate) app: &'a App,
    pub(crate) account: &'a user::Model,
    pub(crate) address: &'a Email,
    pub(crate) hash: &'a PasswordHash,
    pub(crate) language: Language,
    pub(crate) surviving_session: Option<&'a str>,
}

impl Engine {
    pub fn password_policy(&self) -> &PasswordPolicy {
        &self.passwords.policy
    }

    /// Changes the password for an API that takes the current one too. The current password
    /// replaces the need for a recent sign-in.
    pub async fn exchange_password(
        &self,
        owner: &AccountOwner,
        present: &Password,
        new: &Password,
        language: Language,
        caller: &Caller,
    ) -> Outcome<Result<(), WeakPassword>, PasswordRefusal> {
        match self.check_password(owner.app(), owner.address(), present, None, caller).await? {
            Ok(_) => {
                self.change_password(RecentOwner(owner), new, None, language, caller).await.map(Ok)
            }
            Err(refusal) => Ok(Err(refusal)),
        }
    }

    /// Changes the password. `form` identifies one rendering of a hosted form, so that sending it
    /// twice changes the password once.
    pub async fn change_password(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        password: &Password,
        form: Option<&str>,
        language: Language,
        caller: &Caller,
    ) -> Outcome<(), WeakPassword> {
        let hash =
            &match self.choose_password(password, owner.address(), self.password_policy()).await? {
                Ok(hash) => hash,
                Err(weakness) => return Ok(Err(weakness)),
            };
        let transaction = self.database.write().await?;
        if let Some(form) = form {
            let submission = self.vault.keyed_hash(&[
                "new password",
                &owner.session_or_grant_id,
                form,
                password.expose(),
            ]);
            if !self
                .spend(
                    &transaction,
                    Spent::Form,
                    App::ACCOUNT_ID,
                    &submission,
                    self.now() + DOUBLE_CLICK,
                )
                .await?
            {
                return Ok(Ok(()));
            }
        }
        let account = owner.require_account(&transaction).await?;
        let surviving_session = Some(owner.session_or_grant_id.as_str());
        let replacement = Replacement {
            app: owner.app(),
            account: &account,
            address: owner.address(),
            hash,
            language,
            surviving_session,
        };
        self.replace_password(&transaction, replacement, caller).await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(Ok(()))
    }

    /// Stores the new password, revokes all access gained with the old one, and notifies the owner.
    pub(crate) async fn replace_password(
        &self,
        transaction: &Transaction,
        new: Replacement<'_>,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let Replacement { app, account, address, hash, language, surviving_session } = new;
        if account.email_verified {
            self.revoke_access(transaction, &account.id, surviving_session, caller).await?;
            withdraw_links(transaction, &account.id).await?;
        } else {
            self.reclaim(transaction, account, caller).await?;
        }
        user::Entity::update_many()
            .col_expr(user::Column::PasswordHash, hash.as_str().into())
            .filter(user::Column::Id.eq(&account.id))
            .exec(transaction)
            .await?;
        attempt::Entity::delete_by_id(self.lockout_key(address)).exec(transaction).await?;
        self.withdraw_reset_codes(transaction, address).await?;

        if account.email_verified {
            let template = MailTemplate { app, to: address, language, now: self.now() };
            let mail = template.with_notice(
                language.mail_password_subject(&app.brand.name),
                &language.mail_password(),
            );
            self.queue_notice(transaction, &mail).await?;
        }
        self.audit(transaction, caller, Event::new("password_changed", &app.id).user(&account.id))
            .await
    }

    fn lockout_key(&self, address: &Email) -> String {
        self.vault.keyed_hash(&["password tries", address.canonical()])
    }
}
