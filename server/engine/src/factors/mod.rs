//! Second factors: an authenticator app, passkeys and recovery codes.

mod ceremony;
mod enroll;
mod manage;
mod passkeys;
mod qr;
mod recovery;
mod totp;

use std::time::Duration;

use postern_models::{
    OneTimeCode,
    factors::{EnrolledFactor, Factor, PasskeyResponse, Security, TOTP_DIGITS},
};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder};

pub use ceremony::Holder;
pub use enroll::{Enrollee, NewFactor};
pub(crate) use manage::forget_factors;
pub(crate) use passkeys::relying_party;

use crate::{
    Caller, Engine, Fault, Outcome,
    ambient::Timestamp,
    attempts::Allowance,
    audit::Event,
    login::GateRefusal,
    secrets::ShortCode,
    storage::{
        Transaction,
        entities::{factor, recovery_code, user},
        text::named,
    },
    tokens::Proof,
};

const TRIES: Allowance = Allowance { failures: 5, within: Duration::from_mins(5) };

/// What a user gives to prove a factor that they have.
pub enum Answer {
    Totp(String),
    Recovery(ShortCode),
    Passkey(PasskeyResponse),
}

impl Answer {
    /// What a user typed into a field that takes an authenticator app's code or a recovery code.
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
    /// The token of the ceremony or the setup is wrong, used or too old.
    Expired,
    /// With the cause, in English.
    BadPasskey(String),
    UnknownPasskey,
    AlreadyAdded,
    TooMany,
    /// The sign-in that waited for this is over.
    Closed,
    Gate(GateRefusal),
}

impl FactorRefusal {
    /// What the audit log says of a failed guess. Nothing for a refusal that was none.
    pub(crate) fn failure(&self) -> Option<&str> {
        match self {
            Self::Wrong => Some("wrong second factor"),
            Self::BadPasskey(cause) => Some(cause),
            Self::UnknownPasskey => Some("unknown passkey"),
            _ => None,
        }
    }
}

/// One try at a user's factor. Their account's row must be locked.
pub(crate) struct Try<'a> {
    pub(crate) account: &'a user::Model,
    /// The first proof.
    pub(crate) proof: &'a Proof,
    pub(crate) app_id: &'a str,
    pub(crate) holder: &'a Holder,
    /// Marks one showing of a hosted form, from which the same guess counts once.
    pub(crate) form: Option<&'a str>,
    pub(crate) caller: &'a Caller,
}

impl Engine {
    /// The tries are counted per user, whatever the door. Commit after a refusal too.
    pub(crate) async fn check_factor(
        &self,
        transaction: &Transaction,
        answer: &Answer,
        attempt: Try<'_>,
    ) -> Outcome<(), FactorRefusal> {
        let Try { account, proof, app_id, holder, form, caller } = attempt;
        // A tenant's provider can assert any of its users at will, and must not lock them out elsewhere.
        let apart = if self.is_tenants_word(proof) { " for a tenant" } else { "" };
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
            if self.charge_attempt(transaction, &key, &TRIES, guess).await? == Ok(true) {
                let event = Event::new("login_failed", app_id)
                    .method("second_factor")
                    .user(&account.id)
                    .email(&account.email);
                self.note_wrong_guess(transaction, caller, event.failed(reason)).await?;
            }
        }
        Ok(checked)
    }

    pub async fn security(&self, holder: &Holder) -> Result<Security, Fault> {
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
                .collect::<Result<_, Fault>>()?,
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
) -> Result<Vec<factor::Model>, Fault> {
    let which = sea_orm::Condition::all()
        .add(factor::Column::UserId.eq(user_id))
        .add_option(kind.map(|kind| factor::Column::Kind.eq(kind.name())));
    Ok(factor::Entity::find()
        .filter(which)
        .order_by_asc(factor::Column::CreatedAt)
        .all(connection)
        .await?)
}

fn unreadable() -> Fault {
    Fault::Internal("a stored factor does not open with the secret key".into())
}
