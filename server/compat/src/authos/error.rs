use axum::http::StatusCode;
use postern_engine::{
    Engine,
    policy::access::{AccessDenial, Step},
};
use postern_web::time::rfc3339;
use serde_json::{Value, json};

use super::replies::AuthosError;
use crate::direct::{Error, tokens::TokenError};

pub(super) fn format_error(error: &Error, engine: &Engine) -> (StatusCode, Value) {
    let (status, default_message) = error.status_and_message();
    let (status, message) = match error {
        Error::Taken => (status, "User with this email already exists"),
        Error::Denied(AccessDenial::EmailUnverified) => {
            (StatusCode::UNAUTHORIZED, "Please verify your email address before logging in")
        }
        Error::Denied(AccessDenial::NoAccount) => {
            (StatusCode::BAD_REQUEST, "User not found. Please register first.")
        }
        Error::Denied(AccessDenial::Blocked) => {
            (status, "Suspicious login detected. Please contact support.")
        }
        Error::StepRequired(Step::SecondFactor | Step::MailedCode, _) => {
            (status, "Additional verification required. Please use another login method.")
        }
        _ => (status, default_message.as_str()),
    };
    let code = match (error, status) {
        (Error::Coded(_, code, _), _) => code,
        (Error::Denied(AccessDenial::OrganizationSuspended), _) => "ORGANIZATION_NOT_ACTIVE",
        (Error::Token(TokenError::Expired), _) => "TOKEN_EXPIRED",
        (Error::Token(TokenError::Invalid), _) => "JWT_ERROR",
        (_, StatusCode::UNAUTHORIZED) => "UNAUTHORIZED",
        (_, StatusCode::FORBIDDEN) => "FORBIDDEN",
        (_, StatusCode::NOT_FOUND) => "NOT_FOUND",
        (_, StatusCode::TOO_MANY_REQUESTS) => "RATE_LIMIT_EXCEEDED",
        _ if status.is_server_error() => "INTERNAL_SERVER_ERROR",
        _ => "BAD_REQUEST",
    };
    let url = if let Error::StepRequired(_, url) = error { Some(url.clone()) } else { None };
    (
        status,
        json!(AuthosError {
            error: message.to_owned(),
            error_code: code,
            timestamp: rfc3339(engine.clock.now().seconds()),
            url
        }),
    )
}
