//! Authenticator apps (TOTP). The parameters are fixed at SHA-1, six digits and 30 seconds, because
//! some apps ignore other values.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use postern_models::{
    OneTimeCode,
    factors::{Factor, TOTP_DIGITS, TotpKey},
};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
use totp_rs::{Algorithm, Builder, Secret};

use super::{
    FactorRefusal, Mfa,
    ceremony::{Holder, Purpose},
    enroll::Enrollee,
    qr, unreadable_factor,
};
use crate::{
    base::{
        error::{Error, InternalError, Outcome},
        ids::UserId,
        storage::{
            Transaction,
            entities::{factor, user},
        },
    },
    records::factors::factors_of,
};

const STEP_SECONDS: u64 = 30;
const STEPS_OF_DRIFT: u16 = 1;
/// The maximum length of the issuer and of the account name in the label, so that the QR code stays
/// small enough to scan.
const LONGEST_LABEL: usize = 64;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

type Seed = [u8; 20];

impl Mfa {
    /// Starts a TOTP setup and returns its state token. Nothing is stored until a code confirms the
    /// setup.
    pub fn begin_totp(&self, enrollee: &Enrollee<'_>) -> Result<String, InternalError> {
        let seed: Seed = self.random.bytes();
        self.ceremonies.seal_state(Purpose::TotpSetup, &enrollee.holder, &seed)
    }

    /// Returns the key and QR code of a setup, or `None` if the token is invalid, expired or
    /// someone else's.
    pub fn totp_key(
        &self,
        enrollee: &Enrollee<'_>,
        token: &str,
    ) -> Result<Option<TotpKey>, InternalError> {
        let Some(seed) = self.ceremonies.open_state(Purpose::TotpSetup, &enrollee.holder, token)
        else {
            return Ok(None);
        };
        let base32 = Secret::new_stack(seed).to_base32();
        let (issuer, account) =
            (label(&enrollee.app.brand.name), label(enrollee.address().canonical()));
        let uri = format!(
            "otpauth://totp/{issuer}:{account}?secret={base32}&issuer={issuer}&algorithm=SHA1&digits={TOTP_DIGITS}&period={STEP_SECONDS}"
        );
        let code = qr::encode(&uri)?;
        Ok(Some(TotpKey {
            base32,
            qr_code: qr::png_data_uri(&code)?,
            qr_code_svg: qr::svg(&code),
            uri,
        }))
    }

    /// Stores the setup token on the account, for APIs whose clients send back only the code. A
    /// later setup replaces it.
    pub async fn keep_totp_setup(
        &self,
        enrollee: &Enrollee<'_>,
        token: &str,
    ) -> Result<(), InternalError> {
        user::Entity::update_many()
            .col_expr(user::Column::TotpSetup, token.into())
            .filter(user::Column::Id.eq(enrollee.user_id))
            .exec(self.database.writer())
            .await?;
        Ok(())
    }

    pub async fn kept_totp_setup(
        &self,
        enrollee: &Enrollee<'_>,
    ) -> Result<Option<String>, InternalError> {
        Ok(self
            .users
            .account_by_id(self.database.reader(), enrollee.user_id)
            .await?
            .and_then(|account| account.totp_setup))
    }

    /// Confirms a TOTP setup, and returns `blank` with the secret filled in. After a wrong code,
    /// the token stays valid for another attempt.
    pub(super) async fn confirm_totp(
        &self,
        transaction: &Transaction,
        holder: &Holder,
        token: &str,
        code: &OneTimeCode,
        blank: factor::Model,
    ) -> Outcome<factor::Model, FactorRefusal> {
        if !factors_of(transaction, &blank.user_id, Some(Factor::Totp)).await?.is_empty() {
            return Err(Error::Refused(FactorRefusal::AlreadyAdded));
        }
        let Some(seed) = self.ceremonies.open_state(Purpose::TotpSetup, holder, token) else {
            return Err(Error::Refused(FactorRefusal::Expired));
        };
        let Some(last_step) = self.step_of(seed, code.as_str()) else {
            return Err(Error::Refused(FactorRefusal::Wrong));
        };
        if self
            .ceremonies
            .spend_state::<Seed>(transaction, Purpose::TotpSetup, holder, token)
            .await?
            .is_none()
        {
            return Err(Error::Refused(FactorRefusal::Expired));
        }
        let sealed = self.vault.seal(&self.random, &blank.id, &seed)?;
        Ok(factor::Model { kind: Factor::Totp.name().to_owned(), sealed, last_step, ..blank })
    }

    pub(super) async fn check_totp(
        &self,
        transaction: &Transaction,
        user_id: &UserId,
        code: &str,
    ) -> Outcome<(), FactorRefusal> {
        let Some(row) = factors_of(transaction, user_id, Some(Factor::Totp)).await?.pop() else {
            return Err(Error::Refused(FactorRefusal::Wrong));
        };
        let seed = self.vault.open(&row.id, &row.sealed).ok_or_else(unreadable_factor)?;
        let Some(step) = self.step_of(seed, code) else {
            return Err(Error::Refused(FactorRefusal::Wrong));
        };
        let advanced = factor::Entity::update_many()
            .col_expr(factor::Column::LastStep, step.into())
            .col_expr(factor::Column::UsedAt, self.clock.now().into())
            .filter(factor::Column::Id.eq(row.id))
            .filter(factor::Column::LastStep.lt(step))
            .exec(transaction)
            .await?;
        (advanced.rows_affected == 1).then_some(()).ok_or(Error::Refused(FactorRefusal::Reused))
    }

    fn step_of(&self, seed: Seed, code: &str) -> Option<i64> {
        let totp = Builder::new()
            .with_algorithm(Algorithm::SHA1)
            .with_digits(TOTP_DIGITS)
            .with_step_duration(STEP_SECONDS)
            .with_skew(STEPS_OF_DRIFT)
            .with_secret(Secret::new_stack(seed))
            .build();
        totp.ok()?.check(code, self.clock.now().seconds().try_into().ok()?)?.try_into().ok()
    }
}

/// Encodes one part of the label. Colons are removed, because authenticator apps split the label at
/// the first colon, even an escaped one.
fn label(name: &str) -> String {
    let name: String = name.chars().filter(|each| *each != ':').take(LONGEST_LABEL).collect();
    utf8_percent_encode(&name, ESCAPED).to_string()
}
