//! Checking a mailed secret.

use postern_models::{Method, OneTimeCode};
use sea_orm::{
    ColumnTrait, DatabaseTransaction, EntityTrait, ExprTrait, QueryFilter, sea_query::Expr,
};

use super::{
    Cookies, Finish, GateRefusal, Login, Stage, awaiting_code, finish::Receipt, read_method,
};
use crate::{
    Caller, Engine, Outcome,
    audit::Event,
    passwords::PasswordHash,
    secrets::Secret,
    storage::entities::{challenge, login},
    tokens::Proof,
};

#[derive(Debug)]
pub enum CodeRefusal {
    Wrong {
        tries_left: i32,
    },
    /// The login takes no more codes.
    Closed(Stage),
    Gate(GateRefusal),
}

impl Engine {
    /// Spends one try on `code`.
    ///
    /// `form` marks one showing of a hosted form. The same guess from it twice is a double click, and
    /// costs one try.
    pub async fn enter_code(
        &self,
        login: &Login,
        code: &OneTimeCode,
        form: Option<&str>,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<Finish, CodeRefusal> {
        self.enter_secret(login, code.as_str(), form, cookies, caller).await
    }

    pub(super) async fn enter_secret(
        &self,
        login: &Login,
        secret: &str,
        form: Option<&str>,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<Finish, CodeRefusal> {
        let app = self.enabled_app(&login.row.app_id).await?;
        let code_hash = self.code_hash(login.id(), secret);
        let guess_hash = form.map(|form| self.vault.keyed_hash(&["guess", &code_hash, form]));
        let last_guess = login::Column::LastGuessHash;
        let is_new_guess =
            guess_hash.as_ref().map(|hash| last_guess.is_null().or(last_guess.ne(hash)));
        let transaction = self.database.write().await?;
        let now = self.now();

        // This statement also locks the row, so the guesses at one login are weighed one by one.
        let charged = login::Entity::update_many()
            .col_expr(login::Column::TriesLeft, Expr::col(login::Column::TriesLeft).sub(1))
            .col_expr(last_guess, guess_hash.into())
            .filter(awaiting_code(login.id(), now).add_option(is_new_guess))
            .exec_with_returning(&transaction)
            .await?;
        let Some(login::Model { tries_left, password_hash, .. }) = charged.into_iter().next()
        else {
            return self.repeat_answer(&transaction, login, &code_hash, cookies).await;
        };

        let redeemed = challenge::Entity::delete_many()
            .filter(challenge::Column::LoginId.eq(login.id()))
            .filter(challenge::Column::SecretHash.eq(&code_hash))
            .filter(challenge::Column::ExpiresAt.gt(now))
            .exec_with_returning(&transaction)
            .await?;
        let answer = if let Some(challenge) = redeemed.first() {
            let mut methods = vec![read_method(&challenge.method)?];
            if let Some((app, hash)) = app.as_deref().zip(password_hash) {
                self.confirm_password(&transaction, app, login, &PasswordHash(hash), caller)
                    .await?;
                methods.insert(0, Method::Password);
            }
            let proof = Proof { address: login.address.clone(), at: now, methods };
            let receipt =
                self.pass_gate(&transaction, app.as_deref(), login, proof, cookies, caller).await?;
            self.finish(&transaction, login, &code_hash, &receipt).await?;
            receipt.map_err(CodeRefusal::Gate)
        } else {
            let event =
                Event::new("login_failed", &login.row.app_id).email(login.address.canonical());
            self.audit(&transaction, caller, event.failed("wrong code")).await?;
            Err(if tries_left > 0 {
                CodeRefusal::Wrong { tries_left }
            } else {
                CodeRefusal::Closed(Stage::OutOfTries)
            })
        };
        transaction.commit().await?;
        Ok(answer)
    }

    /// The answer to a form that can no longer change its login.
    pub(super) async fn repeat_answer(
        &self,
        transaction: &DatabaseTransaction,
        login: &Login,
        receipt_key: &str,
        cookies: &Cookies,
    ) -> Outcome<Finish, CodeRefusal> {
        let current = self.read_login(transaction, login.id()).await?;
        let mut answer = self.answer_uncharged(current, receipt_key, cookies.browser.as_ref());
        // A cookie that has died since must not push a newer one out of the browser.
        if let Ok(finish) = &mut answer
            && self.read_session(transaction, finish.session.as_ref()).await?.is_none()
        {
            finish.session = None;
        }
        Ok(answer)
    }

    /// A receipt opens only with the code that ended the login, and only for its browser.
    fn answer_uncharged(
        &self,
        login: Option<Login>,
        code_hash: &str,
        browser: Option<&Secret>,
    ) -> Result<Finish, CodeRefusal> {
        let login = login.ok_or(CodeRefusal::Closed(Stage::Expired))?;
        if login.stage == Stage::AwaitingCode {
            return Err(CodeRefusal::Wrong { tries_left: login.tries_left() });
        }
        let repeats = login.stage == Stage::Finished && login.was_started_in(browser);
        let receipt = login
            .row
            .sealed_receipt
            .filter(|_| repeats)
            .and_then(|sealed| self.vault.open::<Receipt>(code_hash, &sealed));
        receipt.ok_or(CodeRefusal::Closed(login.stage))?.map_err(CodeRefusal::Gate)
    }
}
