//! A sign-in that a call starts or takes one step further.

use std::sync::Arc;

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use postern_engine::{
    apps::{App, Door},
    factors::{Answer, FactorRefusal},
    login::{
        CodeRefusal, Cookies, Destination, Finish, GateRefusal, Journey, Link, LinkUse, NewLogin,
        Pending, SendRefusal, Step, StepInput,
    },
    passwords::{AccountLink, LinkRequest, Password},
    secrets::Secret,
    tokens::{Delivered, Delivery},
    users::Address,
};
use postern_models::Method;
use serde_json::Value;

use super::Error;
use crate::{
    api::{API_CALLER, Call},
    pages::{LOGIN_PATH, account, factors::step},
};

pub(in crate::api) struct SignIn<'a> {
    call: &'a Call,
    pub(in crate::api) app: Arc<App>,
    pub(in crate::api) destination: Destination,
    cookies: Cookies,
}

/// What a call that got past the gate ends with.
pub(in crate::api) enum Ending {
    Tokens(Box<Delivered>),
    /// With the JWT that the second factor must come back with, and its lifetime in seconds.
    SecondFactor {
        token: String,
        expires_in: i64,
    },
}

pub(in crate::api) fn require_method(app: &App, door: Door, method: Method) -> Result<(), Error> {
    app.takes(method, door).then_some(()).ok_or(Error::MethodOff(method))
}

impl<'a> SignIn<'a> {
    pub(in crate::api) fn new(call: &'a Call, app: Arc<App>, delivery: Delivery) -> Self {
        Self::to(call, app, Destination::Tokens(delivery.into()))
    }

    pub(in crate::api) fn to(call: &'a Call, app: Arc<App>, destination: Destination) -> Self {
        Self { call, app, destination, cookies: Cookies::default() }
    }

    pub(in crate::api) fn journey(&self) -> Journey<'_> {
        let Self { call, app, destination, cookies } = self;
        Journey {
            app,
            door: destination.door(),
            destination,
            language: call.visit.language(),
            cookies,
            caller: call.caller(),
        }
    }

    pub(in crate::api) async fn with_password(
        &self,
        address: &Address,
        password: &str,
    ) -> Result<Finish, Error> {
        let engine = self.call.engine();
        require_method(&self.app, self.destination.door(), Method::Password)?;
        let finished = engine
            .sign_in_with_password(&self.journey(), address, &Password::new(password))
            .await?;
        finished.map_err(|refusal| Error::of_password(refusal, engine.now()))
    }

    /// Mails a code or a link. The refusal says nothing about accounts.
    pub(in crate::api) async fn mail(
        &self,
        email: &str,
        method: Method,
    ) -> Result<Result<(), SendRefusal>, Error> {
        let (Self { call, app, destination, .. }, address) =
            (self, &self.call.recipient(email).await?);
        let login = NewLogin {
            app,
            destination,
            address,
            language: call.visit.language(),
            method,
            password: None,
            browser: None,
        };
        Ok(call.engine().start_login(login, call.caller()).await?.map(drop))
    }
}

impl Call {
    /// For a link that no browser has asked for.
    pub(in crate::api) fn link_request<'a>(
        &self,
        door: Door,
        app: &'a App,
        address: &'a Address,
        browser: &'a Secret,
    ) -> LinkRequest<'a> {
        LinkRequest {
            door,
            app,
            address,
            language: self.visit.language(),
            return_url: account::PATH,
            browser,
        }
    }

    /// Whatever the address, so that it tells nothing about accounts.
    pub(in crate::api) async fn mail_reset_link(
        &self,
        door: Door,
        app: &App,
        email: &str,
    ) -> Result<(), Error> {
        require_method(app, door, Method::Password)?;
        let (address, browser) = (self.recipient(email).await?, self.visit.browser_or_new());
        _ = self
            .engine()
            .request_reset(self.link_request(door, app, &address, &browser), self.caller())
            .await?;
        Ok(())
    }

    /// False if someone else has just spent the link.
    pub(in crate::api) async fn reset_password(
        &self,
        link: &AccountLink,
        password: &str,
    ) -> Result<bool, Error> {
        let hash =
            self.choose_password(password, &link.address, self.engine().password_policy()).await?;
        Ok(self.engine().reset_password(link, &hash, API_CALLER, self.caller()).await?)
    }

    /// A magic link that was asked for through this door.
    pub(in crate::api) async fn own_link(
        &self,
        door: Door,
        token: &str,
    ) -> Result<Option<Link>, Error> {
        Ok(self
            .engine()
            .look_at_link(token)
            .await?
            .filter(|link| link.login.destination.door() == door))
    }

    /// Nothing if it is spent or has expired.
    pub(in crate::api) async fn use_link(
        &self,
        link: &Link,
    ) -> Result<Option<Result<Finish, GateRefusal>>, Error> {
        Ok(match self.engine().use_link(link, &self.visit.cookies(), self.caller()).await? {
            Ok(LinkUse::Finished(finish)) => Some(Ok(finish)),
            Err(CodeRefusal::Gate(refusal)) => Some(Err(refusal)),
            _ => None,
        })
    }

    pub(in crate::api) async fn give_second_factor(
        &self,
        pending: &Pending,
        code: &str,
    ) -> Result<Result<Finish, FactorRefusal>, Error> {
        let input = StepInput::Factor { answer: Answer::typed(code), remembers_device: false };
        let taken = self
            .engine()
            .take_step(pending, &input, None, &Cookies::default(), self.caller())
            .await?;
        Ok(taken.map(|taken| taken.finish))
    }

    /// For a contract with no reply for any further step.
    pub(in crate::api) async fn tokens_of(
        &self,
        door: Door,
        finish: &Finish,
    ) -> Result<Delivered, Error> {
        let engine = self.engine();
        match finish {
            Finish::Arrived { code: Some(code), .. } => engine
                .redeem(door, code.clone(), self.caller())
                .await?
                .ok_or(GateRefusal::SignedOut.into()),
            Finish::Arrived { .. } => Err(GateRefusal::NotInvited.into()),
            Finish::Waits { ticket, step } => Err(Error::StepOwed(
                *step,
                format!("{}{}", engine.issuer(), step::url(ticket, LOGIN_PATH)),
            )),
        }
    }

    /// `claims` are those of the half-way JWT, besides its subject and times.
    pub(in crate::api) async fn ending_of(
        &self,
        door: Door,
        finish: &Finish,
        mut claims: Value,
    ) -> Result<Ending, Error> {
        let Finish::Waits { ticket, step: Step::SecondFactor } = finish else {
            return self
                .tokens_of(door, finish)
                .await
                .map(|delivered| Ending::Tokens(delivered.into()));
        };
        let engine = self.engine();
        let pending = engine.pending(ticket.expose()).await?.ok_or(GateRefusal::SignedOut)?;
        let expires_in = pending.lifetime().as_secs().cast_signed();
        let expires_at = pending.expires_at().seconds();
        (claims["sub"], claims["iat"], claims["exp"]) =
            (pending.user_id().into(), (expires_at - expires_in).into(), expires_at.into());
        Ok(Ending::SecondFactor { token: engine.wrap_ticket(ticket, claims)?, expires_in })
    }

    /// With the cookie of a trusted device, if the sign-in has made one.
    pub(in crate::api) fn reply(&self, finish: &Finish, body: impl serde::Serialize) -> Response {
        let mut response = Json(body).into_response();
        self.visit.keep_cookies(&mut response, finish);
        response
    }
}
