use axum::{
    Json,
    http::{StatusCode, header, request::Parts},
};
use postern_engine::{
    OutcomeExt,
    base::redirect,
    flows::device::LookupRefusal,
    policy::{
        access::AccessDenial,
        client::{ClientAction, ClientRequest},
    },
};
use postern_models::{UserCode, decision::Decision};
use postern_web::{
    api::input::{FORM, Input, JSON, Source},
    http::{
        fields::{BadField, Fields},
        header_text,
    },
    pages::{DEVICE_PATH, RequestContext, denial_redirect_url},
};

use super::{API, error::Error, replies::Approved, requests::DeviceApproval};

/// JSON, as Authagonal documents, or the form that Authagonal's own login page sends.
pub(super) struct JsonOrForm;

impl Source for JsonOrForm {
    const MEDIA_TYPES: &[&str] = &[JSON, FORM];

    fn parse(parts: &Parts, body: &[u8]) -> Result<Fields, BadField> {
        let is_json = header_text(&parts.headers, header::CONTENT_TYPE).contains("json");
        let fields = if is_json { Fields::from_json(body) } else { Fields::from_form(body) };
        fields.map(Fields::without_empty)
    }
}

pub(super) async fn approve(
    ctx: RequestContext,
    body: Input<DeviceApproval, JsonOrForm>,
) -> Result<Json<Approved>, Error> {
    let engine = &ctx.state.engine;
    let session = ctx.session().await?.ok_or_else(Error::not_authenticated)?;
    let DeviceApproval { user_code } = body.read()?;
    let invalid = || Error::bad("invalid_user_code", "No device is waiting with this code.");
    let code: UserCode = user_code
        .ok_or_else(|| Error::bad("user_code_required", "userCode is required."))?
        .parse()
        .map_err(|_| invalid())?;

    let device = engine.device_flow.device_by_user_code(&code, &ctx.caller).await.map_refusal(
        |refusal| match refusal {
            LookupRefusal::Unknown => invalid(),
            LookupRefusal::Expired => {
                Error::bad("expired", "The code has expired. Get a new one on the device.")
            }
            LookupRefusal::TooManyGuesses { retry_at } => Error::wait(
                StatusCode::TOO_MANY_REQUESTS,
                "rate_limited",
                retry_at.since(engine.clock.now()),
            ),
        },
    )?;
    let client = ClientRequest::for_app(API, device.app.clone(), ClientAction::SIGN_IN);
    engine.client_policy.authorize(client).await.map_refusal(|_| Error::client_not_found())?;
    match engine
        .device_flow
        .decide_on_device(&device, &session, Decision::Approve, &ctx.caller)
        .await
        .catch_refusal()?
    {
        Ok(true) => Ok(Json(Approved { approved: true })),
        Ok(false) => Err(invalid()),
        Err(AccessDenial::OtherMethod | AccessDenial::SsoRequired | AccessDenial::SignedOut) => {
            Err(Error::not_authenticated())
        }
        Err(AccessDenial::StepRequired) => {
            let page = redirect::with_query(DEVICE_PATH, [("user_code", code.as_str())]);
            Err(Error::verification_required(denial_redirect_url(
                AccessDenial::StepRequired,
                &page,
            )))
        }
        Err(refusal) => Err(refusal.into()),
    }
}
