//! Second factors: an authenticator app, passkeys and recovery codes.

mod ceremony;
mod enroll;
mod manage;
mod passkeys;
mod qr;
mod recovery;
mod totp;

use std::time::Duration;

pub use ceremony::Holder;
pub use enroll::{Enrollee, NewFactor};
pub(crate) use manage::forget_factors;
pub(crate) use passkeys::relying_party;
use postern_models::{
    OneTimeCode,
    factors::{EnrolledFactor, Factor, PasskeyResponse, Security, TOTP_DIGITS},
};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder};

use crate::{
    Caller, Engine, InternalError, Outcome,
    ambient::Timestamp,
    attempts::AttemptLimit,
    audit::Event,
    login::AccessDenial,
    secrets::ShortCode,
    storage::{
        Transaction,
        entities::{factor, recovery_code, user},
        text::named,
    },
    tokens::Authentication,
};

const TRIES: AttemptLimit = AttemptLimit { failures: 5, within: Duration::from_mins(5) };

/// A user's response to a second-factor challenge.
pub enum Answer {
    Totp(String),
    Recovery(ShortCode),
    Passkey(PasskeyResponse),
}

impl Answer {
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
pub(crate) struct Try<'a> {
    pub(crate) account: &'a user::Model,
    /// The first-factor authentication.
    pub(crate) authentication: &'a Authentication,
    pub(crate) app_id: &'a str,
    pub(crate) holder: &'a Holder,
    /// Identifies one rendering of a hosted form, so that a guess submitted twice from it counts
    /// once.
    pub(crate) form: Option<&'a str>,
    pub(crate) caller: &'a Caller,
}

impl Engine {
    /// Verifies a second factor. Failures are counted per user, across all APIs. The caller must
    /// commit even after a refusal, to save the count.
    pub(crate) async fn check_factor(
        &self,
        transaction: &Transaction,
        answer: &Answer,
        attempt: Try<'_>,
    ) -> Outcome<(), FactorRefusal> {
        let Try { account, authentication, app_id, holder, form, caller } = attempt;
        // Count logins through a tenant's identity provider separately. It can assert any of its
        // users at will, and must not be able to lock them out of other apps.
        let apart = if self.is_from_untrusted_idp(authentication) { " for a tenant" } else { "" };
        let key = format!("second factor of {}{apart}", account.id);
        if let Some(until) = self.locked_until(transaction, &key, &TRIES).await? {
            return Ok(Err(FactorRefusal::Locked { until }));
        }
        let checked = match answer {
            Answer::Totp(code) => self.check_totp(transaction, &account.id, code).await?,
            Answer::Recovery(code) => {
                self.spend_recovery_code(transaction, &account.id, code, caller).await?
            }
            Answer::Passkey(response) => {
                self.check_passkey(transaction, holder, response, caller).await?.map(drop)
            }
        };
        if let Some(reason) = checked.as_ref().err().and_then(FactorRefusal::failure) {
            let guess = form
                .map(|form| self.vault.keyed_hash(&["factor guess", &key, form, answer.text()]));
            if self.record_failed_attempt(transaction, &key, &TRIES, guess).await? == Ok(true) {
                let event = Event::new("login_failed", app_id)
                    .method("second_factor")
                    .user(&account.id)
                    .email(&account.email);
                self.note_wrong_guess(transaction, caller, event.failed(reason)).await?;
            }
        }
        Ok(checked)
    }

    pub async fn security(&self, holder: &Holder) -> Result<Security, InternalError> {
        let (reader, user_id) =
            (self.database.reader(), holder.user_id.as_deref().unwrap_or_default());
        let account = user::Entity::find_by_id(user_id).one(reader).await?;
        let describe = |row: factor::Model| {
            Ok(EnrolledFactor {
                kind: named(&row.kind)?,
                id: row.id,
                name: row.name,
                created_at: row.created_at.seconds(),
                used_at: row.used_at.map(Timestamp::seconds),
                since_use: row.used_at.map(|at| self.now().since(at)),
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

pub(crate) async fn factors_of(
    connection: &impl ConnectionTrait,
    user_id: &str,
    kind: Option<Factor>,
) -> Result<Vec<factor::Model>, InternalError> {
    let which = sea_orm::Condition::all()
        .add(factor::Column::UserId.eq(user_id))
        .add_option(kind.map(|kind| factor::Column::Kind.eq(kind.name())));
    Ok(factor::Entity::find()
        .filter(which)
        .order_by_asc(factor::Column::CreatedAt)
        .all(connection)
        .await?)
}

fn unreadable() -> InternalError {
    InternalError::Internal("a stored factor does not open with the secret key".into())
}
