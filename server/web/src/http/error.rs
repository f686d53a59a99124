use std::time::Duration;

use axum::{
    Extension,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_engine::InternalError;

use crate::time::seconds_to_wait;

/// An error that can occur in any API. The [guard](super::guard) converts it to that API's format.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum HttpError {
    #[error("There is nothing at this path.")]
    NotFound,
    #[error("This path does not take this method.")]
    MethodNotAllowed,
    #[error("The form was sent from another site.")]
    ForeignOrigin,
    #[error("The request body is larger than {0} KiB.")]
    BodyTooLarge(usize),
    #[error("The URL and the headers are larger than {} KiB.", super::intake::HEAD_KIB)]
    HeadTooLarge,
    #[error("The request has more than {} fields or values.", super::intake::MAX_VALUES)]
    TooManyValues,
    #[error("The request body did not arrive whole within 10 seconds.")]
    BodyIncomplete,
    #[error("Too many requests from this address. Wait, then try again.")]
    Flood(Duration),
    #[error("The service is temporarily unavailable. Try again shortly.")]
    Unavailable,
    #[error("The server has too many requests under way. Try again shortly.")]
    Busy,
    #[error("This app is paused.")]
    Paused,
    #[error("The server met an unexpected error.")]
    Internal,
}

impl HttpError {
    pub fn status(self) -> StatusCode {
        match self {
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
            Self::ForeignOrigin => StatusCode::FORBIDDEN,
            Self::BodyTooLarge(_) | Self::TooManyValues => StatusCode::PAYLOAD_TOO_LARGE,
            Self::HeadTooLarge => StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
            Self::BodyIncomplete => StatusCode::REQUEST_TIMEOUT,
            Self::Flood(_) => StatusCode::TOO_MANY_REQUESTS,
            Self::Unavailable | Self::Busy | Self::Paused => StatusCode::SERVICE_UNAVAILABLE,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }

    pub fn code(self) -> &'static str {
        match self {
            Self::NotFound => "not_found",
            Self::ForeignOrigin => "forbidden",
            Self::Flood(_) => "rate_limited",
            other => other.oauth_code(),
        }
    }

    pub fn oauth_code(self) -> &'static str {
        match self {
            Self::Internal => "server_error",
            Self::Unavailable | Self::Busy | Self::Flood(_) => "temporarily_unavailable",
            _ => "invalid_request",
        }
    }

    pub fn retry_after_seconds(self) -> Option<u64> {
        match self {
            Self::Flood(wait) => Some(seconds_to_wait(wait)),
            Self::Unavailable | Self::Busy => Some(5),
            Self::Paused => Some(60),
            _ => None,
        }
    }
}

/// Logs the cause, which is never sent to the client.
impl From<InternalError> for HttpError {
    fn from(error: InternalError) -> Self {
        tracing::error!(%error, "request failed");
        if error.is_outage() { Self::Unavailable } else { Self::Internal }
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        (self.status(), Extension(self)).into_response()
    }
}
