use std::{sync::Arc, time::Duration};

use aide::OperationOutput;
use axum::{
    Json,
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use postern_engine::{InternalError, flows::mfa::FactorRefusal, policy::access::AccessDenial};
use postern_locales::Language;
use postern_web::{
    http::{AppState, error::HttpError, fields::BadField},
    pages::{PageError, RequestContext},
    time::seconds_to_wait,
};

use super::replies::AuthagonalError;

pub(super) enum Error {
    Refused {
        status: StatusCode,
        code: &'static str,
        message: String,
        retry_after: Option<Duration>,
    },
    /// The user must continue on the page at `url`.
    RedirectTo {
        status: StatusCode,
        code: &'static str,
        message: &'static str,
        url: String,
    },
    HttpError(HttpError),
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
        Self::RedirectTo {
            status: StatusCode::FORBIDDEN,
            code: "verification_required",
            message: "Send the user to redirectUrl for one more step.",
            url,
        }
    }

    pub(super) fn invalid_setup_token() -> Self {
        Self::bad("invalid_setup_token", "The setup token is unknown, used or expired.")
    }

    /// Converts a refused second factor into an error. `status` is used for a wrong code or
    /// passkey, and `passkey_code` is the error code for a wrong passkey.
    pub(super) fn of_factor(
        ctx: &RequestContext,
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
            FactorRefusal::Locked { until } => Self::wait(
                StatusCode::LOCKED,
                "locked_out",
                until.since(ctx.state.engine.clock.now()),
            ),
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
            FactorRefusal::Denied(refusal) => refusal.into(),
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

impl OperationOutput for Error {
    type Inner = ();
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        match self {
            Self::HttpError(http_error) => http_error.into_response(),
            Self::RedirectTo { status, code, message, url } => (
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

pub(super) fn format_http_error(http_error: HttpError, _: &Arc<AppState>, _: &Parts) -> Response {
    Error::new(http_error.status(), http_error.code(), http_error).into_response()
}

impl From<BadField> for Error {
    fn from(field: BadField) -> Self {
        Self::bad("invalid_request", field)
    }
}

impl From<AccessDenial> for Error {
    fn from(refusal: AccessDenial) -> Self {
        let (code, message) = match refusal {
            AccessDenial::EmailUnverified => {
                ("email_not_confirmed", "Open the link in the sign-up's mail first.")
            }
            AccessDenial::AwaitsApproval => {
                ("approval_pending", "This account waits for an admin's approval.")
            }
            AccessDenial::NotInvited => {
                ("invite_required", "This app needs an invite. Send the user to /invite.")
            }
            AccessDenial::Blocked => {
                ("login_blocked", "This login looks suspicious. Contact support.")
            }
            _ => ("account_disabled", "This account may not use this app."),
        };
        Self::new(StatusCode::FORBIDDEN, code, message)
    }
}

impl From<InternalError> for Error {
    fn from(error: InternalError) -> Self {
        Self::HttpError(error.into())
    }
}

impl From<PageError> for Error {
    fn from(error: PageError) -> Self {
        match error {
            PageError::NoApp(field) | PageError::BadLink(field) | PageError::BadForm(field) => {
                field.into()
            }
            PageError::RedirectTo(_) => Self::not_authenticated(),
            PageError::HttpError(http_error) => Self::HttpError(http_error),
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
