//! OAuth code shared by several APIs: the authorization request, its errors and its hosted pages.
//!
//! The authorization endpoint stores no state between requests. It redirects to the sign-in or
//! consent page, which redirects back with the same authorization request.

mod consent;
pub mod error;
pub mod pages;
pub mod replies;
mod reply;
pub mod requests;
mod requirements;

use std::sync::Arc;

use axum::response::{IntoResponse, Redirect, Response};
pub use error::{Error, error_code};
use postern_engine::{
    OutcomeExt,
    base::{
        ids::{AppId, SessionId},
        redirect,
    },
    flows::tokens::AuthorizeRefusal,
    policy::{
        access::AccessDenial,
        client::{AuthorizedClient, ClientAction, ClientRefusal},
    },
    records::apps::{Api, App, GrantType, OIDC},
};
use postern_locales::Language;
use postern_web::{
    http::fields::{BadField, Fields, edit_query},
    pages::{PageError, RequestContext, denial_redirect_url, providers},
};
use requests::AuthorizeRequest;
use requirements::Requirements;
use serde::Deserialize;

pub const API: Api = OIDC;
pub(crate) const AUTHORIZE_PATH: &str = "/connect/authorize";
pub const CONSENT_PATH: &str = "/consent";
/// The only `acr` value, which every sign-in satisfies. `amr` shows which factors were used.
pub(crate) const ACR: &str = "1";
pub const GRANT_TYPES: [(&str, GrantType); 4] = [
    ("authorization_code", GrantType::AuthorizationCode),
    ("refresh_token", GrantType::RefreshToken),
    ("client_credentials", GrantType::ClientCredentials),
    ("urn:ietf:params:oauth:grant-type:device_code", GrantType::DeviceCode),
];
const LOGIN_ASKED_AT: &str = "login_asked_at";

/// The claims read from an `id_token_hint`.
#[derive(Deserialize)]
pub(crate) struct Hint {
    pub sub: String,
    pub aud: AppId,
    pub(crate) sid: SessionId,
}

/// An authorization request whose app and redirect URI are validated, so any further error can be
/// sent to the app.
pub struct Authorization<'a> {
    ctx: &'a RequestContext,
    query: &'a str,
    repeated: Vec<String>,
    /// Any refusal left here can be sent back to the app.
    client: Result<AuthorizedClient, ClientRefusal>,
    pub app: Arc<App>,
    pub parameters: AuthorizeRequest,
}

pub async fn answer(ctx: RequestContext) -> Response {
    let answered = Authorization::identify(&ctx, ctx.query()).await;
    ctx.answer(match answered {
        Ok(authorization) => Ok(authorization.or_refuse(authorization.proceed().await)),
        Err(error) => Err(error),
    })
}

impl<'a> Authorization<'a> {
    pub async fn identify(ctx: &'a RequestContext, query: &'a str) -> Result<Self, PageError> {
        let (fields, repeated) = Fields::from_form_with_repeats(query.as_bytes());
        if let Some(name) =
            repeated.iter().find(|name| matches!(name.as_str(), "client_id" | "redirect_uri"))
        {
            return Err(PageError::BadLink(BadField::repeated(name)));
        }
        let parameters: AuthorizeRequest =
            fields.without_empty().read().map_err(PageError::BadLink)?;
        let action = ClientAction::Authorize {
            redirect_uri: &parameters.redirect_uri,
            has_code_challenge: parameters.code_challenge.is_some(),
            scope: parameters.access.request(),
        };
        let (app, client) = ctx.authorize_client(API, &parameters.client_id, action).await?;
        Ok(Self { ctx, query, repeated, client, app, parameters })
    }

    pub fn language(&self) -> Language {
        self.ctx.language_of(self.query)
    }

    pub fn url(&self) -> String {
        format!("{}?{}", AUTHORIZE_PATH, self.query)
    }

    /// Returns the URL of this request with one parameter replaced.
    pub(crate) fn url_with(&self, name: &str, value: &str) -> String {
        format!(
            "{}?{}",
            AUTHORIZE_PATH,
            edit_query(self.query, |other| other == name, [(name, value)])
        )
    }

    fn client(&self) -> Result<&AuthorizedClient, Error> {
        self.client.as_ref().map_err(|refusal| refusal.clone().into())
    }

    async fn proceed(&self) -> Result<Response, Error> {
        let engine = &self.ctx.state.engine;
        let requirements = self.requirements().await?;
        if self.parameters.consent_denied.is_some() {
            return Err(consent::denied());
        }
        let session = self.ctx.session().await?;
        let Some(session) =
            session.filter(|session| requirements.accepts_age_of(session, engine.clock.now()))
        else {
            return self.ask_to_sign_in(&requirements, AccessDenial::SignedOut);
        };
        if requirements.subject.as_ref().is_some_and(|subject| subject != session.user_id.as_str())
        {
            if requirements.has_fresh_login(&session, engine.clock.now()) {
                return Err(Error::new(
                    "login_required",
                    "Someone other than the requested user signed in.",
                ));
            }
            return self.ask_to_sign_in(&requirements, AccessDenial::SignedOut);
        }
        if requirements.prompt.consent {
            return self.ask_for_consent(&requirements);
        }
        match engine
            .tokens
            .authorize(self.client()?, &session, &requirements.request, &self.ctx.caller)
            .await
            .catch_refusal()?
        {
            Ok(code) => Ok(self.reply(&[("code", code.expose())])),
            Err(AuthorizeRefusal::ConsentNeeded) => self.ask_for_consent(&requirements),
            // The sign-in page tells the user why, and lets them use another account.
            Err(AuthorizeRefusal::Denied(refusal)) => self.ask_to_sign_in(&requirements, refusal),
        }
    }

    fn ask_to_sign_in(
        &self,
        requirements: &Requirements,
        why: AccessDenial,
    ) -> Result<Response, Error> {
        if requirements.prompt.none {
            return Err(Error::new(
                "login_required",
                "The user must sign in. Send the request again without prompt=none.",
            ));
        }
        let now = self.ctx.state.engine.clock.now().millis().to_string();
        let back = if requirements.may_reject_session() && why != AccessDenial::StepRequired {
            self.url_with(LOGIN_ASKED_AT, &now)
        } else {
            self.url()
        };
        let mut listed = self.ctx.state.engine.providers.providers_of(&self.app).into_iter();
        let hinted = listed.find(|provider| {
            why == AccessDenial::SignedOut
                && self.parameters.idp_hint.as_ref() == Some(&provider.id)
        });
        let next = hinted.map_or_else(
            || denial_redirect_url(why, &back),
            |provider| providers::upstream_login_url(&provider, &back),
        );
        Ok(Redirect::to(&next).into_response())
    }

    fn ask_for_consent(&self, requirements: &Requirements) -> Result<Response, Error> {
        if requirements.prompt.none {
            return Err(Error::new(
                "consent_required",
                "The user must consent. Send the request again without prompt=none.",
            ));
        }
        // The hosted page reads only `returnUrl`. A custom UI may expect `client_id` and `scope`
        // too.
        let back = self.url();
        let scope = requirements.request.access.disclosed_scopes().join(" ");
        let query = [("returnUrl", back.as_str()), ("client_id", &self.app.id), ("scope", &scope)];
        Ok(Redirect::to(&redirect::with_query(CONSENT_PATH, query)).into_response())
    }
}

/// Returns the query of `url`, which must point to the authorization endpoint.
pub fn query_in(url: &str) -> Result<&str, BadField> {
    let query = url.strip_prefix(AUTHORIZE_PATH).and_then(|rest| rest.strip_prefix('?'));
    query.ok_or_else(|| BadField::new("returnUrl", "must be an authorization request"))
}

/// Returns the `client_id` in a query, without validating the rest of the request.
pub fn client_id_in(query: &str) -> String {
    let named = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "client_id");
    named.map(|(_, id)| id.into_owned()).unwrap_or_default()
}
