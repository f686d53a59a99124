use std::{sync::Arc, time::Duration};

use axum::{
    Json,
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use postern_engine::{Fault, factors::FactorRefusal, login::GateRefusal};
use postern_locales::Language;
use postern_models::replies::authagonal::AuthagonalError;

use crate::{
    http::{Site, fields::BadField, trouble::Trouble},
    pages::{PageError, Visit},
    time::seconds_to_wait,
};

pub(super) enum Error {
    Refused {
        status: StatusCode,
        code: &'static str,
        message: String,
        retry_after: Option<Duration>,
    },
    /// The user has to go to this page.
    Detour {
        status: StatusCode,
        code: &'static str,
        message: &'static str,
        url: String,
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

    pub(super) fn verification_required(url: String) -> Self {
        Self::Detour {
            status: StatusCode::FORBIDDEN,
            code: "verification_required",
            message: "Send the user to redirectUrl for one more step.",
            url,
        }
    }

    pub(super) fn invalid_setup_token() -> Self {
        Self::bad("invalid_setup_token", "The setup token is unknown, used or expired.")
    }

    /// `status` is that of a wrong code or passkey, and `passkey_code` names the latter.
    pub(super) fn of_factor(
        visit: &Visit,
        refusal: FactorRefusal,
        status: StatusCode,
        passkey_code: &'static str,
    ) -> Self {
        let english = Language::English;
        match refusal {
            FactorRefusal::Wrong => Self::new(
                status,
                "invalid_code",
                "The code is wrong. For an authenticator app, check its device's clock.",
            ),
            FactorRefusal::Reused => Self::new(status, "invalid_code", english.totp_reused()),
            FactorRefusal::Locked { until } => {
                Self::wait(StatusCode::LOCKED, "locked_out", until.since(visit.site.engine.now()))
            }
            FactorRefusal::BadPasskey(cause) => {
                Self::new(status, passkey_code, format!("The passkey was refused: {cause}."))
            }
            FactorRefusal::UnknownPasskey => {
                Self::new(status, passkey_code, english.passkey_unknown())
            }
            FactorRefusal::Expired | FactorRefusal::Closed => {
                Self::new(status, passkey_code, english.passkey_expired())
            }
            FactorRefusal::AlreadyAdded => Self::new(status, passkey_code, english.already_added()),
            FactorRefusal::TooMany => Self::new(status, passkey_code, english.too_many_passkeys()),
            FactorRefusal::Gate(refusal) => refusal.into(),
        }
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
            Self::Detour { status, code, message, url } => (
                status,
                Json(AuthagonalError {
                    error: code,
                    message: message.to_owned(),
                    redirect_url: Some(url),
                    retry_after: None,
                }),
            )
                .into_response(),
            Self::Refused { status, code, message, retry_after } => {
                let seconds = retry_after.map(seconds_to_wait);
                let body = AuthagonalError {
                    error: code,
                    message,
                    redirect_url: None,
                    retry_after: seconds,
                };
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
    Error::new(trouble.status(), trouble.code(), trouble).into_response()
}

impl From<BadField> for Error {
    fn from(field: BadField) -> Self {
        Self::bad("invalid_request", field)
    }
}

impl From<GateRefusal> for Error {
    fn from(refusal: GateRefusal) -> Self {
        let (code, message) = match refusal {
            GateRefusal::Unproved => {
                ("email_not_confirmed", "Open the link in the sign-up's mail first.")
            }
            GateRefusal::AwaitsApproval => {
                ("approval_pending", "This account waits for an admin's approval.")
            }
            GateRefusal::NotInvited => {
                ("invite_required", "This app needs an invite. Send the user to /invite.")
            }
            GateRefusal::Blocked => {
                ("login_blocked", "This login looks suspicious. Contact support.")
            }
            _ => ("account_disabled", "This account may not use this app."),
        };
        Self::new(StatusCode::FORBIDDEN, code, message)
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
