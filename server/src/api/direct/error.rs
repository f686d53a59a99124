use std::time::Duration;

use axum::{
    Extension,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_app::pages::rule_in_words;
use postern_engine::{
    Fault,
    admin::AdminError,
    ambient::Timestamp,
    login::{GateRefusal, Step},
    passwords::{PasswordRefusal, SignUpRefusal, Weakness},
};
use postern_locales::Language;
use postern_models::{Invalid, Method, PasswordPolicy, PasswordRule};

use super::tokens::Flaw;
use crate::{
    http::{fields::BadField, managing::word_admin_error, trouble::Trouble},
    pages::{PageError, notices::weakness_in_words},
    time::seconds_to_wait,
};

/// Why a call fails. Each door words those that its contract names, and takes [`Self::usual`] for the rest.
#[derive(Clone)]
pub(crate) enum Error {
    Said(StatusCode, String),
    /// With the contract's code for it.
    Coded(StatusCode, &'static str, &'static str),
    Malformed(BadField),
    BadAddress(Invalid),
    /// With all that is wrong with it, in words.
    Weak(Weakness, Vec<String>),
    Taken,
    WrongPassword,
    MethodOff(Method),
    Gate(GateRefusal),
    /// The contract has no reply for this step. The hosted page at this URL takes it.
    StepOwed(Step, String),
    Token(Flaw),
    TooMany(Duration),
    /// At a second factor, or at mailing a link.
    TooManyOf(&'static str, Duration),
    Trouble(Trouble),
}

impl Error {
    pub(in crate::api) fn bad(message: impl ToString) -> Self {
        Self::Said(StatusCode::BAD_REQUEST, message.to_string())
    }

    pub(in crate::api) fn unauthorized(message: &str) -> Self {
        Self::Said(StatusCode::UNAUTHORIZED, message.to_owned())
    }

    pub(in crate::api) fn forbidden(message: &str) -> Self {
        Self::Said(StatusCode::FORBIDDEN, message.to_owned())
    }

    pub(in crate::api) fn not_found(message: &str) -> Self {
        Self::Said(StatusCode::NOT_FOUND, message.to_owned())
    }

    pub(in crate::api) fn weak(weakness: Weakness, typed: &str, policy: &PasswordPolicy) -> Self {
        let broken = policy.rules.iter().filter(|rule| !rule.is_met_by(typed));
        let problems = match weakness {
            Weakness::Breaks(_) => {
                broken.map(|rule| rule_in_words(Language::English, *rule)).collect()
            }
            other => vec![weakness_in_words(Language::English, other)],
        };
        Self::Weak(weakness, problems)
    }

    pub(in crate::api) fn of_password(refusal: PasswordRefusal, now: Timestamp) -> Self {
        match refusal {
            PasswordRefusal::Wrong => Self::WrongPassword,
            PasswordRefusal::Locked { until } => Self::TooMany(until.since(now)),
            PasswordRefusal::Gate(refusal) => Self::Gate(refusal),
        }
    }

    pub(in crate::api) fn usual(&self) -> (StatusCode, String) {
        let (status, message) = match self {
            Self::Said(status, message) => return (*status, message.clone()),
            Self::Malformed(field) => return (StatusCode::BAD_REQUEST, field.to_string()),
            Self::Trouble(trouble) => return (trouble.status(), trouble.to_string()),
            Self::Gate(refusal) => {
                return (StatusCode::FORBIDDEN, format!("Refused: {}", refusal.reason()));
            }
            Self::MethodOff(method) => {
                return (
                    StatusCode::BAD_REQUEST,
                    format!("The app's methods do not list {}", method.name()),
                );
            }
            Self::Weak(Weakness::Breaks(PasswordRule::MinLength(least)), _) => {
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
            Self::StepOwed(Step::SetUp, _) => (
                StatusCode::FORBIDDEN,
                "This app requires a second factor, which must be set up first",
            ),
            Self::StepOwed(..) => (StatusCode::FORBIDDEN, "Additional verification required"),
            Self::Token(Flaw::Missing) => {
                (StatusCode::UNAUTHORIZED, "Missing or invalid Authorization header")
            }
            Self::Token(Flaw::Expired) => (StatusCode::UNAUTHORIZED, "Token has expired"),
            Self::Token(Flaw::Invalid) => (StatusCode::UNAUTHORIZED, "Invalid token"),
            Self::Token(Flaw::Revoked | Flaw::UserGone) => {
                (StatusCode::UNAUTHORIZED, "Token has been revoked")
            }
            Self::TooMany(_) => {
                (StatusCode::TOO_MANY_REQUESTS, "Too many requests. Please try again later.")
            }
            Self::TooManyOf(message, _) => (StatusCode::TOO_MANY_REQUESTS, *message),
        };
        (status, message.to_owned())
    }

    /// In seconds.
    pub(in crate::api) fn retry_after(&self) -> Option<u64> {
        match self {
            Self::TooMany(wait) | Self::TooManyOf(_, wait) => Some(seconds_to_wait(*wait)),
            Self::Trouble(trouble) => trouble.retry_after_seconds(),
            _ => None,
        }
    }
}

/// The door's layer writes the body.
impl IntoResponse for Error {
    fn into_response(self) -> Response {
        Extension(self).into_response()
    }
}

impl From<BadField> for Error {
    fn from(field: BadField) -> Self {
        Self::Malformed(field)
    }
}

impl From<GateRefusal> for Error {
    fn from(refusal: GateRefusal) -> Self {
        Self::Gate(refusal)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Trouble(fault.into())
    }
}

impl From<AdminError> for Error {
    fn from(error: AdminError) -> Self {
        word_admin_error(error)
            .map_or_else(Self::from, |(status, message)| Self::Said(status, message))
    }
}

impl From<SignUpRefusal> for Error {
    fn from(refusal: SignUpRefusal) -> Self {
        match refusal {
            SignUpRefusal::Taken => Self::Taken,
            SignUpRefusal::TooMany { wait } => Self::TooMany(wait),
            SignUpRefusal::Gate(refusal) => Self::Gate(refusal),
        }
    }
}

impl From<Error> for PageError {
    fn from(error: Error) -> Self {
        match error {
            Error::Trouble(trouble) => Self::Trouble(trouble),
            other => Self::BadLink(BadField::new("the request was refused:", other.usual().1)),
        }
    }
}
