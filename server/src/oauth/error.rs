use std::sync::Arc;

use axum::{
    Json,
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use postern_engine::{Fault, apps::Paused};
use postern_models::replies::{butterbase::ControlProblem, oidc::OidcError};

use crate::http::{Site, fields::BadField, trouble::Trouble};

const LONGEST_DESCRIPTION: usize = 400;

pub(crate) enum Error {
    Refused(Refusal),
    Trouble(Trouble),
}

/// An OAuth error, with a description that tells the developer what to change.
pub(crate) struct Refusal {
    pub(crate) code: &'static str,
    pub(crate) description: String,
    /// The scheme for `WWW-Authenticate`.
    challenge: Option<&'static str>,
}

impl Error {
    pub(crate) fn new(code: &'static str, description: impl ToString) -> Self {
        Self::Refused(Refusal::new(code, description))
    }

    pub(crate) fn invalid_request(description: impl ToString) -> Self {
        Self::new("invalid_request", description)
    }

    pub(crate) fn challenging(self, scheme: &'static str) -> Self {
        match self {
            Self::Refused(refusal) => Self::Refused(Refusal { challenge: Some(scheme), ..refusal }),
            trouble => trouble,
        }
    }
}

impl Refusal {
    /// Keeps to the characters that RFC 6749 allows, since a description may quote the caller.
    pub(crate) fn new(code: &'static str, description: impl ToString) -> Self {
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
                .take(LONGEST_DESCRIPTION)
                .map(allowed)
                .collect(),
            challenge: None,
        }
    }

    fn body(&self) -> Json<OidcError> {
        Json(OidcError::Refused { error: self.code, error_description: self.description.clone() })
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let refusal = match self {
            Self::Refused(refusal) => refusal,
            Self::Trouble(trouble) => return trouble.into_response(),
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

pub(crate) fn word_trouble(trouble: Trouble, _: &Arc<Site>, _: &Parts) -> Response {
    if let Trouble::Paused = trouble {
        let code = "APP_PAUSED";
        let error = ControlProblem {
            code,
            message: trouble.to_string(),
            remediation: "Ask its owner to resume it.",
        };
        return (trouble.status(), Json(OidcError::Paused { code, error })).into_response();
    }
    (trouble.status(), Refusal::new(trouble.oauth_code(), trouble).body()).into_response()
}

impl From<BadField> for Error {
    fn from(field: BadField) -> Self {
        Self::invalid_request(format!("{field}."))
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Trouble(fault.into())
    }
}

impl From<Paused> for Error {
    fn from(_: Paused) -> Self {
        Self::Trouble(Trouble::Paused)
    }
}
