//! Sign-up with a password. Only the sign-up's own token confirms it: verifying the email address
//! in any other way erases the password.

use std::{sync::Arc, time::Duration};

use postern_models::Method;
use sea_orm::{EntityTrait, IntoActiveModel, TryInsertResult};

use super::{
    Passwords, Replacement,
    hasher::Password,
    links::{AccountLink, LinkPurpose, LinkRequest},
    sign_in::PasswordRefusal,
};
use crate::{
    base::{
        caller::Caller,
        clock::{Clock, Timestamp},
        email::Email,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType, Events},
        ids::UserId,
        random::Random,
        secrets::Secret,
        storage::{Database, Transaction, entities::user},
    },
    flows::{
        codes::{EmailCodes, Login, NewLogin, SendRefusal},
        completion::LoginCompletion,
        destination::{Destination, LoginContext, LoginResult},
    },
    policy::{
        access::{AccessDenial, AccessPolicy},
        captcha::CaptchaChecked,
    },
    records::{
        apps::App,
        authentication::Authentication,
        catalog::Providers,
        unverified::mark_verified,
        users::{PasswordHash, Users},
    },
};

pub struct NewUser<'a> {
    pub address: &'a Email,
    /// Optional only for a user with an invite.
    pub password: Option<PasswordHash>,
    pub name: Option<String>,
}

pub enum SignUpRefusal {
    Taken,
    /// The inbox has reached its limit on mails.
    TooMany {
        wait: Duration,
    },
    Denied(AccessDenial),
}

/// Signs users up with a password.
pub struct Registration {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) events: Arc<Events>,
    pub(crate) providers: Arc<Providers>,
    pub(crate) users: Arc<Users>,
    pub(crate) access_policy: Arc<AccessPolicy>,
    pub(crate) login_completion: Arc<LoginCompletion>,
    pub(crate) email_codes: Arc<EmailCodes>,
    pub(crate) passwords: Arc<Passwords>,
}

impl Registration {
    /// Creates an unverified account and mails its confirmation token. Returns the account's id.
    pub async fn sign_up(
        &self,
        request: LinkRequest<'_>,
        _: CaptchaChecked,
        hash: PasswordHash,
        name: Option<String>,
        caller: &Caller,
    ) -> Outcome<UserId, SignUpRefusal> {
        if self.providers.forced_provider(request.address.canonical()).is_some() {
            return Err(Error::Refused(SignUpRefusal::Denied(AccessDenial::SsoRequired)));
        }
        let (transaction, new_user) = (
            self.email_codes.write_for_inbox(request.address).await?,
            NewUser { address: request.address, password: Some(hash), name },
        );
        let Some(id) = self.add_unverified(&transaction, request.app, new_user, caller).await?
        else {
            return self
                .refuse_sign_up(
                    transaction,
                    request.app,
                    request.address,
                    SignUpRefusal::Taken,
                    caller,
                )
                .await;
        };
        self.passwords
            .queue_link(&transaction, LinkPurpose::Confirmation, &request, Some(&id))
            .await
            .map_refusal(|until| self.too_many(until))?;
        transaction.commit().await?;
        Ok(id)
    }

    /// Signs up and signs in, for APIs that answer a sign-up with tokens. The account is kept only
    /// if the access policy allows the user or makes them wait.
    pub async fn sign_up_and_in(
        &self,
        login_context: &LoginContext<'_>,
        new_user: NewUser<'_>,
        _: CaptchaChecked,
    ) -> Outcome<LoginResult, SignUpRefusal> {
        let (LoginContext { app, caller, .. }, address, has_password) =
            (*login_context, new_user.address, new_user.password.is_some());
        let transaction = self.email_codes.write_for_inbox(address).await?;
        let Some(id) = self.add_unverified(&transaction, app, new_user, caller).await? else {
            return self
                .refuse_sign_up(transaction, app, address, SignUpRefusal::Taken, caller)
                .await;
        };
        let authentication = Authentication::new(
            self.clock.now(),
            address.clone(),
            vec![if has_password { Method::Password } else { Method::Invite }],
            caller,
        );
        let receipt = match self
            .login_completion
            .complete_login(&transaction, login_context, authentication, None)
            .await?
        {
            Err(refusal) if refusal != AccessDenial::AwaitsApproval => {
                return self
                    .refuse_sign_up(
                        transaction,
                        app,
                        address,
                        SignUpRefusal::Denied(refusal),
                        caller,
                    )
                    .await;
            }
            receipt => receipt,
        };
        if has_password {
            self.ask_to_confirm(&transaction, login_context, address, id)
                .await
                .map_refusal(|until| self.too_many(until))?;
        }
        transaction.commit().await?;
        receipt.map_err(SignUpRefusal::Denied).map_err(Error::Refused)
    }

    /// Mails the confirmation: a code for the one API whose contract uses codes, otherwise a link.
    async fn ask_to_confirm(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        address: &Email,
        user_id: UserId,
    ) -> Outcome<(), Timestamp> {
        let LoginContext { app, api, destination, language, caller, .. } = *login_context;
        if !api.confirms_with_code {
            let (return_url, browser) = (destination.return_url(), &Secret::generate(&self.random));
            let request = LinkRequest { api, app, address, language, return_url, browser };
            return self
                .passwords
                .queue_link(transaction, LinkPurpose::Confirmation, &request, Some(&user_id))
                .await;
        }
        let destination = &Destination::Confirmation { user_id };
        let new = NewLogin {
            app,
            destination,
            address,
            language,
            method: Method::EmailCode,
            password: None,
            browser: None,
        };
        match self.email_codes.open_login(transaction, new, caller).await.catch_refusal()? {
            Err(SendRefusal::TooManyCodes { retry_at }) => Err(Error::Refused(retry_at)),
            _ => Ok(()),
        }
    }

    /// Creates an unverified account and returns its id, or `None` if the email address is taken.
    async fn add_unverified(
        &self,
        transaction: &Transaction,
        app: &App,
        NewUser { address, password, name }: NewUser<'_>,
        caller: &Caller,
    ) -> Result<Option<UserId>, InternalError> {
        let account = user::Model {
            name,
            password_hash: password.map(|hash| hash.0),
            email_verified: false,
            ..self.users.new_account(address)
        };
        let id = account.id.clone();
        let insert = user::Entity::insert(account.into_active_model())
            .on_conflict_do_nothing_on([user::Column::DirectoryId, user::Column::Email]);
        if !matches!(
            insert.exec_without_returning(transaction).await?,
            TryInsertResult::Inserted(1)
        ) {
            return Ok(None);
        }
        self.events
            .emit(
                transaction,
                caller,
                Event::new(EventType::SignedUp, &app.id).user(&id).email(address.canonical()),
            )
            .await?;
        Ok(Some(id))
    }

    async fn refuse_sign_up<T>(
        &self,
        transaction: Transaction,
        app: &App,
        address: &Email,
        refusal: SignUpRefusal,
        caller: &Caller,
    ) -> Outcome<T, SignUpRefusal> {
        transaction.rollback().await?;
        let reason = match refusal {
            SignUpRefusal::Denied(refusal) => refusal.reason(),
            _ => AccessDenial::AddressTaken.reason(),
        };
        self.events
            .emit_alone(
                caller,
                Event::new(EventType::SignUpFailed, &app.id)
                    .email(address.canonical())
                    .failed(reason),
            )
            .await?;
        Err(Error::Refused(refusal))
    }

    fn too_many(&self, until: Timestamp) -> SignUpRefusal {
        SignUpRefusal::TooMany { wait: until.since(self.clock.now()) }
    }

    /// Confirms a sign-up. The hosted page also passes the password, so that someone who merely got
    /// the mail cannot confirm a stranger's password. An API caller has only the token. Returns
    /// false if the link was already used.
    pub async fn confirm_sign_up(
        &self,
        link: &AccountLink,
        password: Option<&Password>,
        used_by: &str,
        caller: &Caller,
    ) -> Outcome<bool, PasswordRefusal> {
        if let Some(password) = password {
            self.passwords.check_password(&link.app, &link.address, password, None, caller).await?;
        }
        let transaction = self.database.write().await?;
        let Some(account) = self
            .passwords
            .spend_link(&transaction, link, LinkPurpose::Confirmation, used_by)
            .await?
        else {
            return Ok(false);
        };
        mark_verified(&transaction, &account.id).await?;
        self.events
            .emit(
                &transaction,
                caller,
                Event::new(EventType::EmailConfirmed, &link.app.id).user(&account.id),
            )
            .await?;
        transaction.commit().await?;
        Ok(true)
    }

    /// Confirms the password given in this login, now that a mailed code has verified the email
    /// address.
    pub(crate) async fn confirm_password(
        &self,
        transaction: &Transaction,
        app: &App,
        login: &Login,
        hash: &PasswordHash,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        match self.users.account_at(transaction, &login.address).await? {
            None => {
                // Create no account for a user whom the access policy is about to deny.
                if !self
                    .access_policy
                    .accepts_new_user(transaction, app, login.address.canonical(), caller)
                    .await?
                {
                    return Ok(());
                }
                let account = user::Model {
                    password_hash: Some(hash.0.clone()),
                    ..self.users.new_account(&login.address)
                };
                user::Entity::insert(account.into_active_model())
                    .exec_without_returning(transaction)
                    .await?;
                Ok(())
            }
            Some(account) if account.password_hash.as_deref() == Some(hash.as_str()) => {
                mark_verified(transaction, &account.id).await
            }
            Some(account) => {
                let (address, language) = (&login.address, login.language());
                self.passwords
                    .replace_password(
                        transaction,
                        Replacement {
                            app,
                            account: &account,
                            address,
                            hash,
                            language,
                            surviving_session: None,
                        },
                        caller,
                    )
                    .await
            }
        }
    }
}
