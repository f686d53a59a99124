use std::time::Duration;

use aide::OperationOutput;
use axum::{
    Extension,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_app::pages::rule_message;
use postern_engine::{
    InternalError,
    admin::error::AdminError,
    base::clock::Timestamp,
    flows::passwords::{PasswordRefusal, SignUpRefusal, WeakPassword},
    policy::{
        access::{AccessDenial, Step},
        client::ClientRefusal,
    },
};
use postern_locales::Language;
use postern_models::{Invalid, Method, PasswordPolicy, PasswordRule};
use postern_web::{
    http::{error::HttpError, fields::BadField, managing::format_admin_error},
    pages::{PageError, notices::weak_password_message},
    time::seconds_to_wait,
};

use super::tokens::TokenError;

/// An error from a direct API. Each API formats the errors that its contract defines, and uses
/// [`Self::status_and_message`] for the rest.
#[derive(Clone)]
pub(crate) enum Error {
    Plain(StatusCode, String),
    /// A status, the contract's error code and a message.
    Coded(StatusCode, &'static str, &'static str),
    Malformed(BadField),
    BadAddress(Invalid),
    /// A weak password, with a message for each rule that it breaks.
    Weak(WeakPassword, Vec<String>),
    Taken,
    WrongPassword,
    MethodOff(Method),
    Denied(AccessDenial),
    /// The login requires a step that the contract has no response for. The URL is the hosted page
    /// for that step.
    StepRequired(Step, String),
    Token(TokenError),
    TooMany(Duration),
    /// A rate limit with its own message, for MFA attempts or mailed links.
    TooManyWithMessage(&'static str, Duration),
    HttpError(HttpError),
}

impl Error {
    pub(crate) fn bad(message: impl ToString) -> Self {
        Self::Plain(StatusCode::BAD_REQUEST, message.to_string())
    }

    pub(crate) fn unauthorized(message: &str) -> Self {
        Self::Plain(StatusCode::UNAUTHORIZED, message.to_owned())
    }

    pub(crate) fn forbidden(message: &str) -> Self {
        Self::Plain(StatusCode::FORBIDDEN, message.to_owned())
    }

    pub(crate) fn not_found(message: &str) -> Self {
        Self::Plain(StatusCode::NOT_FOUND, message.to_owned())
    }

    pub(crate) fn weak(weakness: WeakPassword, typed: &str, policy: &PasswordPolicy) -> Self {
        let broken = policy.rules.iter().filter(|rule| !rule.is_met_by(typed));
        let problems = match weakness {
            WeakPassword::Breaks(_) => {
                broken.map(|rule| rule_message(Language::English, *rule)).collect()
            }
            other => vec![weak_password_message(Language::English, other)],
        };
        Self::Weak(weakness, problems)
    }

    pub(crate) fn of_password(refusal: PasswordRefusal, now: Timestamp) -> Self {
        match refusal {
            PasswordRefusal::Wrong => Self::WrongPassword,
            PasswordRefusal::Locked { until } => Self::TooMany(until.since(now)),
            PasswordRefusal::Denied(refusal) => Self::Denied(refusal),
        }
    }

    pub(crate) fn status_and_message(&self) -> (StatusCode, String) {
        let (status, message) = match self {
            Self::Plain(status, message) => return (*status, message.clone()),
            Self::Malformed(field) => return (StatusCode::BAD_REQUEST, field.to_string()),
            Self::HttpError(http_error) => return (http_error.status(), http_error.to_string()),
            Self::Denied(refusal) => {
                return (StatusCode::FORBIDDEN, format!("Refused: {}", refusal.reason()));
            }
            Self::MethodOff(method) => {
                return (
                    StatusCode::BAD_REQUEST,
                    ClientRefusal::MethodNotAllowed(*method).to_string(),
                );
            }
            Self::Weak(WeakPassword::Breaks(PasswordRule::MinLength(least)), _) => {
                return (
                    StatusCode::BAD_REQUEST,
                    format!("Password must be at least {least} characters"),
                );
            }
            Self::Weak(_, problems) => {
                return (
                    StatusCode::BAD_REQUEST,
                    format!("Password is too weak: {}", problems.join("; ")),
                );
            }
            Self::Coded(status, _, message) => (*status, *message),
            Self::BadAddress(_) => (StatusCode::BAD_REQUEST, "Invalid email format"),
            Self::Taken => (StatusCode::BAD_REQUEST, "Account already exists"),
            Self::WrongPassword => (StatusCode::UNAUTHORIZED, "Invalid email or password"),
            Self::StepRequired(Step::SetUp, _) => (
                StatusCode::FORBIDDEN,
                "This app requires a second factor, which must be set up first",
            ),
            Self::StepRequired(..) => (StatusCode::FORBIDDEN, "Additional verification required"),
            Self::Token(TokenError::Missing) => {
                (StatusCode::UNAUTHORIZED, "Missing or invalid Authorization header")
            }
            Self::Token(TokenError::Expired) => (StatusCode::UNAUTHORIZED, "Token has expired"),
            Self::Token(TokenError::Invalid) => (StatusCode::UNAUTHORIZED, "Invalid token"),
            Self::Token(TokenError::Revoked | TokenError::UserGone) => {
                (StatusCode::UNAUTHORIZED, "Token has been revoked")
            }
            Self::TooMany(_) => {
                (StatusCode::TOO_MANY_REQUESTS, "Too many requests. Please try again later.")
            }
            Self::TooManyWithMessage(message, _) => (StatusCode::TOO_MANY_REQUESTS, *message),
        };
        (status, message.to_owned())
    }

    /// Returns the value for `Retry-After`, in seconds.
    pub(crate) fn retry_after(&self) -> Option<u64> {
        match self {
            Self::TooMany(wait) | Self::TooManyWithMessage(_, wait) => Some(seconds_to_wait(*wait)),
            Self::HttpError(http_error) => http_error.retry_after_seconds(),
            _ => None,
        }
    }
}

impl OperationOutput for Error {
    type Inner = ();
}

/// Only attaches the error to the response. The API's middleware writes the status and body.
impl IntoResponse for Error {
    fn into_response(self) -> Response {
        Extension(self).into_response()
    }
}

impl From<ClientRefusal> for Error {
    fn from(refusal: ClientRefusal) -> Self {
        match refusal {
            ClientRefusal::MethodNotAllowed(method) => Self::MethodOff(method),
            ClientRefusal::OrganizationSuspended => AccessDenial::OrganizationSuspended.into(),
            ClientRefusal::Paused => Self::HttpError(HttpError::Paused),
            other => Self::bad(other),
        }
    }
}

impl From<BadField> for Error {
    fn from(field: BadField) -> Self {
        Self::Malformed(field)
    }
}

impl From<AccessDenial> for Error {
    fn from(refusal: AccessDenial) -> Self {
        Self::Denied(refusal)
    }
}

impl From<InternalError> for Error {
    fn from(error: InternalError) -> Self {
        Self::HttpError(error.into())
    }
}

impl From<AdminError> for Error {
    fn from(error: AdminError) -> Self {
        format_admin_error(error)
            .map_or_else(Self::from, |(status, message)| Self::Plain(status, message))
    }
}

impl From<SignUpRefusal> for Error {
    fn from(refusal: SignUpRefusal) -> Self {
        match refusal {
            SignUpRefusal::Taken => Self::Taken,
            SignUpRefusal::TooMany { wait } => Self::TooMany(wait),
            SignUpRefusal::Denied(refusal) => Self::Denied(refusal),
        }
    }
}

impl From<Error> for PageError {
    fn from(error: Error) -> Self {
        match error {
            Error::HttpError(http_error) => Self::HttpError(http_error),
            other => Self::BadLink(BadField::new(
                "the request was refused:",
                other.status_and_message().1,
            )),
        }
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
