use axum::http::StatusCode;
use postern_engine::Engine;
use postern_protocols::oauth::replies::ControlProblem;
use serde_json::{Value, json};

use super::replies::{ButterbaseError, ControlError, ErrorDetails};
use crate::direct::{Error, tokens::TokenError};

/// Formats an error for the routes under `/auth`.
pub(super) fn format_error(error: &Error, _: &Engine) -> (StatusCode, Value) {
    let (status, default_message) = error.status_and_message();
    let (status, text, details) = match error {
        _ if status == StatusCode::TOO_MANY_REQUESTS => {
            return (status, json!(ButterbaseError::TooMany(control_error(error))));
        }
        Error::Malformed(_) => (
            status,
            "Invalid request body",
            Some(ErrorDetails::Problems(vec![default_message.clone()])),
        ),
        Error::BadAddress(invalid) => (
            status,
            "Invalid request body",
            Some(ErrorDetails::Problems(vec![format!("email {invalid}")])),
        ),
        Error::Weak(_, problems) => (
            status,
            "Password does not meet requirements",
            Some(ErrorDetails::Problems(problems.clone())),
        ),
        Error::Taken => (StatusCode::CONFLICT, "User already exists", None),
        Error::WrongPassword => (status, "Invalid credentials", None),
        Error::StepRequired(_, url) => {
            (status, default_message.as_str(), Some(ErrorDetails::Step { url: url.clone() }))
        }
        Error::Token(TokenError::Expired | TokenError::Revoked) => (status, "Invalid token", None),
        Error::Token(TokenError::UserGone) => (StatusCode::NOT_FOUND, "User not found", None),
        _ => (status, default_message.as_str(), None),
    };
    (status, json!(ButterbaseError::Refused { error: text.to_owned(), details }))
}

/// Formats an error for the routes under `/v1`.
pub(super) fn format_control_error(error: &Error, _: &Engine) -> (StatusCode, Value) {
    (error.status_and_message().0, json!(control_error(error)))
}

fn control_error(error: &Error) -> ControlError {
    let (status, message) = error.status_and_message();
    let (code, remediation) = match (error, status) {
        (Error::Coded(_, code, _), _) => {
            (*code, "Send admin_token, or an API key of this app, as Authorization: Bearer.")
        }
        (_, StatusCode::BAD_REQUEST) => {
            ("VALIDATION_INVALID_SCHEMA", "Correct the request, and send it again.")
        }
        (_, StatusCode::FORBIDDEN) => {
            ("AUTH_INSUFFICIENT_PERMISSIONS", "Ask the server's operator.")
        }
        (_, StatusCode::NOT_FOUND) => {
            ("RESOURCE_NOT_FOUND", "Check the path, and that the key is this app's.")
        }
        (_, StatusCode::CONFLICT) => ("RESOURCE_CONFLICT", "Ask the server's operator."),
        _ if status.is_server_error() => ("INTERNAL_ERROR", "Try again shortly."),
        _ => ("REQUEST_ERROR", "Do as the message says, and send the request again."),
    };
    ControlError { error: ControlProblem { code, message, remediation } }
}
