use std::{sync::Arc, time::Duration};

use axum::{
    Json,
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use postern_engine::Fault;
use serde_json::json;

use crate::{
    http::{Site, fields::BadField, trouble::Trouble},
    pages::PageError,
};

pub(super) enum Error {
    Refused {
        status: StatusCode,
        code: &'static str,
        message: String,
        retry_after: Option<Duration>,
    },
    Trouble(Trouble),
}

impl Error {
    pub(super) fn new(status: StatusCode, code: &'static str, message: impl ToString) -> Self {
        Self::Refused { status, code, message: message.to_string(), retry_after: None }
    }

    pub(super) fn bad(code: &'static str, message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, code, message)
    }

    pub(super) fn wait(status: StatusCode, code: &'static str, wait: Duration) -> Self {
        Self::Refused {
            status,
            code,
            message: "Too many attempts. Try again later.".to_owned(),
            retry_after: Some(wait),
        }
    }

    pub(super) fn not_authenticated() -> Self {
        Self::new(StatusCode::UNAUTHORIZED, "not_authenticated", "Sign in first.")
    }

    pub(super) fn client_not_found() -> Self {
        Self::new(
            StatusCode::NOT_FOUND,
            "client_not_found",
            "No app with this client_id lists the authagonal API.",
        )
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        match self {
            Self::Trouble(trouble) => trouble.into_response(),
            Self::Refused { status, code, message, retry_after } => {
                let mut body = json!({ "error": code, "message": message });
                let seconds = retry_after.map(|wait| wait.as_secs().max(1));
                if let Some(seconds) = seconds {
                    body["retryAfter"] = seconds.into();
                }
                (
                    status,
                    seconds.map(|seconds| [(header::RETRY_AFTER, seconds.to_string())]),
                    Json(body),
                )
                    .into_response()
            }
        }
    }
}

pub(super) fn word_trouble(trouble: Trouble, _: &Arc<Site>, _: &Parts) -> Response {
    let code = match trouble {
        Trouble::NotFound => "not_found",
        Trouble::ForeignOrigin => "forbidden",
        Trouble::Flood(_) => "rate_limited",
        other => other.oauth_code(),
    };
    Error::new(trouble.status(), code, trouble).into_response()
}

impl From<BadField> for Error {
    fn from(field: BadField) -> Self {
        Self::bad("invalid_request", field)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Trouble(fault.into())
    }
}

impl From<PageError> for Error {
    fn from(error: PageError) -> Self {
        match error {
            PageError::NoApp(field) | PageError::BadLink(field) | PageError::BadForm(field) => {
                field.into()
            }
            PageError::Detour(_) => Self::not_authenticated(),
            PageError::Trouble(trouble) => Self::Trouble(trouble),
        }
    }
}
