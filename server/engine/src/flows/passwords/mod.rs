//! Passwords: choosing, checking and replacing them.

mod codes;
mod hasher;
mod links;
mod memory;
mod policy;
mod scheme;
mod sign_in;
mod sign_up;

use std::sync::Arc;

pub(crate) use hasher::Hasher;
pub use hasher::Password;
pub use links::{AccountLink, CONFIRM_PATH, LinkPurpose, LinkRequest, RESET_PATH};
pub use policy::WeakPassword;
use postern_locales::Language;
use postern_models::PasswordPolicy;
pub use scheme::ImportedHash;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
pub use sign_in::PasswordRefusal;
pub use sign_up::{NewUser, Registration, SignUpRefusal};

use super::{
    codes::{DOUBLE_CLICK, EmailCodes},
    completion::LoginCompletion,
    owner::{AccountOwner, RecentOwner},
};
use crate::{
    base::{
        attempts::Attempts,
        caller::Caller,
        clock::Clock,
        directory::Directory,
        email::Email,
        error::{InternalError, Outcome, OutcomeExt},
        events::{Event, EventType, Events},
        ids::SessionId,
        random::Random,
        spent_tokens::{Spent, SpentTokens},
        storage::{
            Database, Transaction,
            entities::{attempt, user},
        },
        vault::Vault,
    },
    policy::risk::Risk,
    records::{
        apps::App,
        catalog::{Apps, Providers},
        mailer::{MailTemplate, Mailer},
        password_settings::PasswordSettings,
        sessions::Sessions,
        unverified::UnverifiedAccounts,
        users::{PasswordHash, Users, withdraw_links},
    },
};

/// A new password for an account whose email address was just verified, or whose owner is signed
/// in.
pub(crate) struct Replacement<'a> {
    pub(crate) app: &'a App,
    pub(crate) account: &'a user::Model,
    pub(crate) address: &'a Email,
    pub(crate) hash: &'a PasswordHash,
    pub(crate) language: Language,
    pub(crate) surviving_session: Option<&'a SessionId>,
}

/// Which of the two passwords in an exchange was refused.
pub enum ExchangeRefusal {
    Current(PasswordRefusal),
    New(WeakPassword),
}

/// Checks, changes and resets passwords.
pub struct Passwords {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) hasher: Arc<Hasher>,
    pub(crate) password_settings: Arc<PasswordSettings>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) events: Arc<Events>,
    pub(crate) attempts: Arc<Attempts>,
    pub(crate) spent_tokens: Arc<SpentTokens>,
    pub(crate) apps: Arc<Apps>,
    pub(crate) providers: Arc<Providers>,
    pub(crate) users: Arc<Users>,
    pub(crate) sessions: Arc<Sessions>,
    pub(crate) unverified_accounts: Arc<UnverifiedAccounts>,
    pub(crate) mailer: Arc<Mailer>,
    pub(crate) risk: Arc<Risk>,
    pub(crate) login_completion: Arc<LoginCompletion>,
    pub(crate) email_codes: Arc<EmailCodes>,
}

impl Passwords {
    pub fn password_policy(&self) -> &PasswordPolicy {
        &self.password_settings.policy
    }

    /// For an API that takes the current password with the new one, in place of a recent sign-in.
    pub async fn exchange_password(
        &self,
        owner: &AccountOwner,
        current: &Password,
        new: &Password,
        language: Language,
        caller: &Caller,
    ) -> Outcome<(), ExchangeRefusal> {
        let checked =
            self.check_password(owner.app(), owner.address(), current, None, caller).await;
        checked.map_refusal(ExchangeRefusal::Current)?;
        let changed = self.change_password(RecentOwner(owner), new, None, language, caller).await;
        changed.map_refusal(ExchangeRefusal::New)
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
        let hash = &self.choose_password(password, owner.address(), self.password_policy()).await?;
        let transaction = self.database.write().await?;
        if let Some(form) = form {
            let submission = self.vault.keyed_hash(&[
                "new password",
                owner.credential.id(),
                form,
                password.expose(),
            ]);
            if !self
                .spent_tokens
                .spend(
                    &transaction,
                    Spent::Form,
                    App::ACCOUNT_ID,
                    &submission,
                    self.clock.now() + DOUBLE_CLICK,
                )
                .await?
            {
                return Ok(());
            }
        }
        let account = owner.require_account(&transaction).await?;
        let surviving_session = owner.credential.session_id();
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
        Ok(())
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
            self.sessions
                .revoke_access(transaction, &account.id, surviving_session, caller)
                .await?;
            withdraw_links(transaction, &account.id).await?;
        } else {
            self.unverified_accounts.reclaim(transaction, account, caller).await?;
        }
        user::Entity::update_many()
            .col_expr(user::Column::PasswordHash, hash.as_str().into())
            .filter(user::Column::Id.eq(&account.id))
            .exec(transaction)
            .await?;
        attempt::Entity::delete_by_id(self.lockout_key(address)).exec(transaction).await?;
        self.withdraw_reset_codes(transaction, address).await?;

        if account.email_verified {
            let template = MailTemplate { app, to: address, language, now: self.clock.now() };
            let mail = template.with_notice(
                language.mail_password_subject(&app.brand.name),
                &language.mail_password(),
            );
            self.mailer.queue_notice(transaction, &mail).await?;
        }
        self.events
            .emit(
                transaction,
                caller,
                Event::new(EventType::PasswordChanged, &app.id).user(&account.id),
            )
            .await
    }

    fn lockout_key(&self, address: &Email) -> String {
        self.vault.keyed_hash(&["password tries", address.canonical()])
    }
}
