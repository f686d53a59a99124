//! Checking a mailed secret.

use std::sync::Arc;

use postern_models::{Method, OneTimeCode};
use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, sea_query::Expr};

use super::{
    Cookies, Destination, Finish, GateRefusal, Journey, Login, Stage, awaiting_code,
    finish::Receipt,
};
use crate::{
    Caller, Engine, Fault, Outcome,
    apps::App,
    audit::Event,
    passwords::PasswordHash,
    storage::{
        Transaction,
        entities::{challenge, login},
        text::named,
    },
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

/// A secret that was right. Nothing is committed yet.
pub(crate) struct Redeemed {
    pub(crate) transaction: Transaction,
    method: Method,
    password_hash: Option<String>,
    code_hash: String,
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
        let redeemed = match self.spend_secret(login, secret, form, cookies, caller).await? {
            Ok(redeemed) => redeemed,
            Err(answer) => return Ok(answer),
        };
        let (transaction, mut methods) = (&redeemed.transaction, vec![redeemed.method]);
        let receipt = if let Some(app) = &app {
            if let Some(hash) = redeemed.password_hash.clone() {
                self.confirm_password(transaction, app, login, &PasswordHash(hash), caller).await?;
                methods.insert(0, Method::Password);
            }
            let proof = self.proof(login.address.clone(), methods, caller);
            self.follow_mailed_proof(transaction, app, &login.journey(app, cookies, caller), proof)
                .await?
        } else {
            self.audit_refusal(
                transaction,
                &login.row.app_id,
                &login.address,
                redeemed.method.name(),
                GateRefusal::Unregistered,
                caller,
            )
            .await?;
            Err(GateRefusal::Unregistered)
        };
        self.commit_redeemed(redeemed, login, &receipt).await?;
        Ok(receipt.map_err(CodeRefusal::Gate))
    }

    /// The receipt only marks the code as used.
    pub(crate) async fn commit_without_sign_in(
        &self,
        redeemed: Redeemed,
        login: &Login,
    ) -> Result<(), Fault> {
        self.commit_redeemed(redeemed, login, &Err(GateRefusal::SignedOut)).await
    }

    async fn commit_redeemed(
        &self,
        redeemed: Redeemed,
        login: &Login,
        receipt: &Receipt,
    ) -> Result<(), Fault> {
        self.finish(&redeemed.transaction, login, &redeemed.code_hash, receipt).await?;
        redeemed.transaction.commit().await?;
        self.post.announce_mail();
        Ok(())
    }

    /// Spends one try. Unless the secret is redeemed by it, returns the whole answer.
    pub(super) async fn spend_secret(
        &self,
        login: &Login,
        secret: &str,
        form: Option<&str>,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<Redeemed, Result<Finish, CodeRefusal>> {
        let code_hash = self.code_hash(login.id(), secret);
        let guess_hash = form.map(|form| self.vault.keyed_hash(&["guess", &code_hash, form]));
        let last_guess = login::Column::LastGuessHash;
        let is_new_guess =
            guess_hash.as_ref().map(|hash| last_guess.is_null().or(last_guess.ne(hash)));
        let transaction = self.database.write_shared().await?;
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
            let answer = self.repeat_answer(&transaction, login, &code_hash, cookies).await?;
            transaction.commit().await?;
            return Ok(Err(answer));
        };

        let redeemed = challenge::Entity::delete_many()
            .filter(challenge::Column::LoginId.eq(login.id()))
            .filter(challenge::Column::SecretHash.eq(&code_hash))
            .filter(challenge::Column::ExpiresAt.gt(now))
            .exec_with_returning(&transaction)
            .await?;
        if let Some(challenge) = redeemed.first() {
            return Ok(Ok(Redeemed {
                transaction,
                method: named(&challenge.method)?,
                password_hash,
                code_hash,
            }));
        }
        let user_id =
            self.account_at(&transaction, &login.address).await?.map(|account| account.id);
        let event = Event::new("login_failed", &login.row.app_id)
            .email(login.address.canonical())
            .user_if_any(user_id.as_deref());
        let reason = match login.destination {
            Destination::Reset => "wrong reset code",
            Destination::Confirmation { .. } => "wrong confirmation code",
            _ => "wrong code",
        };
        self.note_wrong_guess(
            &transaction,
            caller,
            event.method(Method::EmailCode.name()).failed(reason),
        )
        .await?;
        transaction.commit().await?;
        Ok(Err(Err(if tries_left > 0 {
            CodeRefusal::Wrong { tries_left }
        } else {
            CodeRefusal::Closed(Stage::OutOfTries)
        })))
    }

    async fn follow_mailed_proof(
        &self,
        transaction: &Transaction,
        app: &Arc<App>,
        journey: &Journey<'_>,
        proof: Proof,
    ) -> Result<Receipt, Fault> {
        match journey.destination {
            // Their codes are entered through their own routes, and sign nobody in.
            Destination::Confirmation { .. } | Destination::Reset => {
                Ok(Err(GateRefusal::OtherMethod))
            }
            Destination::App(_) | Destination::Session { .. } | Destination::Tokens(_) => {
                self.pass_gate(transaction, journey, proof, None).await
            }
            Destination::Step { pending_id } => {
                self.resume_with_mail(transaction, journey, app, pending_id, proof).await
            }
            Destination::Claim(claim) => {
                self.settle_claim(transaction, journey, claim, proof).await
            }
            Destination::NewAddress(change) => {
                let changed =
                    self.change_address(transaction, journey, change, &proof.address).await?;
                if let Err(refusal) = changed {
                    self.audit_refusal(
                        transaction,
                        &app.id,
                        &proof.address,
                        proof.method_name(),
                        refusal,
                        journey.caller,
                    )
                    .await?;
                }
                Ok(changed.map(|()| Finish::Arrived {
                    location: change.return_url.as_str().into(),
                    session: None,
                    device: None,
                    code: None,
                }))
            }
        }
    }

    /// The answer to a form that can no longer change its login. A receipt opens only with the secret
    /// that ended the login, and only for its browser.
    pub(super) async fn repeat_answer(
        &self,
        transaction: &Transaction,
        login: &Login,
        receipt_key: &str,
        cookies: &Cookies,
    ) -> Outcome<Finish, CodeRefusal> {
        let Some(login) = self.read_login(transaction, login.id()).await? else {
            return Ok(Err(CodeRefusal::Closed(Stage::Expired)));
        };
        if login.stage == Stage::AwaitingCode {
            return Ok(Err(CodeRefusal::Wrong { tries_left: login.tries_left() }));
        }
        let repeats =
            login.stage == Stage::Finished && login.was_started_in(cookies.browser.as_ref());
        let receipt = login
            .row
            .sealed_receipt
            .filter(|_| repeats)
            .and_then(|sealed| self.vault.open(receipt_key, &sealed));
        Ok(match receipt {
            Some(receipt) => {
                self.repeat_receipt(transaction, receipt).await?.map_err(CodeRefusal::Gate)
            }
            None => Err(CodeRefusal::Closed(login.stage)),
        })
    }
}
