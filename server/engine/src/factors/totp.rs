//! Authenticator apps. SHA-1, six digits and 30 seconds, since some apps ignore any other choice.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use postern_models::{
    OneTimeCode,
    factors::{Factor, TOTP_DIGITS, TotpKey},
};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
use totp_rs::{Algorithm, Builder, Secret};

use super::{Enrollee, FactorRefusal, Holder, ceremony::Purpose, factors_of, qr, unreadable};
use crate::{
    Engine, Fault, Outcome,
    storage::{
        Transaction,
        entities::{factor, user},
    },
};

const STEP_SECONDS: u64 = 30;
const STEPS_OF_DRIFT: u16 = 1;
/// Of each half of the label, so that any name fits a code that a camera can read.
const LONGEST_LABEL: usize = 64;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

type Seed = [u8; 20];

impl Engine {
    /// Returns the setup's token. Nothing is stored until a code confirms it.
    pub fn begin_totp(&self, enrollee: &Enrollee<'_>) -> Result<String, Fault> {
        let seed: Seed = self.ambient.bytes();
        self.seal_state(Purpose::TotpSetup, &enrollee.holder, &seed)
    }

    /// Nothing if the token is not a live one of this enrollee.
    pub fn totp_key(&self, enrollee: &Enrollee<'_>, token: &str) -> Result<Option<TotpKey>, Fault> {
        let Some(seed) = self.open_state(Purpose::TotpSetup, &enrollee.holder, token) else {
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

    /// For an API whose caller sends back only the code. A later setup replaces the token.
    pub async fn keep_totp_setup(&self, enrollee: &Enrollee<'_>, token: &str) -> Result<(), Fault> {
        user::Entity::update_many()
            .col_expr(user::Column::TotpSetup, token.into())
            .filter(user::Column::Id.eq(enrollee.user_id))
            .exec(self.database.writer())
            .await?;
        Ok(())
    }

    pub async fn kept_totp_setup(&self, enrollee: &Enrollee<'_>) -> Result<Option<String>, Fault> {
        Ok(self
            .account_by_id(self.database.reader(), enrollee.user_id)
            .await?
            .and_then(|account| account.totp_setup))
    }

    /// Returns `blank` filled in. A wrong code leaves the token for another try.
    pub(super) async fn confirm_totp(
        &self,
        transaction: &Transaction,
        holder: &Holder,
        token: &str,
        code: &OneTimeCode,
        blank: factor::Model,
    ) -> Outcome<factor::Model, FactorRefusal> {
        if !factors_of(transaction, &blank.user_id, Some(Factor::Totp)).await?.is_empty() {
            return Ok(Err(FactorRefusal::AlreadyAdded));
        }
        let Some(seed) = self.open_state(Purpose::TotpSetup, holder, token) else {
            return Ok(Err(FactorRefusal::Expired));
        };
        let Some(last_step) = self.step_of(seed, code.as_str()) else {
            return Ok(Err(FactorRefusal::Wrong));
        };
        if self.spend_state::<Seed>(transaction, Purpose::TotpSetup, holder, token).await?.is_none()
        {
            return Ok(Err(FactorRefusal::Expired));
        }
        let sealed = self.vault.seal(&self.ambient, &blank.id, &seed)?;
        Ok(Ok(factor::Model { kind: Factor::Totp.name().to_owned(), sealed, last_step, ..blank }))
    }

    pub(super) async fn check_totp(
        &self,
        transaction: &Transaction,
        user_id: &str,
        code: &str,
    ) -> Outcome<(), FactorRefusal> {
        let Some(row) = factors_of(transaction, user_id, Some(Factor::Totp)).await?.pop() else {
            return Ok(Err(FactorRefusal::Wrong));
        };
        let seed = self.vault.open(&row.id, &row.sealed).ok_or_else(unreadable)?;
        let Some(step) = self.step_of(seed, code) else { return Ok(Err(FactorRefusal::Wrong)) };
        let advanced = factor::Entity::update_many()
            .col_expr(factor::Column::LastStep, step.into())
            .col_expr(factor::Column::UsedAt, self.now().into())
            .filter(factor::Column::Id.eq(row.id))
            .filter(factor::Column::LastStep.lt(step))
            .exec(transaction)
            .await?;
        Ok((advanced.rows_affected == 1).then_some(()).ok_or(FactorRefusal::Reused))
    }

    fn step_of(&self, seed: Seed, code: &str) -> Option<i64> {
        let totp = Builder::new()
            .with_algorithm(Algorithm::SHA1)
            .with_digits(TOTP_DIGITS)
            .with_step_duration(STEP_SECONDS)
            .with_skew(STEPS_OF_DRIFT)
            .with_secret(Secret::new_stack(seed))
            .build();
        totp.ok()?.check(code, self.now().seconds().try_into().ok()?)?.try_into().ok()
    }
}

/// Apps split the label at its first colon, even an escaped one.
fn label(name: &str) -> String {
    let name: String = name.chars().filter(|each| *each != ':').take(LONGEST_LABEL).collect();
    utf8_percent_encode(&name, ESCAPED).to_string()
}
