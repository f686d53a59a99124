use std::sync::Arc;

use aide::OperationOutput;
use axum::{
    Json,
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use postern_engine::{InternalError, policy::client::ClientRefusal, records::apps::ScopeRefusal};
use postern_web::http::{AppState, error::HttpError, fields::BadField};

use super::replies::{ControlProblem, OidcError};

const MAX_DESCRIPTION_LENGTH: usize = 400;

pub enum Error {
    Refused(Refusal),
    HttpError(HttpError),
}

/// An OAuth error, with a description that tells the developer what to change.
pub struct Refusal {
    pub code: &'static str,
    pub description: String,
    /// The scheme for `WWW-Authenticate`.
    challenge: Option<&'static str>,
}

impl Error {
    pub fn new(code: &'static str, description: impl ToString) -> Self {
        Self::Refused(Refusal::new(code, description))
    }

    pub(crate) fn invalid_request(description: impl ToString) -> Self {
        Self::new("invalid_request", description)
    }

    pub(crate) fn challenging(self, scheme: &'static str) -> Self {
        match self {
            Self::Refused(refusal) => Self::Refused(Refusal { challenge: Some(scheme), ..refusal }),
            http_error => http_error,
        }
    }
}

impl Refusal {
    /// Creates a refusal. Replaces characters that RFC 6749 forbids in a description, since it may
    /// quote the caller's input.
    pub fn new(code: &'static str, description: impl ToString) -> Self {
        let allowed = |character| match character {
            '"' => '\'',
            ' '..='~' if character != '\\' => character,
            _ => '?',
        };
        Self {
            code,
            description: description
                .to_string()
                .chars()
                .take(MAX_DESCRIPTION_LENGTH)
                .map(allowed)
                .collect(),
            challenge: None,
        }
    }

    fn body(&self) -> Json<OidcError> {
        Json(OidcError::Refused { error: self.code, error_description: self.description.clone() })
    }
}

impl OperationOutput for Error {
    type Inner = ();
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let refusal = match self {
            Self::Refused(refusal) => refusal,
            Self::HttpError(http_error) => return http_error.into_response(),
        };
        let Refusal { code, description, challenge } = &refusal;
        if *code != "authorization_pending" {
            tracing::warn!(error = code, description, "request refused");
        }
        let status = match *code {
            "invalid_client" | "invalid_token" => StatusCode::UNAUTHORIZED,
            "insufficient_scope" => StatusCode::FORBIDDEN,
            _ => StatusCode::BAD_REQUEST,
        };
        let challenge = challenge.map(|scheme| {
            [(
                header::WWW_AUTHENTICATE,
                format!(
                    r#"{scheme} realm="postern", error="{code}", error_description="{description}""#
                ),
            )]
        });
        (status, challenge, refusal.body()).into_response()
    }
}

pub fn format_http_error(http_error: HttpError, _: &Arc<AppState>, _: &Parts) -> Response {
    if let HttpError::Paused = http_error {
        let code = "APP_PAUSED";
        let error = ControlProblem {
            code,
            message: http_error.to_string(),
            remediation: "Ask its owner to resume it.",
        };
        return (http_error.status(), Json(OidcError::Paused { code, error })).into_response();
    }
    (http_error.status(), Refusal::new(http_error.oauth_code(), http_error).body()).into_response()
}

impl From<BadField> for Error {
    fn from(field: BadField) -> Self {
        Self::invalid_request(format!("{field}."))
    }
}

impl From<InternalError> for Error {
    fn from(error: InternalError) -> Self {
        Self::HttpError(error.into())
    }
}

/// The OAuth error code for a refused client (RFC 6749, 5.2, and RFC 8707, 2).
pub fn error_code(refusal: &ClientRefusal) -> &'static str {
    match refusal {
        ClientRefusal::UnknownClient
        | ClientRefusal::WrongCredential
        | ClientRefusal::NoCredential
        | ClientRefusal::Assertion(_)
        | ClientRefusal::PublicClient => "invalid_client",
        ClientRefusal::GrantNotAllowed(_) | ClientRefusal::OrganizationSuspended => {
            "unauthorized_client"
        }
        ClientRefusal::Scope(ScopeRefusal::OtherResource) => "invalid_target",
        ClientRefusal::Scope(_) => "invalid_scope",
        ClientRefusal::UnregisteredRedirectUri
        | ClientRefusal::MethodNotAllowed(_)
        | ClientRefusal::PkceRequired
        | ClientRefusal::Paused => "invalid_request",
    }
}

impl From<ClientRefusal> for Error {
    fn from(refusal: ClientRefusal) -> Self {
        match refusal {
            ClientRefusal::Paused => Self::HttpError(HttpError::Paused),
            _ => Self::new(error_code(&refusal), refusal),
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
