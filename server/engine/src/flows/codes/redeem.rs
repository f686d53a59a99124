//! Checks a mailed code or link against its login.

use std::fmt::Debug;

use postern_models::Method;
use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, sea_query::Expr};

use super::{EmailCodes, Login, Stage, awaiting_code};
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType},
        storage::{
            Transaction,
            entities::{challenge, login},
            named,
        },
    },
    flows::{
        completion::RECEIPT_LIFETIME,
        destination::{Cookies, Destination, LoginResult, Receipt},
    },
    policy::access::AccessDenial,
};

impl EmailCodes {
    /// Ends the login and stores its result, sealed under a key that only a repeat of the same form
    /// has.
    pub(crate) async fn store_receipt(
        &self,
        transaction: &Transaction,
        login: &Login,
        receipt_key: &str,
        receipt: &Receipt,
    ) -> Result<(), InternalError> {
        // Delete all of the login's codes, so that resent ones stop working too.
        challenge::Entity::delete_many()
            .filter(challenge::Column::LoginId.eq(login.id()))
            .exec(transaction)
            .await?;
        login::Entity::update_many()
            .col_expr(
                login::Column::SealedReceipt,
                self.vault.seal(&self.random, receipt_key, receipt)?.into(),
            )
            .col_expr(login::Column::ExpiresAt, (self.clock.now() + RECEIPT_LIFETIME).into())
            .filter(login::Column::Id.eq(login.id()))
            .exec(transaction)
            .await?;
        Ok(())
    }
}

#[derive(Debug)]
pub enum CodeRefusal {
    Wrong {
        tries_left: i32,
    },
    /// The login takes no more codes.
    Closed(Stage),
    Denied(AccessDenial),
}

/// A correct code or link, with the transaction that consumes it still uncommitted.
pub(crate) struct Redeemed {
    pub(crate) transaction: Transaction,
    pub(crate) method: Method,
    pub(crate) password_hash: Option<String>,
    code_hash: String,
}

impl EmailCodes {
    /// Commits a redeemed code without signing anyone in. The stored receipt only marks the code as
    /// used.
    pub(crate) async fn commit_without_sign_in(
        &self,
        redeemed: Redeemed,
        login: &Login,
    ) -> Result<(), InternalError> {
        self.commit_redeemed(redeemed, login, &Err(AccessDenial::SignedOut)).await
    }

    pub(crate) async fn commit_redeemed(
        &self,
        redeemed: Redeemed,
        login: &Login,
        receipt: &Receipt,
    ) -> Result<(), InternalError> {
        self.store_receipt(&redeemed.transaction, login, &redeemed.code_hash, receipt).await?;
        redeemed.transaction.commit().await?;
        Ok(())
    }

    /// Uses up one attempt on `secret`. If that does not redeem it, the refusal holds the final
    /// response.
    pub(crate) async fn spend_secret(
        &self,
        login: &Login,
        secret: &str,
        form: Option<&str>,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<Redeemed, Result<LoginResult, CodeRefusal>> {
        let code_hash = self.code_hash(login.id(), secret);
        let guess_hash = form.map(|form| self.vault.keyed_hash(&["guess", &code_hash, form]));
        let last_guess = login::Column::LastGuessHash;
        let is_new_guess =
            guess_hash.as_ref().map(|hash| last_guess.is_null().or(last_guess.ne(hash)));
        let transaction = self.database.write_shared().await?;
        let now = self.clock.now();

        // This statement also locks the row, so concurrent guesses at one login are checked one at
        // a time.
        let charged = login::Entity::update_many()
            .col_expr(login::Column::TriesLeft, Expr::col(login::Column::TriesLeft).sub(1))
            .col_expr(last_guess, guess_hash.into())
            .filter(awaiting_code(login.id(), now).add_option(is_new_guess))
            .exec_with_returning(&transaction)
            .await?;
        let Some(login::Model { tries_left, password_hash, .. }) = charged.into_iter().next()
        else {
            let answer = self
                .repeat_answer(&transaction, login, &code_hash, cookies)
                .await
                .catch_refusal()?;
            transaction.commit().await?;
            return Err(Error::Refused(answer));
        };

        let redeemed = challenge::Entity::delete_many()
            .filter(challenge::Column::LoginId.eq(login.id()))
            .filter(challenge::Column::SecretHash.eq(&code_hash))
            .filter(challenge::Column::ExpiresAt.gt(now))
            .exec_with_returning(&transaction)
            .await?;
        if let Some(challenge) = redeemed.first() {
            return Ok(Redeemed {
                transaction,
                method: named(&challenge.method)?,
                password_hash,
                code_hash,
            });
        }
        let user_id =
            self.users.account_at(&transaction, &login.address).await?.map(|account| account.id);
        let event = Event::new(EventType::LoginFailed, &login.row.app_id)
            .email(login.address.canonical())
            .user_if_any(user_id.as_ref());
        let reason = match login.destination {
            Destination::Reset => "wrong reset code",
            Destination::Confirmation { .. } => "wrong confirmation code",
            _ => "wrong code",
        };
        self.risk
            .record_wrong_guess(
                &transaction,
                caller,
                event.method(Method::EmailCode.name()).failed(reason),
            )
            .await?;
        transaction.commit().await?;
        Err(Error::Refused(Err(if tries_left > 0 {
            CodeRefusal::Wrong { tries_left }
        } else {
            CodeRefusal::Closed(Stage::OutOfTries)
        })))
    }

    /// Returns the response to a form that can no longer change its login. The stored receipt is
    /// replayed only for the secret that ended the login, and only to the same browser.
    pub(crate) async fn repeat_answer(
        &self,
        transaction: &Transaction,
        login: &Login,
        receipt_key: &str,
        cookies: &Cookies,
    ) -> Outcome<LoginResult, CodeRefusal> {
        let Some(login) = self.read_login(transaction, login.id()).await? else {
            return Err(Error::Refused(CodeRefusal::Closed(Stage::Expired)));
        };
        if login.stage == Stage::AwaitingCode {
            return Err(Error::Refused(CodeRefusal::Wrong { tries_left: login.tries_left() }));
        }
        let repeats =
            login.stage == Stage::Finished && login.was_started_in(cookies.browser.as_ref());
        let receipt = login
            .row
            .sealed_receipt
            .filter(|_| repeats)
            .and_then(|sealed| self.vault.open(receipt_key, &sealed));
        match receipt {
            Some(receipt) => {
                let receipt = self.login_completion.repeat_receipt(transaction, receipt).await?;
                receipt.map_err(|denial| Error::Refused(CodeRefusal::Denied(denial)))
            }
            None => Err(Error::Refused(CodeRefusal::Closed(login.stage))),
        }
    }
}
