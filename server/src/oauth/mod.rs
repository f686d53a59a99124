//! The OAuth that doors share: the authorization request, its errors, and the hosted pages that lead back to it.
//!
//! The authorization endpoint keeps nothing between visits: it sends the browser to the sign-in
//! or the consent page, and each of those sends it back with the same request.

pub(crate) mod access;
mod consent;
mod demands;
pub(crate) mod error;
pub(crate) mod pages;
mod reply;

use std::sync::Arc;

use axum::response::{IntoResponse, Redirect, Response};
use postern_engine::{
    apps::{App, Door, GrantType, redirect},
    login::GateRefusal,
    tokens::AuthorizeRefusal,
};
use postern_locales::Language;
use postern_models::oidc::AuthorizeRequest;
use serde::Deserialize;

use crate::{
    http::fields::{BadField, Fields, edit_query},
    pages::{PageError, Visit, detour_url, providers},
};
use demands::Demands;
pub(crate) use error::Error;

pub(crate) const DOOR: Door = Door::Oidc;
pub(crate) const AUTHORIZE_PATH: &str = "/connect/authorize";
pub(crate) const CONSENT_PATH: &str = "/consent";
/// Every sign-in meets it. `amr` tells how many factors it had.
pub(crate) const ACR: &str = "1";
pub(crate) const GRANT_TYPES: [(&str, GrantType); 4] = [
    ("authorization_code", GrantType::AuthorizationCode),
    ("refresh_token", GrantType::RefreshToken),
    ("client_credentials", GrantType::ClientCredentials),
    ("urn:ietf:params:oauth:grant-type:device_code", GrantType::DeviceCode),
];
const LOGIN_ASKED_AT: &str = "login_asked_at";

/// What an ID token tells when it comes back as a hint.
#[derive(Deserialize)]
pub(crate) struct Hint {
    pub(crate) sub: String,
    pub(crate) aud: String,
    pub(crate) sid: String,
}

/// A request whose app and redirect URI are known, so that any other error can go back to the app.
pub(crate) struct Authorization<'a> {
    visit: &'a Visit,
    query: &'a str,
    repeated: Vec<String>,
    pub(crate) app: Arc<App>,
    pub(crate) parameters: AuthorizeRequest,
}

pub(crate) async fn answer(visit: Visit) -> Response {
    let answered = Authorization::identify(&visit, visit.query()).await;
    visit.answer(match answered {
        Ok(authorization) => Ok(authorization.or_refuse(authorization.proceed().await)),
        Err(error) => Err(error),
    })
}

impl<'a> Authorization<'a> {
    pub(crate) async fn identify(visit: &'a Visit, query: &'a str) -> Result<Self, PageError> {
        let (fields, repeated) = Fields::from_form_with_repeats(query.as_bytes());
        if let Some(name) =
            repeated.iter().find(|name| matches!(name.as_str(), "client_id" | "redirect_uri"))
        {
            return Err(PageError::BadLink(BadField::repeated(name)));
        }
        let parameters: AuthorizeRequest =
            fields.without_empty().read().map_err(PageError::BadLink)?;
        let app =
            visit.registered_app(DOOR, &parameters.client_id, &parameters.redirect_uri).await?;
        Ok(Self { visit, query, repeated, app, parameters })
    }

    pub(crate) fn language(&self) -> Language {
        self.visit.language_of(self.query)
    }

    pub(crate) fn url(&self) -> String {
        format!("{}?{}", AUTHORIZE_PATH, self.query)
    }

    /// The same request with one parameter changed.
    pub(crate) fn url_with(&self, name: &str, value: &str) -> String {
        format!(
            "{}?{}",
            AUTHORIZE_PATH,
            edit_query(self.query, |other| other == name, [(name, value)])
        )
    }

    async fn proceed(&self) -> Result<Response, Error> {
        let (engine, demands) = (&self.visit.site.engine, self.demands().await?);
        if self.parameters.consent_denied.is_some() {
            return Err(consent::denied());
        }
        let session = self.visit.session().await?;
        let Some(session) = session.filter(|session| demands.accepts_age_of(session, engine.now()))
        else {
            return self.ask_to_sign_in(&demands, GateRefusal::SignedOut);
        };
        if demands.subject.as_ref().is_some_and(|subject| *subject != session.user_id) {
            if demands.was_answered_by(&session, engine.now()) {
                return Err(Error::new(
                    "login_required",
                    "Someone other than the requested user signed in.",
                ));
            }
            return self.ask_to_sign_in(&demands, GateRefusal::SignedOut);
        }
        if demands.prompt.consent {
            return self.ask_for_consent(&demands);
        }
        match engine.authorize(&self.app, &session, &demands.request, &self.visit.caller).await? {
            Ok(code) => Ok(self.reply(&[("code", code.expose())])),
            Err(AuthorizeRefusal::ConsentNeeded) => self.ask_for_consent(&demands),
            // The sign-in page tells the user why, and lets them use another account.
            Err(AuthorizeRefusal::Gate(refusal)) => self.ask_to_sign_in(&demands, refusal),
        }
    }

    fn ask_to_sign_in(&self, demands: &Demands, why: GateRefusal) -> Result<Response, Error> {
        if demands.prompt.none {
            return Err(Error::new(
                "login_required",
                "The user must sign in. Send the request again without prompt=none.",
            ));
        }
        let now = self.visit.site.engine.now().millis().to_string();
        let back = if demands.is_choosy() && why != GateRefusal::StepOwed {
            self.url_with(LOGIN_ASKED_AT, &now)
        } else {
            self.url()
        };
        let mut listed = self.visit.site.engine.providers_of(&self.app).into_iter();
        let hinted = listed.find(|provider| {
            why == GateRefusal::SignedOut && self.parameters.idp_hint.as_ref() == Some(&provider.id)
        });
        let next = hinted.map_or_else(
            || detour_url(why, &back),
            |provider| providers::departure_url(&provider, &back),
        );
        Ok(Redirect::to(&next).into_response())
    }

    fn ask_for_consent(&self, demands: &Demands) -> Result<Response, Error> {
        if demands.prompt.none {
            return Err(Error::new(
                "consent_required",
                "The user must consent. Send the request again without prompt=none.",
            ));
        }
        // The hosted page reads only `returnUrl`. A custom one may expect the other two.
        let (back, scope) = (self.url(), demands.request.access.disclosed_scopes().join(" "));
        let query = [("returnUrl", back.as_str()), ("client_id", &self.app.id), ("scope", &scope)];
        Ok(Redirect::to(&redirect::with_query(CONSENT_PATH, query)).into_response())
    }
}

/// The query of `url`, if that leads to this endpoint.
pub(crate) fn query_in(url: &str) -> Result<&str, BadField> {
    let query = url.strip_prefix(AUTHORIZE_PATH).and_then(|rest| rest.strip_prefix('?'));
    query.ok_or_else(|| BadField::new("returnUrl", "must be an authorization request"))
}

/// The `client_id` in the query of a request. Nothing else of it is checked.
pub(crate) fn client_id_in(query: &str) -> String {
    let named = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "client_id");
    named.map(|(_, id)| id.into_owned()).unwrap_or_default()
}
