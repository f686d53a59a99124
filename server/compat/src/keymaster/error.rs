use axum::http::StatusCode;
use postern_engine::{
    Engine,
    policy::access::{AccessDenial, Step},
};
use postern_models::Method;
use serde_json::{Value, json};

use super::replies::{KeymasterError, KeymasterProblem};
use crate::direct::Error;

pub(super) fn format_error(error: &Error, _: &Engine) -> (StatusCode, Value) {
    let (status, default_message) = error.status_and_message();
    let text = |text: &str| KeymasterProblem::Text(text.to_owned());
    let detail = match error {
        _ if status == StatusCode::TOO_MANY_REQUESTS => {
            let detail = if matches!(error, Error::TooManyWithMessage(..)) {
                default_message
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
            message: default_message,
            setup_url: url.clone(),
        },
        Error::StepRequired(_, url) => KeymasterProblem::Verify {
            error: "verification_required",
            message: default_message,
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
        _ => text(&default_message),
    };
    (status, json!(KeymasterError::Refused { detail }))
}
