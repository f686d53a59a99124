//! What the three doors share that answer a sign-in directly with tokens. Each brings a [`Dialect`].

mod error;
mod sign_in;
pub(super) mod tokens;
pub(super) mod trip;

use std::sync::Arc;

use axum::{
    Json,
    extract::{Request, State},
    http::{Method, StatusCode, header, request::Parts},
    middleware::{self, Next},
    response::{IntoResponse, Response},
};
use postern_engine::{
    Engine, Fault,
    apps::Door,
    limits::Limit,
    passwords::{Password, PasswordHash},
    tokens::Delivered,
    users::Address,
};
use postern_models::{PasswordPolicy, replies::Message};
use serde::de::DeserializeOwned;
use serde_json::Value;

pub(crate) use error::Error;
pub(super) use sign_in::{Ending, SignIn, require_method};

use super::{Call, cors};
use crate::{
    api::unmailable,
    http::{
        Routes, Site,
        fields::{BadField, Fields},
        guard::guard,
        trouble::Trouble,
    },
    pages::Visit,
};

/// Puts an error into a contract's own format.
pub(super) type Wording = fn(&Error, &Engine) -> (StatusCode, Value);

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub(super) door: Door,
    pub(super) word: Wording,
    /// Gives a browser the tokens for its app.
    pub(super) hand_over: fn(&Visit, &Delivered) -> Result<Response, Fault>,
}

/// Puts a door's routes behind the limits, and opens them to its apps' pages.
pub(super) fn protect(routes: Routes, site: &Arc<Site>, dialect: Dialect) -> Routes {
    worded(routes, site, dialect.word)
        .layer(middleware::from_fn_with_state((site.clone(), dialect.door), cors::common_headers))
}

pub(super) fn worded(routes: Routes, site: &Arc<Site>, wording: Wording) -> Routes {
    let as_error =
        |trouble: Trouble, _: &Arc<Site>, _: &Parts| Error::Trouble(trouble).into_response();
    guard(routes, site, as_error)
        .layer(middleware::from_fn_with_state((site.clone(), wording), word_errors))
}

async fn word_errors(
    State((site, wording)): State<(Arc<Site>, Wording)>,
    request: Request,
    next: Next,
) -> Response {
    // Scanners send HEAD, and here a GET with a query may spend a link.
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
    let (status, body) = wording(&error, &site.engine);
    parts.headers.remove(header::CONTENT_LENGTH);
    if let Some(seconds) = error.retry_after() {
        parts.headers.insert(header::RETRY_AFTER, seconds.into());
    }
    (status, parts.headers, Json(body)).into_response()
}

pub(super) fn message(message: &'static str) -> Json<Message> {
    Json(Message { message })
}

impl Call {
    /// The JSON body, in which an empty text counts as left out.
    pub(super) fn filled<T: DeserializeOwned>(&self) -> Result<T, BadField> {
        Fields::from_json(if self.bytes.is_empty() { b"{}" } else { &self.bytes })?
            .without_empty()
            .read()
    }

    /// Counts this request against its sender's address.
    pub(super) async fn limit(&self, limit: Limit) -> Result<(), Error> {
        self.limit_by(limit, &self.caller().source()).await
    }

    pub(super) async fn limit_by(&self, limit: Limit, subject: &str) -> Result<(), Error> {
        self.engine().count_request(limit, subject).await?.map_err(Error::TooMany)
    }

    /// An address that is about to be mailed.
    pub(super) async fn recipient(&self, email: &str) -> Result<Address, Error> {
        let address = email.parse().map_err(Error::BadAddress)?;
        match self.engine().can_mail(&address).await {
            true => Ok(address),
            false => Err(unmailable().into()),
        }
    }

    pub(super) async fn choose_password(
        &self,
        typed: &str,
        address: &Address,
        policy: &PasswordPolicy,
    ) -> Result<PasswordHash, Error> {
        let chosen = self.engine().choose_password(&Password::new(typed), address, policy).await?;
        chosen.map_err(|weakness| Error::weak(weakness, typed, policy))
    }
}
