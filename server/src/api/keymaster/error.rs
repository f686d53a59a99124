use axum::http::StatusCode;
use postern_engine::{
    Engine,
    login::{GateRefusal, Step},
};
use postern_models::Method;
use serde_json::{Value, json};

use crate::api::direct::Error;

pub(super) fn word(error: &Error, _: &Engine) -> (StatusCode, Value) {
    let (status, usual) = error.usual();
    let detail = match error {
        _ if status == StatusCode::TOO_MANY_REQUESTS => {
            let detail =
                if matches!(error, Error::TooManyOf(..)) { &usual } else { "rate_limited" };
            return (
                status,
                json!({ "error": "rate_limited", "detail": detail, "retry_after": error.retry_after() }),
            );
        }
        Error::StepOwed(Step::SetUp, url) => {
            json!({ "error": "2fa_required", "message": usual, "setup_url": url })
        }
        Error::StepOwed(_, url) => {
            json!({ "error": "verification_required", "message": usual, "url": url })
        }
        Error::MethodOff(Method::Password) => json!("Password login not enabled"),
        Error::Gate(GateRefusal::NotInvited) => json!("You do not have access"),
        Error::Gate(GateRefusal::AwaitsApproval) => {
            json!("Your account is pending: it awaits approval by an admin of this app")
        }
        Error::Gate(
            GateRefusal::Suspended | GateRefusal::NotEnrolled | GateRefusal::OrganizationSuspended,
        ) => json!("Account suspended"),
        _ => json!(usual),
    };
    (status, json!({ "detail": detail }))
}
