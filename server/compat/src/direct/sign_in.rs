//! Starts or continues a login from an API request.

use std::sync::Arc;

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use postern_engine::{
    Error::Refused,
    Outcome, OutcomeExt,
    base::{email::Email, secrets::Secret},
    flows::{
        codes::{CodeRefusal, NewLogin, SendRefusal},
        completion::Pending,
        destination::{Cookies, Delivery, Destination, LoginContext, LoginResult},
        login::{Link, LinkUse, StepInput},
        mfa::{FactorAnswer, FactorRefusal},
        passwords::{AccountLink, LinkRequest, Password},
        tokens::Delivered,
    },
    policy::{
        access::{AccessDenial, Step},
        captcha::CaptchaChecked,
        client::{ClientAction, ClientRequest, check_sign_in},
    },
    records::apps::{Api, App},
};
use postern_models::Method;
use postern_web::{
    api::API_CALLER,
    pages::{LOGIN_PATH, account, factors::step},
};
use serde_json::Value;

use super::{Call, Error, PROFILE};

pub(crate) struct SignIn<'a> {
    call: &'a Call,
    pub app: Arc<App>,
    pub(crate) destination: Destination,
    cookies: Cookies,
}

/// The result of a login request that the access policy did not deny.
pub(crate) enum LoginOutcome {
    Tokens(Box<Delivered>),
    /// A second factor is required. The client must send it with `token`, a JWT that expires in
    /// `expires_in` seconds.
    SecondFactor {
        token: String,
        expires_in: i64,
    },
}

pub(crate) fn require_method(app: &App, api: Api, method: Method) -> Result<(), Error> {
    Ok(check_sign_in(app, api, None, Some(method))?)
}

impl<'a> SignIn<'a> {
    pub(crate) fn new(call: &'a Call, app: Arc<App>, delivery: Delivery) -> Self {
        Self::to(call, app, Destination::Tokens(delivery.into()))
    }

    pub(crate) fn to(call: &'a Call, app: Arc<App>, destination: Destination) -> Self {
        Self { call, app, destination, cookies: Cookies::default() }
    }

    fn api(&self) -> Api {
        self.call.engine().profiles.get(self.destination.api())
    }

    pub(crate) fn login_context(&self) -> LoginContext<'_> {
        let Self { call, app, destination, cookies } = self;
        LoginContext {
            app,
            api: self.api(),
            destination,
            language: call.ctx.language(),
            cookies,
            caller: call.caller(),
        }
    }

    pub(crate) async fn with_password(
        &self,
        address: &Email,
        password: &str,
    ) -> Result<LoginResult, Error> {
        let engine = self.call.engine();
        require_method(&self.app, self.api(), Method::Password)?;
        let finished = engine
            .passwords
            .sign_in_with_password(&self.login_context(), address, &Password::new(password))
            .await
            .catch_refusal()?;
        finished.map_err(|refusal| Error::of_password(refusal, engine.clock.now()))
    }

    /// Mails a code or a link. A refusal says nothing about accounts.
    pub(crate) async fn mail(
        &self,
        email: &str,
        method: Method,
    ) -> Result<Option<SendRefusal>, Error> {
        let Self { call, app, destination, .. } = self;
        let address = &call.recipient(email).await?;
        let login = NewLogin {
            app,
            destination,
            address,
            language: call.ctx.language(),
            method,
            password: None,
            browser: None,
        };
        let captcha = CaptchaChecked::exempt(&PROFILE)?;
        let started = call.engine().email_codes.start_login(login, captcha, call.caller()).await;
        Ok(started.catch_refusal()?.err())
    }
}

impl Call {
    /// Returns the app, if its users may sign in at this API.
    pub(crate) async fn sign_in_at(&self, api: Api, app: Arc<App>) -> Result<Arc<App>, Error> {
        let request = ClientRequest::for_app(api, app, ClientAction::SIGN_IN);
        Ok(self.engine().client_policy.authorize(request).await?.app().clone())
    }

    /// Builds the request for a mailed link on behalf of an API caller, which is not a browser.
    pub(crate) fn link_request<'a>(
        &self,
        api: Api,
        app: &'a App,
        address: &'a Email,
        browser: &'a Secret,
    ) -> LinkRequest<'a> {
        LinkRequest {
            api,
            app,
            address,
            language: self.ctx.language(),
            return_url: account::PATH,
            browser,
        }
    }

    /// Mails a password reset link. Succeeds whether or not the account exists, to prevent account
    /// enumeration.
    pub(crate) async fn mail_reset_link(
        &self,
        api: Api,
        app: &App,
        email: &str,
    ) -> Result<(), Error> {
        require_method(app, api, Method::Password)?;
        let address = self.recipient(email).await?;
        let browser = self.ctx.browser_or_new();
        let request = self.link_request(api, app, &address, &browser);
        _ = self
            .engine()
            .passwords
            .request_reset(request, CaptchaChecked::exempt(api)?, self.caller())
            .await
            .catch_refusal()?;
        Ok(())
    }

    /// Sets a new password. Returns `false` if a concurrent request consumed the link first.
    pub(crate) async fn reset_password(
        &self,
        link: &AccountLink,
        password: &str,
    ) -> Result<bool, Error> {
        let hash = self
            .choose_password(password, &link.address, self.engine().passwords.password_policy())
            .await?;
        Ok(self.engine().passwords.reset_password(link, &hash, API_CALLER, self.caller()).await?)
    }

    /// Returns the magic link for `token`, if it was requested through this API.
    pub(crate) async fn own_link(&self, api: Api, token: &str) -> Result<Option<Link>, Error> {
        Ok(self
            .engine()
            .logins
            .find_magic_link(token)
            .await?
            .filter(|link| link.login.destination.api() == api.name))
    }

    /// Returns `None` if the link is used or has expired.
    pub(crate) async fn use_link(&self, link: &Link) -> Outcome<Option<LoginResult>, AccessDenial> {
        let used = self.engine().logins.use_link(link, &self.ctx.cookies(), self.caller()).await;
        match used.catch_refusal()? {
            Ok(LinkUse::Finished(result)) => Ok(Some(result)),
            Err(CodeRefusal::Denied(denial)) => Err(Refused(denial)),
            _ => Ok(None),
        }
    }

    pub(crate) async fn give_second_factor(
        &self,
        pending: &Pending,
        code: &str,
    ) -> Outcome<LoginResult, FactorRefusal> {
        let input =
            StepInput::Factor { answer: FactorAnswer::typed(code), remembers_device: false };
        let cookies = Cookies::default();
        Ok(self
            .engine()
            .logins
            .take_step(pending, &input, None, &cookies, self.caller())
            .await?
            .result)
    }

    /// Returns the tokens of a completed login. Any further required step is an error, for
    /// contracts that have no response for one.
    pub(crate) async fn tokens_of(
        &self,
        api: Api,
        result: &LoginResult,
    ) -> Result<Delivered, Error> {
        let engine = self.engine();
        match result {
            LoginResult::Complete { code: Some(code), .. } => engine
                .tokens
                .redeem(api, code.clone(), self.caller())
                .await?
                .ok_or(AccessDenial::SignedOut.into()),
            LoginResult::Complete { .. } => Err(AccessDenial::NotInvited.into()),
            LoginResult::StepRequired { ticket, step } => Err(Error::StepRequired(
                *step,
                format!("{}{}", engine.directory.issuer(), step::url(ticket, LOGIN_PATH)),
            )),
        }
    }

    /// Returns the tokens, or an MFA token if a second factor is required. `claims` go into the MFA
    /// token, along with its subject and timestamps.
    pub(crate) async fn login_outcome(
        &self,
        api: Api,
        result: &LoginResult,
        mut claims: Value,
    ) -> Result<LoginOutcome, Error> {
        let LoginResult::StepRequired { ticket, step: Step::SecondFactor } = result else {
            return self
                .tokens_of(api, result)
                .await
                .map(|delivered| LoginOutcome::Tokens(delivered.into()));
        };
        let engine = self.engine();
        let pending =
            engine.pending_logins.find(ticket.expose()).await?.ok_or(AccessDenial::SignedOut)?;
        let expires_in = pending.lifetime().as_secs().cast_signed();
        let expires_at = pending.expires_at().seconds();
        (claims["sub"], claims["iat"], claims["exp"]) = (
            pending.user_id().as_str().into(),
            (expires_at - expires_in).into(),
            expires_at.into(),
        );
        Ok(LoginOutcome::SecondFactor {
            token: engine.pending_logins.wrap_ticket(ticket, claims)?,
            expires_in,
        })
    }

    /// Builds a JSON response, and sets the trusted device cookie if the login created one.
    pub(crate) fn reply(&self, result: &LoginResult, body: impl serde::Serialize) -> Response {
        let mut response = Json(body).into_response();
        self.ctx.keep_cookies(&mut response, result);
        response
    }
}
