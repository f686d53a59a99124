use axum::http::StatusCode;
use postern_engine::{
    Engine,
    login::{AccessDenial, Step},
};
use postern_models::Method;
use serde_json::{Value, json};

use super::replies::{KeymasterError, KeymasterProblem};
use crate::direct::Error;

pub(super) fn format_error(error: &Error, _: &Engine) -> (StatusCode, Value) {
    let (status, usual) = error.usual();
    let text = |text: &str| KeymasterProblem::Text(text.to_owned());
    let detail = match error {
        _ if status == StatusCode::TOO_MANY_REQUESTS => {
            let detail = if matches!(error, Error::TooManyWithMessage(..)) {
                usual
            } else {
                "rate_limited".to_owned()
            };
            return (
                status,
                json!(KeymasterError::TooMany {
                    error: "rate_limited",
                    detail,
                    retry_after: error.retry_after()
                }),
            );
        }
        Error::StepRequired(Step::SetUp, url) => KeymasterProblem::SetUp {
            error: "2fa_required",
            message: usual,
            setup_url: url.clone(),
        },
        Error::StepRequired(_, url) => KeymasterProblem::Verify {
            error: "verification_required",
            message: usual,
            url: url.clone(),
        },
        Error::MethodOff(Method::Password) => text("Password login not enabled"),
        Error::Denied(AccessDenial::NotInvited) => text("You do not have access"),
        Error::Denied(AccessDenial::AwaitsApproval) => {
            text("Your account is pending: it awaits approval by an admin of this app")
        }
        Error::Denied(
            AccessDenial::Suspended
            | AccessDenial::NotEnrolled
            | AccessDenial::OrganizationSuspended,
        ) => text("Account suspended"),
        _ => text(&usual),
    };
    (status, json!(KeymasterError::Refused { detail }))
}
