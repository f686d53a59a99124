//! Starts or continues a login from an API request.

use std::sync::Arc;

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use postern_engine::{
    apps::{Api, App},
    factors::{Answer, FactorRefusal},
    login::{
        AccessDenial, CodeRefusal, Cookies, Destination, Link, LinkUse, LoginContext, LoginResult,
        NewLogin, Pending, SendRefusal, Step, StepInput,
    },
    passwords::{AccountLink, LinkRequest, Password},
    secrets::Secret,
    tokens::{Delivered, Delivery},
    users::Email,
};
use postern_models::Method;
use postern_web::{
    api::API_CALLER,
    pages::{LOGIN_PATH, account, factors::step},
};
use serde_json::Value;

use super::{Call, Error};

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
    app.takes(method, api).then_some(()).ok_or(Error::MethodOff(method))
}

impl<'a> SignIn<'a> {
    pub(crate) fn new(call: &'a Call, app: Arc<App>, delivery: Delivery) -> Self {
        Self::to(call, app, Destination::Tokens(delivery.into()))
    }

    pub(crate) fn to(call: &'a Call, app: Arc<App>, destination: Destination) -> Self {
        Self { call, app, destination, cookies: Cookies::default() }
    }

    pub(crate) fn login_context(&self) -> LoginContext<'_> {
        let Self { call, app, destination, cookies } = self;
        LoginContext {
            app,
            api: destination.api(),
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
        require_method(&self.app, self.destination.api(), Method::Password)?;
        let finished = engine
            .sign_in_with_password(&self.login_context(), address, &Password::new(password))
            .await?;
        finished.map_err(|refusal| Error::of_password(refusal, engine.now()))
    }

    /// Mails a sign-in code or magic link. A refusal does not reveal whether the account exists.
    pub(crate) async fn mail(
        &self,
        email: &str,
        method: Method,
    ) -> Result<Result<(), SendRefusal>, Error> {
        let Self { call, app, destination, .. } = self;
        let address = &self.call.recipient(email).await?;
        let login = NewLogin {
            app,
            destination,
            address,
            language: call.ctx.language(),
            method,
            password: None,
            browser: None,
        };
        Ok(call.engine().start_login(login, call.caller()).await?.map(drop))
    }
}

impl Call {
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
        _ = self
            .engine()
            .request_reset(self.link_request(api, app, &address, &browser), self.caller())
            .await?;
        Ok(())
    }

    /// Sets a new password. Returns `false` if a concurrent request consumed the link first.
    pub(crate) async fn reset_password(
        &self,
        link: &AccountLink,
        password: &str,
    ) -> Result<bool, Error> {
        let hash =
            self.choose_password(password, &link.address, self.engine().password_policy()).await?;
        Ok(self.engine().reset_password(link, &hash, API_CALLER, self.caller()).await?)
    }

    /// Returns the magic link for `token`, if it was requested through this API.
    pub(crate) async fn own_link(&self, api: Api, token: &str) -> Result<Option<Link>, Error> {
        Ok(self
            .engine()
            .find_magic_link(token)
            .await?
            .filter(|link| link.login.destination.api() == api))
    }

    /// Consumes a magic link. Returns `None` if it is already used or has expired.
    pub(crate) async fn use_link(
        &self,
        link: &Link,
    ) -> Result<Option<Result<LoginResult, AccessDenial>>, Error> {
        Ok(match self.engine().use_link(link, &self.ctx.cookies(), self.caller()).await? {
            Ok(LinkUse::Finished(finish)) => Some(Ok(finish)),
            Err(CodeRefusal::Denied(refusal)) => Some(Err(refusal)),
            _ => None,
        })
    }

    pub(crate) async fn give_second_factor(
        &self,
        pending: &Pending,
        code: &str,
    ) -> Result<Result<LoginResult, FactorRefusal>, Error> {
        let input = StepInput::Factor { answer: Answer::typed(code), remembers_device: false };
        let taken = self
            .engine()
            .take_step(pending, &input, None, &Cookies::default(), self.caller())
            .await?;
        Ok(taken.map(|taken| taken.finish))
    }

    /// Returns the tokens of a completed login. Any further required step is an error, for
    /// contracts that have no response for one.
    pub(crate) async fn tokens_of(
        &self,
        api: Api,
        finish: &LoginResult,
    ) -> Result<Delivered, Error> {
        let engine = self.engine();
        match finish {
            LoginResult::Complete { code: Some(code), .. } => engine
                .redeem(api, code.clone(), self.caller())
                .await?
                .ok_or(AccessDenial::SignedOut.into()),
            LoginResult::Complete { .. } => Err(AccessDenial::NotInvited.into()),
            LoginResult::StepRequired { ticket, step } => Err(Error::StepRequired(
                *step,
                format!("{}{}", engine.issuer(), step::url(ticket, LOGIN_PATH)),
            )),
        }
    }

    /// Returns the tokens, or an MFA token if a second factor is required. `claims` go into the MFA
    /// token, along with its subject and timestamps.
    pub(crate) async fn login_outcome(
        &self,
        api: Api,
        finish: &LoginResult,
        mut claims: Value,
    ) -> Result<LoginOutcome, Error> {
        let LoginResult::StepRequired { ticket, step: Step::SecondFactor } = finish else {
            return self
                .tokens_of(api, finish)
                .await
                .map(|delivered| LoginOutcome::Tokens(delivered.into()));
        };
        let engine = self.engine();
        let pending = engine.pending(ticket.expose()).await?.ok_or(AccessDenial::SignedOut)?;
        let expires_in = pending.lifetime().as_secs().cast_signed();
        let expires_at = pending.expires_at().seconds();
        (claims["sub"], claims["iat"], claims["exp"]) =
            (pending.user_id().into(), (expires_at - expires_in).into(), expires_at.into());
        Ok(LoginOutcome::SecondFactor { token: engine.wrap_ticket(ticket, claims)?, expires_in })
    }

    /// Builds a JSON response, and sets the trusted device cookie if the login created one.
    pub(crate) fn reply(&self, finish: &LoginResult, body: impl serde::Serialize) -> Response {
        let mut response = Json(body).into_response();
        self.ctx.keep_cookies(&mut response, finish);
        response
    }
}
