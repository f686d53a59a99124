//! Second factors: an authenticator app, passkeys and recovery codes.

mod ceremony;
mod enroll;
mod manage;
mod passkeys;
mod qr;
mod recovery;
mod totp;

use std::{fmt::Debug, sync::Arc, time::Duration};

pub use ceremony::Holder;
pub(crate) use ceremony::{AWAITING_INVITE_LIFETIME, Ceremonies};
pub use enroll::{Enrollee, NewFactor};
pub(crate) use passkeys::relying_party;
use postern_models::{
    OneTimeCode,
    factors::{EnrolledFactor, Factor, PasskeyResponse, Security, TOTP_DIGITS},
};
use sea_orm::{ColumnTrait, EntityTrait, PaginatorTrait, QueryFilter};

use super::owner::AccountAccess;
use crate::{
    base::{
        attempts::{AttemptLimit, Attempts},
        caller::Caller,
        clock::{Clock, Timestamp},
        directory::Directory,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType, Events},
        ids::AppId,
        random::Random,
        secrets::ShortCode,
        storage::{
            Database, Transaction,
            entities::{factor, recovery_code, user},
            named,
        },
        vault::Vault,
    },
    policy::{access::AccessDenial, risk::Risk},
    records::{
        authentication::Authentication, catalog::Providers, factors::factors_of, mailer::Mailer,
        users::Users,
    },
};

const TRIES: AttemptLimit = AttemptLimit { failures: 5, within: Duration::from_mins(5) };

/// A user's response to a second-factor challenge.
pub enum FactorAnswer {
    Totp(String),
    Recovery(ShortCode),
    Passkey(PasskeyResponse),
}

impl FactorAnswer {
    /// Parses the input of a field that accepts either an authenticator app's code or a recovery
    /// code.
    pub fn typed(code: &str) -> Self {
        let recovery = ShortCode::new(code);
        match OneTimeCode::find_in(code, TOTP_DIGITS) {
            Some(digits) if !recovery.is_whole() => Self::Totp(digits.into()),
            _ => Self::Recovery(recovery),
        }
    }

    pub(crate) fn text(&self) -> &str {
        match self {
            Self::Totp(code) => code,
            Self::Recovery(code) => code.expose(),
            Self::Passkey(response) => &response.credential,
        }
    }

    pub(crate) fn kind(&self) -> Factor {
        match self {
            Self::Totp(_) => Factor::Totp,
            Self::Recovery(_) => Factor::RecoveryCode,
            Self::Passkey(_) => Factor::Passkey,
        }
    }
}

#[derive(Clone, Debug)]
pub enum FactorRefusal {
    Wrong,
    /// The authenticator app's code is right, but has been accepted before.
    Reused,
    Locked {
        until: Timestamp,
    },
    /// The token of the passkey ceremony or factor setup is invalid, used or expired.
    Expired,
    /// The passkey response was rejected. Holds the reason, in English.
    BadPasskey(String),
    UnknownPasskey,
    AlreadyAdded,
    TooMany,
    /// The pending login or session has ended.
    Closed,
    Denied(AccessDenial),
}

impl FactorRefusal {
    /// Returns the audit log's reason for a failed guess, or `None` if this refusal does not count
    /// as one.
    pub(crate) fn failure(&self) -> Option<&str> {
        match self {
            Self::Wrong => Some("wrong second factor"),
            Self::BadPasskey(cause) => Some(cause),
            Self::UnknownPasskey => Some("unknown passkey"),
            _ => None,
        }
    }
}

/// One attempt to verify a user's second factor. The account's row must be locked.
pub(crate) struct FactorAttempt<'a> {
    pub(crate) account: &'a user::Model,
    /// The first-factor authentication.
    pub(crate) authentication: &'a Authentication,
    pub(crate) app_id: &'a AppId,
    pub(crate) holder: &'a Holder,
    /// Identifies one rendering of a hosted form, so that a guess submitted twice from it counts
    /// once.
    pub(crate) form: Option<&'a str>,
    pub(crate) caller: &'a Caller,
}

/// Adds, checks and removes second factors and passkeys.
pub struct Mfa {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) webauthn: Option<Arc<webauthn_rs::Webauthn>>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) events: Arc<Events>,
    pub(crate) attempts: Arc<Attempts>,
    pub(crate) providers: Arc<Providers>,
    pub(crate) users: Arc<Users>,
    pub(crate) mailer: Arc<Mailer>,
    pub(crate) risk: Arc<Risk>,
    pub(crate) account_access: Arc<AccountAccess>,
    pub(crate) ceremonies: Arc<Ceremonies>,
}

impl Mfa {
    /// Verifies a second factor. Failures are counted per user, across all APIs. The caller must
    /// commit even after a refusal, to save the count.
    pub(crate) async fn check_factor(
        &self,
        transaction: &Transaction,
        answer: &FactorAnswer,
        attempt: FactorAttempt<'_>,
    ) -> Outcome<(), FactorRefusal> {
        let FactorAttempt { account, authentication, app_id, holder, form, caller } = attempt;
        // Count logins through a tenant's identity provider separately. It can assert any of its
        // users at will, and must not be able to lock them out of other apps.
        let apart =
            if self.providers.is_from_untrusted_idp(authentication) { " for a tenant" } else { "" };
        let key = format!("second factor of {}{apart}", account.id);
        if let Some(until) = self.attempts.locked_until(transaction, &key, &TRIES).await? {
            return Err(Error::Refused(FactorRefusal::Locked { until }));
        }
        let checked = match answer {
            FactorAnswer::Totp(code) => {
                self.check_totp(transaction, &account.id, code).await.catch_refusal()?
            }
            FactorAnswer::Recovery(code) => self
                .spend_recovery_code(transaction, &account.id, code, caller)
                .await
                .catch_refusal()?,
            FactorAnswer::Passkey(response) => self
                .check_passkey(transaction, holder, response, caller)
                .await
                .catch_refusal()?
                .map(drop),
        };
        if let Some(reason) = checked.as_ref().err().and_then(FactorRefusal::failure) {
            let guess = form
                .map(|form| self.vault.keyed_hash(&["factor guess", &key, form, answer.text()]));
            if self
                .attempts
                .record_failed_attempt(transaction, &key, &TRIES, guess)
                .await
                .catch_refusal()?
                == Ok(true)
            {
                let event = Event::new(EventType::LoginFailed, app_id)
                    .method("second_factor")
                    .user(&account.id)
                    .email(&account.email);
                self.risk.record_wrong_guess(transaction, caller, event.failed(reason)).await?;
            }
        }
        checked.map_err(Error::Refused)
    }

    pub async fn security(&self, holder: &Holder) -> Result<Security, InternalError> {
        let reader = self.database.reader();
        let Some(user_id) = &holder.user_id else { return Ok(Security::default()) };
        let account = user::Entity::find_by_id(user_id).one(reader).await?;
        let describe = |row: factor::Model| {
            Ok(EnrolledFactor {
                kind: named(&row.kind)?,
                id: row.id,
                name: row.name,
                created_at: row.created_at.seconds(),
                used_at: row.used_at.map(Timestamp::seconds),
                since_use: row.used_at.map(|at| self.clock.now().since(at)),
            })
        };
        Ok(Security {
            is_two_step: account.is_some_and(|account| account.two_step),
            factors: factors_of(reader, user_id, None)
                .await?
                .into_iter()
                .map(describe)
                .collect::<Result<_, InternalError>>()?,
            recovery_codes_left: recovery_code::Entity::find()
                .filter(recovery_code::Column::UserId.eq(user_id))
                .count(reader)
                .await?,
        })
    }
}

fn unreadable_factor() -> InternalError {
    InternalError::Unexpected("a stored factor does not open with the secret key".into())
}
