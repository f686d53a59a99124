use std::sync::Arc;

use aide::OperationOutput;
use axum::{
    Json,
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use postern_engine::{
    InternalError,
    admin::{error::AdminError, types::AdminProblem},
};
use postern_web::http::{
    AppState, error::HttpError, fields::BadField, managing::format_admin_error,
};

pub(super) enum Error {
    Unauthenticated,
    Refused(StatusCode, &'static str, String),
    HttpError(HttpError),
}

impl OperationOutput for Error {
    type Inner = ();
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        match self {
            Self::Unauthenticated => {
                let message =
                    "Send admin_token or an API key as Authorization: Bearer, or sign in.";
                (
                    [(header::WWW_AUTHENTICATE, "Bearer")],
                    Self::Refused(StatusCode::UNAUTHORIZED, "unauthenticated", message.to_owned()),
                )
                    .into_response()
            }
            Self::Refused(status, code, message) => {
                (status, Json(AdminProblem { error: code.to_owned(), message })).into_response()
            }
            Self::HttpError(http_error) => http_error.into_response(),
        }
    }
}

pub fn format_http_error(http_error: HttpError, _: &Arc<AppState>, _: &Parts) -> Response {
    Error::Refused(http_error.status(), http_error.code(), http_error.to_string()).into_response()
}

impl From<AdminError> for Error {
    fn from(error: AdminError) -> Self {
        match format_admin_error(error) {
            Ok((status, message)) => {
                let code = match status {
                    StatusCode::NOT_FOUND => "not_found",
                    StatusCode::FORBIDDEN => "forbidden",
                    StatusCode::CONFLICT => "conflict",
                    _ => "invalid_request",
                };
                Self::Refused(status, code, message)
            }
            Err(error) => error.into(),
        }
    }
}

impl From<BadField> for Error {
    fn from(field: BadField) -> Self {
        Self::Refused(StatusCode::BAD_REQUEST, "invalid_request", field.to_string())
    }
}

impl From<InternalError> for Error {
    fn from(error: InternalError) -> Self {
        Self::HttpError(error.into())
    }
}
