use axum::{
    Json,
    body::Bytes,
    http::{StatusCode, header},
};
use postern_engine::{apps::redirect, device::LookupRefusal, login::GateRefusal};
use postern_models::{
    UserCode, authagonal::DeviceApproval, oidc::Decision, replies::authagonal::Approved,
};

use super::{DOOR, error::Error};
use crate::{
    http::{fields::Fields, header_text},
    pages::{DEVICE_PATH, Visit, detour_url},
};

/// The document has a JSON body; the original's own login page sends a form.
pub(super) async fn approve(visit: Visit, body: Bytes) -> Result<Json<Approved>, Error> {
    let (engine, session) =
        (&visit.site.engine, visit.session().await?.ok_or_else(Error::not_authenticated)?);
    let is_json = header_text(&visit.headers, header::CONTENT_TYPE).contains("json");
    let DeviceApproval { user_code } =
        if is_json { Fields::from_json(&body) } else { Fields::from_form(&body) }?
            .without_empty()
            .read()?;
    let invalid = || Error::bad("invalid_user_code", "No device is waiting with this code.");
    let code: UserCode = user_code
        .ok_or_else(|| Error::bad("user_code_required", "userCode is required."))?
        .parse()
        .map_err(|_| invalid())?;

    let device =
        engine.device_showing(&code, &visit.caller).await?.map_err(|refusal| match refusal {
            LookupRefusal::Unknown => invalid(),
            LookupRefusal::Expired => {
                Error::bad("expired", "The code has expired. Get a new one on the device.")
            }
            LookupRefusal::TooManyGuesses { retry_at } => Error::wait(
                StatusCode::TOO_MANY_REQUESTS,
                "rate_limited",
                retry_at.since(engine.now()),
            ),
        })?;
    if !device.app.doors.contains(&DOOR) {
        return Err(Error::client_not_found());
    }
    match engine.decide_on_device(&device, &session, Decision::Approve, &visit.caller).await? {
        Ok(true) => Ok(Json(Approved { approved: true })),
        Ok(false) => Err(invalid()),
        Err(GateRefusal::OtherMethod | GateRefusal::SsoRequired | GateRefusal::SignedOut) => {
            Err(Error::not_authenticated())
        }
        Err(GateRefusal::StepOwed) => {
            let page = redirect::with_query(DEVICE_PATH, [("user_code", code.as_str())]);
            Err(Error::verification_required(detour_url(GateRefusal::StepOwed, &page)))
        }
        Err(refusal) => Err(refusal.into()),
    }
}
