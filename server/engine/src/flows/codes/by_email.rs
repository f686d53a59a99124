//! Mailed codes that an API caller submits with only an email address, and no login id.

use std::fmt::Debug;

use postern_models::OneTimeCode;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};

use super::{
    EmailCodes, Login, Stage,
    redeem::{CodeRefusal, Redeemed},
};
use crate::{
    base::{
        caller::Caller,
        email::Email,
        error::{Error, Outcome, OutcomeExt},
        storage::entities::{challenge, login},
    },
    flows::destination::{Cookies, Destination, Receipt},
    records::apps::App,
};

const LOGINS_REMEMBERED: u64 = 10;

/// Why a mailed code or link does not work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InvalidSecret {
    Unknown,
    Used,
    Expired,
}

impl EmailCodes {
    /// Redeems a code that does not sign the user in, such as a password reset code.
    pub(crate) async fn redeem_code(
        &self,
        app: &App,
        is_for: impl Fn(&Destination) -> bool,
        address: &Email,
        code: &OneTimeCode,
        caller: &Caller,
    ) -> Outcome<(Login, Redeemed), InvalidSecret> {
        let login = self.login_awaiting(app, is_for, address, code).await?;
        let spent = self
            .spend_secret(&login, code.as_str(), None, &Cookies::default(), caller)
            .await
            .catch_refusal()?;
        spent
            .map(|redeemed| (login, redeemed))
            .map_err(|answer| answer.err().map_or(InvalidSecret::Used, InvalidSecret::from))
            .map_err(Error::Refused)
    }

    /// Finds the login that the code is meant for. Reporting a used or expired code costs no
    /// attempt, since that code is already worthless.
    pub(crate) async fn login_awaiting(
        &self,
        app: &App,
        is_for: impl Fn(&Destination) -> bool,
        address: &Email,
        code: &OneTimeCode,
    ) -> Outcome<Login, InvalidSecret> {
        let (reader, now) = (self.database.reader(), self.clock.now());
        let latest = login::Entity::find()
            .filter(login::Column::AppId.eq(&app.id))
            .filter(login::Column::EmailFolded.eq(address.folded()))
            .filter(login::Column::BrowserHash.is_null())
            .order_by_desc(login::Column::SentAt)
            .limit(LOGINS_REMEMBERED);
        let mut logins = latest
            .all(reader)
            .await?
            .into_iter()
            .map(|row| Login::read(row, &self.vault, now))
            .collect::<Result<Vec<_>, _>>()?;
        logins.retain(|login| {
            login.address.canonical() == address.canonical() && is_for(&login.destination)
        });

        let hash_in = |login: &Login| self.code_hash(login.id(), code.as_str());
        let was_ended_by_it =
            |login: &Login| {
                login.row.sealed_receipt.as_ref().is_some_and(|sealed| {
                    self.vault.open::<Receipt>(&hash_in(login), sealed).is_some()
                })
            };
        if logins.iter().any(was_ended_by_it) {
            return Err(Error::Refused(InvalidSecret::Used));
        }
        let expired = challenge::Entity::find()
            .filter(challenge::Column::LoginId.is_in(logins.iter().map(Login::id)))
            .filter(challenge::Column::SecretHash.is_in(logins.iter().map(hash_in)))
            .filter(challenge::Column::ExpiresAt.lte(now));
        if expired.one(reader).await?.is_some() {
            return Err(Error::Refused(InvalidSecret::Expired));
        }
        logins
            .into_iter()
            .find(|login| login.stage == Stage::AwaitingCode)
            .ok_or(Error::Refused(InvalidSecret::Unknown))
    }
}

impl From<CodeRefusal> for InvalidSecret {
    fn from(refusal: CodeRefusal) -> Self {
        match refusal {
            CodeRefusal::Closed(Stage::Finished) => Self::Used,
            CodeRefusal::Closed(Stage::Expired) => Self::Expired,
            _ => Self::Unknown,
        }
    }
}
