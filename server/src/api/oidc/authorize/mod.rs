//! The authorization endpoint. It keeps nothing between visits: it sends the browser to the sign-in
//! or the consent page, and each of those sends it back with the same request.

mod demands;
mod reply;

use std::sync::Arc;

use axum::response::{IntoResponse, Redirect, Response};
use postern_engine::{
    apps::{App, redirect},
    tokens::AuthorizeRefusal,
};
use postern_locales::Language;
use postern_models::oidc::AuthorizeRequest;

use super::{DOOR, error::Error, paths};
use crate::{
    http::fields::{BadField, Fields, edit_query},
    pages::{PageError, Visit, login_url},
};
pub(super) use demands::Demands;

const LOGIN_ASKED_AT: &str = "login_asked_at";

/// A request whose app and redirect URI are known, so that any other error can go back to the app.
pub(super) struct Authorization<'a> {
    visit: &'a Visit,
    query: &'a str,
    repeated: Vec<String>,
    pub(super) app: Arc<App>,
    pub(super) parameters: AuthorizeRequest,
}

pub(super) async fn answer(visit: Visit) -> Response {
    let answered = Authorization::identify(&visit, visit.query()).await;
    visit.answer(match answered {
        Ok(authorization) => Ok(authorization.or_refuse(authorization.proceed().await)),
        Err(error) => Err(error),
    })
}

impl<'a> Authorization<'a> {
    pub(super) async fn identify(visit: &'a Visit, query: &'a str) -> Result<Self, PageError> {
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

    pub(super) fn language(&self) -> Language {
        self.visit.language_of(self.query)
    }

    pub(super) fn url(&self) -> String {
        format!("{}?{}", paths::AUTHORIZE, self.query)
    }

    /// The same request with one parameter changed.
    pub(super) fn url_with(&self, name: &str, value: &str) -> String {
        format!(
            "{}?{}",
            paths::AUTHORIZE,
            edit_query(self.query, |other| other == name, [(name, value)])
        )
    }

    async fn proceed(&self) -> Result<Response, Error> {
        let (engine, demands) = (&self.visit.site.engine, self.demands().await?);
        let session = self.visit.session().await?;
        let Some(session) = session.filter(|session| demands.accepts_age_of(session, engine.now()))
        else {
            return self.ask_to_sign_in(&demands);
        };
        if demands.subject.as_ref().is_some_and(|subject| *subject != session.user_id) {
            if demands.was_answered_by(&session, engine.now()) {
                return Err(Error::new(
                    "login_required",
                    "Someone other than the requested user signed in.",
                ));
            }
            return self.ask_to_sign_in(&demands);
        }
        if demands.prompt.consent {
            return self.ask_for_consent(&demands);
        }
        match engine.authorize(&self.app, &session, &demands.request).await? {
            Ok(code) => Ok(self.reply(&[("code", code.expose())])),
            Err(AuthorizeRefusal::ConsentNeeded) => self.ask_for_consent(&demands),
            // The sign-in page tells the user why, and lets them use another account.
            Err(AuthorizeRefusal::Gate(_)) => self.ask_to_sign_in(&demands),
        }
    }

    fn ask_to_sign_in(&self, demands: &Demands) -> Result<Response, Error> {
        if demands.prompt.none {
            return Err(Error::new(
                "login_required",
                "The user must sign in. Send the request again without prompt=none.",
            ));
        }
        let now = self.visit.site.engine.now().millis().to_string();
        let back =
            if demands.is_choosy() { self.url_with(LOGIN_ASKED_AT, &now) } else { self.url() };
        Ok(Redirect::to(&login_url(&back)).into_response())
    }

    fn ask_for_consent(&self, demands: &Demands) -> Result<Response, Error> {
        if demands.prompt.none {
            return Err(Error::new(
                "consent_required",
                "The user must consent. Send the request again without prompt=none.",
            ));
        }
        Ok(Redirect::to(&redirect::with_query(
            paths::CONSENT,
            [("returnUrl", self.url().as_str())],
        ))
        .into_response())
    }
}

/// The query of `url`, if that leads to this endpoint.
pub(super) fn query_in(url: &str) -> Result<&str, BadField> {
    let query = url.strip_prefix(paths::AUTHORIZE).and_then(|rest| rest.strip_prefix('?'));
    query.ok_or_else(|| BadField::new("returnUrl", "must be an authorization request"))
}
