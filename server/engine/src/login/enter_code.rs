//! Checks a mailed code or magic link.

use std::sync::Arc;

use postern_models::{Method, OneTimeCode};
use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, sea_query::Expr};

use super::{
    AccessDenial, Cookies, Destination, Login, LoginContext, LoginResult, Stage, awaiting_code,
    finish::Receipt,
};
use crate::{
    Caller, Engine, InternalError, Outcome,
    apps::App,
    audit::Event,
    passwords::PasswordHash,
    storage::{
        Transaction,
        entities::{challenge, login},
        text::named,
    },
    tokens::Authentication,
};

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
    method: Method,
    password_hash: Option<String>,
    code_hash: String,
}

impl Engine {
    /// Checks `code`, using up one attempt.
    ///
    /// `form` identifies one rendering of a hosted form. The same guess sent twice from it is a
    /// double click, and counts as one attempt.
    pub async fn enter_code(
        &self,
        login: &Login,
        code: &OneTimeCode,
        form: Option<&str>,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<LoginResult, CodeRefusal> {
        self.enter_secret(login, code.as_str(), form, cookies, caller).await
    }

    pub(super) async fn enter_secret(
        &self,
        login: &Login,
        secret: &str,
        form: Option<&str>,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<LoginResult, CodeRefusal> {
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
            let authentication = self.authentication(login.address.clone(), methods, caller);
            self.continue_after_email(
                transaction,
                app,
                &login.login_context(app, cookies, caller),
                authentication,
            )
            .await?
        } else {
            self.audit_refusal(
                transaction,
                &login.row.app_id,
                &login.address,
                redeemed.method.name(),
                AccessDenial::Unregistered,
                caller,
            )
            .await?;
            Err(AccessDenial::Unregistered)
        };
        self.commit_redeemed(redeemed, login, &receipt).await?;
        Ok(receipt.map_err(CodeRefusal::Denied))
    }

    /// Commits a redeemed code without signing anyone in. The stored receipt only marks the code as
    /// used.
    pub(crate) async fn commit_without_sign_in(
        &self,
        redeemed: Redeemed,
        login: &Login,
    ) -> Result<(), InternalError> {
        self.commit_redeemed(redeemed, login, &Err(AccessDenial::SignedOut)).await
    }

    async fn commit_redeemed(
        &self,
        redeemed: Redeemed,
        login: &Login,
        receipt: &Receipt,
    ) -> Result<(), InternalError> {
        self.finish(&redeemed.transaction, login, &redeemed.code_hash, receipt).await?;
        redeemed.transaction.commit().await?;
        self.post.announce_mail();
        Ok(())
    }

    /// Uses up one attempt on `secret`. If that does not redeem it, the refusal holds the final
    /// response.
    pub(super) async fn spend_secret(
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
        let now = self.now();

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

    async fn continue_after_email(
        &self,
        transaction: &Transaction,
        app: &Arc<App>,
        login_context: &LoginContext<'_>,
        authentication: Authentication,
    ) -> Result<Receipt, InternalError> {
        match login_context.destination {
            // These codes are entered through their own routes, and never sign anyone in.
            Destination::Confirmation { .. } | Destination::Reset => {
                Ok(Err(AccessDenial::OtherMethod))
            }
            Destination::App(_) | Destination::Session { .. } | Destination::Tokens(_) => {
                self.complete_login(transaction, login_context, authentication, None).await
            }
            Destination::Step { pending_id } => {
                self.resume_with_mail(transaction, login_context, app, pending_id, authentication)
                    .await
            }
            Destination::Claim(claim) => {
                self.settle_claim(transaction, login_context, claim, authentication).await
            }
            Destination::NewAddress(change) => {
                let changed = self
                    .change_address(transaction, login_context, change, &authentication.address)
                    .await?;
                if let Err(refusal) = changed {
                    self.audit_refusal(
                        transaction,
                        &app.id,
                        &authentication.address,
                        authentication.method_name(),
                        refusal,
                        login_context.caller,
                    )
                    .await?;
                }
                Ok(changed.map(|()| LoginResult::Complete {
                    location: change.return_url.as_str().into(),
                    session: None,
                    device: None,
                    code: None,
                }))
            }
        }
    }

    /// Returns the response to a form that can no longer change its login. The stored receipt is
    /// replayed only for the secret that ended the login, and only to the same browser.
    pub(super) async fn repeat_answer(
        &self,
        transaction: &Transaction,
        login: &Login,
        receipt_key: &str,
        cookies: &Cookies,
    ) -> Outcome<LoginResult, CodeRefusal> {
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
                self.repeat_receipt(transaction, receipt).await?.map_err(CodeRefusal::Denied)
            }
            None => Err(CodeRefusal::Closed(login.stage)),
        })
    }
}
