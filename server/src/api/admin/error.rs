use std::sync::Arc;

use axum::{
    Json,
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use postern_engine::{Fault, admin::AdminError};
use postern_models::admin::AdminProblem;

use crate::http::{Site, fields::BadField, managing::word_admin_error, trouble::Trouble};

pub(super) enum Error {
    Unauthenticated,
    Refused(StatusCode, &'static str, String),
    Trouble(Trouble),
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
            Self::Trouble(trouble) => trouble.into_response(),
        }
    }
}

pub(in crate::api) fn word_trouble(trouble: Trouble, _: &Arc<Site>, _: &Parts) -> Response {
    Error::Refused(trouble.status(), trouble.code(), trouble.to_string()).into_response()
}

impl From<AdminError> for Error {
    fn from(error: AdminError) -> Self {
        match word_admin_error(error) {
            Ok((status, message)) => {
                let code = match status {
                    StatusCode::NOT_FOUND => "not_found",
                    StatusCode::FORBIDDEN => "forbidden",
                    StatusCode::CONFLICT => "conflict",
                    _ => "invalid_request",
                };
                Self::Refused(status, code, message)
            }
            Err(fault) => fault.into(),
        }
    }
}

impl From<BadField> for Error {
    fn from(field: BadField) -> Self {
        Self::Refused(StatusCode::BAD_REQUEST, "invalid_request", field.to_string())
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Trouble(fault.into())
    }
}
