//! Mailed codes that an API caller submits with only an email address, and no login id.

use postern_models::OneTimeCode;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};

use super::{
    AccessDenial, CodeRefusal, Cookies, Destination, Login, LoginResult, Receipt, Redeemed, Stage,
};
use crate::{
    Caller, Engine, Outcome,
    apps::App,
    storage::entities::{challenge, login},
    users::Email,
};

const LOGINS_REMEMBERED: u64 = 10;

/// Why a mailed code or link does not work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InvalidSecret {
    Unknown,
    Used,
    Expired,
}

impl Engine {
    pub async fn sign_in_with_code(
        &self,
        app: &App,
        destination: &Destination,
        address: &Email,
        code: &OneTimeCode,
        caller: &Caller,
    ) -> Outcome<Result<LoginResult, AccessDenial>, InvalidSecret> {
        let login = match self.login_awaiting(app, |own| own == destination, address, code).await? {
            Ok(login) => login,
            Err(dead) => return Ok(Err(dead)),
        };
        Ok(match self.enter_code(&login, code, None, &Cookies::default(), caller).await? {
            Ok(finish) => Ok(Ok(finish)),
            Err(CodeRefusal::Denied(refusal)) => Ok(Err(refusal)),
            Err(refusal) => Err(refusal.into()),
        })
    }

    /// Redeems a code that does not sign the user in, such as a password reset code.
    pub(crate) async fn redeem_code(
        &self,
        app: &App,
        is_for: impl Fn(&Destination) -> bool,
        address: &Email,
        code: &OneTimeCode,
        caller: &Caller,
    ) -> Outcome<(Login, Redeemed), InvalidSecret> {
        let login = match self.login_awaiting(app, is_for, address, code).await? {
            Ok(login) => login,
            Err(dead) => return Ok(Err(dead)),
        };
        let spent =
            self.spend_secret(&login, code.as_str(), None, &Cookies::default(), caller).await?;
        Ok(spent
            .map(|redeemed| (login, redeemed))
            .map_err(|answer| answer.err().map_or(InvalidSecret::Used, InvalidSecret::from)))
    }

    /// Finds the login that the code is meant for. Reporting a used or expired code costs no
    /// attempt, since that code is already worthless.
    async fn login_awaiting(
        &self,
        app: &App,
        is_for: impl Fn(&Destination) -> bool,
        address: &Email,
        code: &OneTimeCode,
    ) -> Outcome<Login, InvalidSecret> {
        let (reader, now) = (self.database.reader(), self.now());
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
            return Ok(Err(InvalidSecret::Used));
        }
        let expired = challenge::Entity::find()
            .filter(challenge::Column::LoginId.is_in(logins.iter().map(Login::id)))
            .filter(challenge::Column::SecretHash.is_in(logins.iter().map(hash_in)))
            .filter(challenge::Column::ExpiresAt.lte(now));
        if expired.one(reader).await?.is_some() {
            return Ok(Err(InvalidSecret::Expired));
        }
        Ok(logins
            .into_iter()
            .find(|login| login.stage == Stage::AwaitingCode)
            .ok_or(InvalidSecret::Unknown))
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
