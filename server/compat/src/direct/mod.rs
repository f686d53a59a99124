//! Code shared by the three APIs that answer a sign-in directly with tokens. Each describes itself
//! with a [`DirectApi`].

mod error;
pub(crate) mod replies;
pub(crate) mod requests;
mod sign_in;
pub(crate) mod tokens;
pub(crate) mod upstream_login;

use std::{ops::Deref, sync::Arc};

use aide::OperationInput;
use axum::{
    Json,
    extract::{FromRequestParts, Request, State},
    http::{Method, StatusCode, header, request::Parts},
    middleware,
    middleware::Next,
    response::{IntoResponse, Response},
};
pub(crate) use error::Error;
use postern_engine::{
    Engine, InternalError, OutcomeExt,
    base::{email::Email, limits::Limit},
    flows::{passwords::Password, tokens::Delivered},
    records::{
        apps::{AccessTokenFormat, Api, ProtocolProfile},
        users::PasswordHash,
    },
};
use postern_models::PasswordPolicy;
use postern_web::{
    api,
    api::{
        cors,
        cors::Policy,
        input::{Input, JSON, Source},
        unmailable,
    },
    http::{
        AppState, Routes,
        error::HttpError,
        fields::{BadField, Fields},
        guard::guard,
    },
    pages::RequestContext,
};
use replies::Message;
use serde_json::Value;
pub(crate) use sign_in::{LoginOutcome, SignIn, require_method};

/// Converts an error to the status and body that an API's contract specifies.
pub(crate) type ErrorFormat = fn(&Error, &Engine) -> (StatusCode, Value);

#[derive(Clone, Copy)]
pub(crate) struct DirectApi {
    pub api: Api,
    /// Those that pages on the apps' origins may use.
    pub methods: &'static [Method],
    pub format_error: ErrorFormat,
    /// Builds the response that delivers tokens to the app through the browser.
    pub(crate) deliver_tokens: fn(&RequestContext, &Delivered) -> Result<Response, InternalError>,
}

/// Adds request limits, error formatting and CORS to an API's routes. Any origin may read the
/// `well_known` ones.
pub(crate) fn protect(
    routes: Routes,
    well_known: Routes,
    state: &Arc<AppState>,
    direct_api: DirectApi,
) -> Routes {
    let DirectApi { api, methods, format_error, .. } = direct_api;
    let routes = with_error_format(routes, state, format_error);
    let well_known = with_error_format(well_known, state, format_error);
    cors::allow_app_origins(routes, state, api, Policy::allowing(methods))
        .merge(cors::allow_any_origin(well_known, Policy::allowing(methods)))
}

pub(crate) fn with_error_format(
    routes: Routes,
    state: &Arc<AppState>,
    error_format: ErrorFormat,
) -> Routes {
    let as_error = |http_error: HttpError, _: &Arc<AppState>, _: &Parts| {
        Error::HttpError(http_error).into_response()
    };
    guard(routes, state, as_error)
        .layer(middleware::from_fn_with_state((state.clone(), error_format), format_errors))
}

async fn format_errors(
    State((state, error_format)): State<(Arc<AppState>, ErrorFormat)>,
    request: Request,
    next: Next,
) -> Response {
    // Link scanners send HEAD, which would run the GET handler and could consume a single-use link.
    if request.method() == Method::HEAD && request.uri().query().is_some() {
        return StatusCode::METHOD_NOT_ALLOWED.into_response();
    }
    let (mut parts, body) = next.run(request).await.into_parts();
    // These contracts redirect with 302.
    if parts.status == StatusCode::SEE_OTHER {
        parts.status = StatusCode::FOUND;
    }
    let Some(error) = parts.extensions.remove::<Error>() else {
        return Response::from_parts(parts, body);
    };
    let (status, body) = error_format(&error, &state.engine);
    parts.headers.remove(header::CONTENT_LENGTH);
    if let Some(seconds) = error.retry_after() {
        parts.headers.insert(header::RETRY_AFTER, seconds.into());
    }
    (status, parts.headers, Json(body)).into_response()
}

pub(crate) fn message(message: &'static str) -> Json<Message> {
    Json(Message { message })
}

pub(crate) type Body<T> = Input<T, LenientJson>;

/// A JSON object. Empty strings count as absent, and an empty body as an empty object.
pub(crate) struct LenientJson;

impl Source for LenientJson {
    const MEDIA_TYPES: &[&str] = &[JSON];

    fn parse(_: &Parts, body: &[u8]) -> Result<Fields, BadField> {
        Fields::from_json(if body.is_empty() { b"{}" } else { body }).map(Fields::without_empty)
    }
}

/// A request whose errors are formatted by the API that it came to.
pub(crate) struct Call(api::Call);

impl OperationInput for Call {}

impl FromRequestParts<Arc<AppState>> for Call {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &Arc<AppState>) -> Result<Self, Error> {
        Ok(Self(api::Call::read(parts, state).await?))
    }
}

impl Deref for Call {
    type Target = api::Call;

    fn deref(&self) -> &api::Call {
        &self.0
    }
}

impl Call {
    /// Counts this request against a rate limit, keyed by the caller's IP address.
    pub(crate) async fn limit(&self, limit: Limit) -> Result<(), Error> {
        self.limit_by(limit, &self.caller().source()).await
    }

    pub(crate) async fn limit_by(&self, limit: Limit, subject: &str) -> Result<(), Error> {
        self.engine()
            .rate_limits
            .count_request(limit, subject)
            .await
            .catch_refusal()?
            .map_err(Error::TooMany)
    }

    /// Parses an email address and checks that mail can be sent to it.
    pub(crate) async fn recipient(&self, email: &str) -> Result<Email, Error> {
        let address = email.parse().map_err(Error::BadAddress)?;
        match self.engine().mailer.can_mail(&address).await {
            true => Ok(address),
            false => Err(unmailable().into()),
        }
    }

    pub(crate) async fn choose_password(
        &self,
        typed: &str,
        address: &Email,
        policy: &PasswordPolicy,
    ) -> Result<PasswordHash, Error> {
        let chosen = self
            .engine()
            .passwords
            .choose_password(&Password::new(typed), address, policy)
            .await
            .catch_refusal()?;
        chosen.map_err(|weakness| Error::weak(weakness, typed, policy))
    }
}

/// What the profiles of these APIs have in common.
pub(crate) const PROFILE: ProtocolProfile = ProtocolProfile {
    skips_client_authentication: true,
    accepts_any_user_grant: true,
    skips_captcha: true,
    access_token_format: AccessTokenFormat::PlainJwt,
    requires_rs256: true,
    extends_refresh_token: true,
    keeps_grant_on_code_reuse: true,
    ..ProtocolProfile::STANDARD
};
