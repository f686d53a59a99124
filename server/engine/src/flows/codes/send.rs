//! Mails a code or a link. A limit on active codes stops an attacker from flooding an inbox, or
//! from getting more guesses by starting over.

use std::{fmt::Debug, time::Duration};

use postern_locales::Language;
use postern_models::Method;
use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect,
    sea_query::Expr,
};

use super::{EmailCodes, Login, Stage, awaiting_code};
use crate::{
    base::{
        caller::Caller,
        clock::Timestamp,
        email::Email,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType},
        secrets::Secret,
        storage::{
            Transaction,
            entities::{challenge, login},
            lock,
        },
    },
    flows::destination::Destination,
    policy::captcha::CaptchaChecked,
    records::{
        apps::App,
        mailer::{LINK_LIFETIME, MailTemplate},
        users::PasswordHash,
    },
};

pub(crate) const MAX_ACTIVE_CODES: u64 = 3;
const PASSWORD_STEP_LIFETIME: Duration = Duration::from_mins(30);
pub(crate) const DOUBLE_CLICK: Duration = Duration::from_secs(3);

pub struct NewLogin<'a> {
    pub app: &'a App,
    pub destination: &'a Destination,
    pub address: &'a Email,
    pub language: Language,
    pub method: Method,
    /// The password of a sign-up, which the code confirms.
    pub password: Option<PasswordHash>,
    /// The browser's cookie, when a hosted page asks.
    pub browser: Option<&'a Secret>,
}

impl NewLogin<'_> {
    /// Whether this asks again for what `login` already did: a double click, Back, or a retry.
    fn repeats(&self, login: &Login) -> bool {
        if self.browser.is_none() {
            return match self.destination {
                Destination::App(_) => {
                    login.destination.code_challenge() == self.destination.code_challenge()
                }
                _ => login.is_unattended() && self.is_like(login),
            };
        }
        login.was_started_in(self.browser) && self.is_like(login)
    }

    fn is_like(&self, login: &Login) -> bool {
        login.destination == *self.destination
            && login.address.canonical() == self.address.canonical()
            && login.stage == Stage::AwaitingCode
            && login.method == self.method
            && login.has_password() == self.password.is_some()
    }
}

#[derive(Debug)]
pub enum SendRefusal {
    TooManyCodes {
        retry_at: Timestamp,
    },
    /// The email address must sign in through its identity provider, so nothing is mailed.
    SsoRequired {
        provider_id: String,
    },
}

impl EmailCodes {
    /// Starts a login and queues its code. Returns the login's id.
    pub async fn start_login(
        &self,
        new: NewLogin<'_>,
        _: CaptchaChecked,
        caller: &Caller,
    ) -> Outcome<String, SendRefusal> {
        let (email, follows_first_factor) =
            (new.address.canonical(), matches!(new.destination, Destination::Step { .. }));
        let is_exempt = follows_first_factor
            || (new.method == Method::EmailCode
                && self.access_policy.is_operator_at(new.app, email));
        if !is_exempt && let Some(forced) = self.providers.forced_provider(email) {
            return Err(Error::Refused(SendRefusal::SsoRequired {
                provider_id: forced.id.clone(),
            }));
        }
        let transaction = self.database.write_shared().await?;
        lock_inbox(&transaction, new.address).await?;
        let earlier = self.unfinished_logins(&transaction, &new.app.id, new.address).await?;
        if let Some(login) = earlier.into_iter().find(|login| new.repeats(login)) {
            // These APIs have no other way to ask for a mail again.
            if new.browser.is_none() && !matches!(new.destination, Destination::App(_)) {
                transaction.commit().await?;
                let resent =
                    self.resend_code(new.app, &login, new.method, login.codes_sent(), caller).await;
                return resent.map(|()| login.row.id);
            }
            // The same sign-up again, perhaps with another password: the latest one counts.
            if let Some(hash) = &new.password {
                let latest = login::Entity::update_many()
                    .col_expr(login::Column::PasswordHash, hash.as_str().into());
                latest.filter(login::Column::Id.eq(login.id())).exec(&transaction).await?;
            }
            transaction.commit().await?;
            return Ok(login.row.id);
        }
        let opened = self.open_login(&transaction, new, caller).await.catch_refusal()?;
        transaction.commit().await?;
        opened.map_err(Error::Refused)
    }

    /// Creates a login and queues its mail, if any. The transaction must hold the inbox's lock.
    pub(crate) async fn open_login(
        &self,
        transaction: &Transaction,
        new: NewLogin<'_>,
        caller: &Caller,
    ) -> Outcome<String, SendRefusal> {
        let sends_mail = new.method.is_by_mail();
        if sends_mail {
            self.check_cap(transaction, new.app, new.destination, new.address).await?;
        }

        let (id, now) = (self.random.uuid(), self.clock.now());
        let row = login::Model {
            sealed_destination: self.vault.seal(&self.random, &id, new.destination)?,
            id,
            directory_id: self.directory.id.clone(),
            app_id: new.app.id.clone(),

            browser_hash: new.browser.map(Secret::hash),
            email_entered: new.address.entered().to_owned(),
            email_folded: new.address.folded().to_owned(),
            language: new.language.tag().to_owned(),
            method: new.method.name().to_owned(),
            tries_left: new.app.code_attempts.into(),
            last_guess_hash: None,
            password_hash: new.password.map(|hash| hash.0),
            codes_sent: sends_mail.into(),
            sent_at: now,
            sealed_receipt: None,
            expires_at: now + self.lifetime(new.app, new.destination, new.method),
        };
        login::Entity::insert(row.clone().into_active_model())
            .exec_without_returning(transaction)
            .await?;
        let login = Login::read(row, &self.vault, now)?;
        self.queue_secret(transaction, new.app, &login, caller).await?;
        Ok(login.row.id)
    }

    /// Mails another code, unless one was just sent that the page did not know of (it knew of
    /// `codes_sent`). Earlier codes stay valid, and all share the login's attempts.
    pub async fn resend_code(
        &self,
        app: &App,
        login: &Login,
        method: Method,
        codes_sent: i32,
        caller: &Caller,
    ) -> Outcome<(), SendRefusal> {
        let transaction = self.write_for_inbox(&login.address).await?;
        let now = self.clock.now();
        let renewed = login::Entity::update_many()
            .col_expr(login::Column::CodesSent, Expr::col(login::Column::CodesSent).add(1))
            .col_expr(login::Column::SentAt, now.into())
            .col_expr(login::Column::Method, method.name().into())
            .col_expr(
                login::Column::ExpiresAt,
                Ord::max(
                    login.row.expires_at,
                    now + self.lifetime(app, &login.destination, method),
                )
                .into(),
            )
            .filter(awaiting_code(login.id(), now))
            .filter(
                login::Column::CodesSent
                    .eq(codes_sent)
                    .or(login::Column::SentAt.lte(now - DOUBLE_CLICK)),
            )
            .exec_with_returning(&transaction)
            .await?;
        let Some(row) = renewed.into_iter().next() else { return Ok(()) };
        if method.is_by_mail()
            && let Err(refusal) = self
                .check_cap(&transaction, app, &login.destination, &login.address)
                .await
                .catch_refusal()?
        {
            transaction.rollback().await?;
            return Err(Error::Refused(refusal));
        }
        self.queue_secret(&transaction, app, &Login::read(row, &self.vault, now)?, caller).await?;
        transaction.commit().await?;
        Ok(())
    }

    pub(crate) async fn write_for_inbox(
        &self,
        address: &Email,
    ) -> Result<Transaction, InternalError> {
        let transaction = self.database.write().await?;
        lock_inbox(&transaction, address).await?;
        Ok(transaction)
    }

    /// Enforces the limit on active codes. A code counts until it is redeemed or expires, even if
    /// its login has no attempts left.
    async fn check_cap(
        &self,
        transaction: &Transaction,
        app: &App,
        destination: &Destination,
        address: &Email,
    ) -> Outcome<(), SendRefusal> {
        let third_newest = challenge::Entity::find()
            .filter(challenge::Column::DirectoryId.eq(&self.directory.id))
            .filter(challenge::Column::EmailFolded.eq(address.folded()))
            .filter(challenge::Column::Purpose.eq(destination.purpose()))
            .filter(challenge::Column::ExpiresAt.gt(self.clock.now()))
            .order_by_desc(challenge::Column::ExpiresAt)
            .offset(MAX_ACTIVE_CODES - 1)
            .one(transaction)
            .await?;
        let Some(blocking) = third_newest else { return Ok(()) };
        // Not audited: anyone can cause this without limit, and the three codes are on record.
        tracing::warn!(app = app.id.as_str(), "no code mailed: the address has three active codes");
        Err(Error::Refused(SendRefusal::TooManyCodes { retry_at: blocking.expires_at }))
    }

    async fn queue_secret(
        &self,
        transaction: &Transaction,
        app: &App,
        login: &Login,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let (now, lifetime) =
            (login.row.sent_at, self.lifetime(app, &login.destination, login.method));
        let template = MailTemplate { app, to: &login.address, language: login.language(), now };
        let (secret, mut mail, mut event) = match login.method {
            Method::Password | Method::Passkey | Method::Provider | Method::Invite => return Ok(()),
            Method::EmailCode => {
                let code = self.random.digits(app.code_length);
                let mail = match &login.destination {
                    Destination::Claim(claim) => {
                        template.with_code_for_provider(claim.provider_name(), &code, lifetime)
                    }
                    Destination::NewAddress(_) => {
                        template.with_code_for_new_address(&code, lifetime)
                    }
                    Destination::Confirmation { .. } => {
                        template.with_code_for_confirmation(&code, lifetime)
                    }
                    Destination::Reset => template.with_code_for_reset(&code, lifetime),
                    _ if login.has_password() => template.with_code_for_password(&code, lifetime),
                    _ => template.with_code(&code, lifetime),
                };
                (Secret::from(code), mail, EventType::CodeSent)
            }
            Method::MagicLink => {
                let secret = Secret::generate(&self.random);
                let mail = template.with_link(&self.link_url(login, secret.expose()), lifetime);
                (secret, mail, EventType::LinkSent)
            }
        };
        let mut user_id = None;
        match &login.destination {
            Destination::Confirmation { user_id: id } => {
                (event, user_id) = (EventType::ConfirmationSent, Some(id.clone()))
            }
            Destination::Reset => {
                user_id = self
                    .users
                    .account_at(transaction, &login.address)
                    .await?
                    .map(|account| account.id);
                (event, mail.is_decoy) = (EventType::ResetRequested, user_id.is_none());
            }
            _ => {}
        }
        let challenge = challenge::Model {
            id: self.random.uuid(),
            directory_id: self.directory.id.clone(),
            login_id: login.row.id.clone(),
            purpose: login.destination.purpose().to_owned(),
            email_folded: login.row.email_folded.clone(),
            method: login.row.method.clone(),
            secret_hash: self.code_hash(login.id(), secret.expose()),
            viewer_hash: None,
            expires_at: now + lifetime,
        };
        challenge::Entity::insert(challenge.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        self.mailer.queue_mail(transaction, &mail, now + lifetime).await?;
        self.events
            .emit(
                transaction,
                caller,
                Event::new(event, &app.id)
                    .email(login.address.canonical())
                    .user_if_any(user_id.as_ref()),
            )
            .await
    }

    fn lifetime(&self, app: &App, destination: &Destination, method: Method) -> Duration {
        match (destination, method) {
            (Destination::Confirmation { .. }, _) => CONFIRMATION_LIFETIME,
            (Destination::Reset, _) => self.password_settings.reset_lifetime,
            (_, Method::EmailCode) => app.code_lifetime_at(self.profiles.get(destination.api())),
            (_, Method::MagicLink) => LINK_LIFETIME,
            _ => PASSWORD_STEP_LIFETIME,
        }
    }
}

/// Serializes the requests for one inbox, so that each counts the codes that the others sent.
async fn lock_inbox(transaction: &Transaction, address: &Email) -> Result<(), InternalError> {
    lock(transaction, address.folded()).await
}

pub const LINK_PATH: &str = "/login/link";

impl EmailCodes {
    pub(super) fn link_url(&self, login: &Login, secret: &str) -> String {
        format!("{}{LINK_PATH}?token={}.{secret}", self.directory.issuer(), login.id())
    }
}

pub(crate) const CONFIRMATION_LIFETIME: Duration = Duration::from_hours(24);
