//! Checks a mailed code or magic link.

use std::sync::Arc;

use postern_models::{Method, OneTimeCode};

use super::Logins;
use crate::{
    base::{
        caller::Caller,
        email::Email,
        error::{Error, InternalError, Outcome, OutcomeExt},
        storage::Transaction,
    },
    flows::{
        codes::{CodeRefusal, InvalidSecret, Login},
        destination::{Cookies, Destination, LoginContext, LoginResult, Receipt},
    },
    policy::access::AccessDenial,
    records::{apps::App, authentication::Authentication, users::PasswordHash},
};

impl Logins {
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
        let app = self.apps.enabled_app(&login.row.app_id).await?;
        let redeemed = match self
            .email_codes
            .spend_secret(login, secret, form, cookies, caller)
            .await
            .catch_refusal()?
        {
            Ok(redeemed) => redeemed,
            Err(answer) => return answer.map_err(Error::Refused),
        };
        let (transaction, mut methods) = (&redeemed.transaction, vec![redeemed.method]);
        let receipt = if let Some(app) = &app {
            if let Some(hash) = redeemed.password_hash.clone() {
                self.registration
                    .confirm_password(transaction, app, login, &PasswordHash(hash), caller)
                    .await?;
                methods.insert(0, Method::Password);
            }
            let authentication =
                Authentication::new(self.clock.now(), login.address.clone(), methods, caller);
            self.continue_after_email(
                transaction,
                app,
                &login.login_context(app, self.profiles, cookies, caller),
                authentication,
            )
            .await?
        } else {
            self.access_policy
                .record_denial(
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
        self.email_codes.commit_redeemed(redeemed, login, &receipt).await?;
        receipt.map_err(CodeRefusal::Denied).map_err(Error::Refused)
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
                self.login_completion
                    .complete_login(transaction, login_context, authentication, None)
                    .await
            }
            Destination::Step { pending_id } => {
                self.resume_with_mail(transaction, login_context, app, pending_id, authentication)
                    .await
            }
            Destination::Claim(claim) => {
                self.upstream.settle_claim(transaction, login_context, claim, authentication).await
            }
            Destination::NewAddress(change) => {
                let changed = self
                    .account
                    .change_address(transaction, login_context, change, &authentication.address)
                    .await
                    .catch_refusal()?;
                if let Err(refusal) = changed {
                    self.access_policy
                        .record_denial(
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
}

pub enum CodeSignInRefusal {
    Invalid(InvalidSecret),
    Denied(AccessDenial),
}

impl Logins {
    pub async fn sign_in_with_code(
        &self,
        app: &App,
        destination: &Destination,
        address: &Email,
        code: &OneTimeCode,
        caller: &Caller,
    ) -> Outcome<LoginResult, CodeSignInRefusal> {
        let found =
            self.email_codes.login_awaiting(app, |own| own == destination, address, code).await;
        let login = found.map_refusal(CodeSignInRefusal::Invalid)?;
        let entered = self.enter_code(&login, code, None, &Cookies::default(), caller).await;
        entered.map_refusal(|refusal| match refusal {
            CodeRefusal::Denied(denial) => CodeSignInRefusal::Denied(denial),
            other => CodeSignInRefusal::Invalid(other.into()),
        })
    }
}
