use std::sync::Arc;

use aide::OperationOutput;
use axum::{
    Json,
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
};
use postern_engine::{InternalError, flows::tokens::GrantRefusal};
use postern_web::http::{AppState, error::HttpError, fields::BadField};

use super::replies::LogintooError;

/// An error from this API. The contract requires generic descriptions, so details go only to the
/// log.
pub(super) enum Error {
    Field(BadField),
    NotHuman,
    Code,
    Grant,
    Denied,
    HttpError(HttpError),
}

impl OperationOutput for Error {
    type Inner = ();
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let (status, error, description) = match self {
            Self::HttpError(http_error) => return http_error.into_response(),
            Self::Field(field) => {
                let body =
                    LogintooError::Field { message: field.to_string(), error: "invalid_request" };
                return (StatusCode::BAD_REQUEST, Json(body)).into_response();
            }
            Self::NotHuman => (
                StatusCode::BAD_REQUEST,
                "invalid_request",
                "cf_turnstile_response is missing or was not accepted.",
            ),
            Self::Code => (
                StatusCode::UNAUTHORIZED,
                "invalid_client",
                "The one-time code is wrong or no longer valid.",
            ),
            Self::Grant => (
                StatusCode::BAD_REQUEST,
                "invalid_grant",
                "The provided authorization grant or refresh token is invalid, expired, or revoked.",
            ),
            Self::Denied => {
                (StatusCode::FORBIDDEN, "access_denied", "The request was denied for this client.")
            }
        };
        reply(status, error, description)
    }
}

pub(super) fn format_http_error(http_error: HttpError, _: &Arc<AppState>, _: &Parts) -> Response {
    reply(http_error.status(), http_error.oauth_code(), &http_error.to_string())
}

fn reply(status: StatusCode, error: &'static str, description: &str) -> Response {
    let body = LogintooError::Refused {
        status_message: status.to_string(),
        error,
        error_description: description.to_owned(),
    };
    (status, Json(body)).into_response()
}

impl From<BadField> for Error {
    fn from(field: BadField) -> Self {
        Self::Field(field)
    }
}

impl From<InternalError> for Error {
    fn from(error: InternalError) -> Self {
        Self::HttpError(error.into())
    }
}

impl From<GrantRefusal> for Error {
    fn from(refusal: GrantRefusal) -> Self {
        tracing::warn!(?refusal, "grant refused");
        Self::Grant
    }
}

impl<R: Into<Self>> From<postern_engine::Error<R>> for Error {
    fn from(error: postern_engine::Error<R>) -> Self {
        match error {
            postern_engine::Error::Refused(refusal) => refusal.into(),
            postern_engine::Error::Internal(error) => error.into(),
        }
    }
}
