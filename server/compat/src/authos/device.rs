use axum::{
    Json,
    http::{StatusCode, header, request::Parts},
};
use postern_engine::{
    apps::GrantType,
    device,
    device::{Device, LookupRefusal, PollRefusal},
    tokens::{Access, Delivered},
};
use postern_protocols::oauth::{GRANT_TYPES, requests::TokenRequest};
use postern_web::{
    api::input::{FORM, Input, JSON, Source},
    http::{
        fields::{BadField, Fields},
        header_text,
    },
    pages::activation_url,
};

use super::{
    API, context,
    replies::{DeviceCodes, WaitingDevice},
    requests::{DevicePoll, DeviceRequest, ShownCode},
    session::sign,
};
use crate::direct::{Body, Call, Error, replies::Tokens};

const EXPIRED: Error =
    Error::Coded(StatusCode::BAD_REQUEST, "DEVICE_CODE_EXPIRED", "Device code expired");

pub(super) async fn start(
    call: Call,
    body: Body<DeviceRequest>,
) -> Result<Json<DeviceCodes>, Error> {
    let engine = call.engine();
    let DeviceRequest { client_id, org, service } = body.read()?;
    let named = engine.app_by_slug(API, &org.trim().to_ascii_lowercase(), service.trim()).await?;
    let app = named
        .filter(|app| app.id == client_id.trim())
        .ok_or_else(|| Error::bad("Invalid client_id for this organization and service"))?;
    if !app.may_use(GrantType::DeviceCode) {
        return Err(Error::bad("Device activation URI not configured for this service"));
    }
    let app = context::active(&call, app).await?;
    let (device_code, user_code) =
        engine.start_device_request(&app, &Access::new(API, Vec::new())).await?;
    Ok(Json(DeviceCodes {
        device_code: device_code.expose().to_owned(),
        user_code: user_code.into(),
        verification_uri: activation_url(engine, &app),
        expires_in: device::lifetime_at(API).as_secs(),
        interval: device::POLL_INTERVAL.as_secs(),
    }))
}

pub(super) async fn describe(
    call: Call,
    body: Body<ShownCode>,
) -> Result<Json<WaitingDevice>, Error> {
    let ShownCode { user_code } = body.read()?;
    let Device { app, .. } = waiting(&call, &user_code).await?;
    let available_providers = call
        .engine()
        .providers_of(&app)
        .iter()
        .map(|provider| provider.listed_as().to_owned())
        .collect();
    Ok(Json(WaitingDevice {
        org_slug: app.organization.clone(),
        service_slug: app.slug.clone(),
        available_providers,
    }))
}

/// Finds a pending device authorization by its user code or its device code.
pub(super) async fn waiting(call: &Call, code: &str) -> Result<Device, Error> {
    let engine = call.engine();
    let caller = call.caller();
    let found = match code.parse() {
        Ok(shown) => engine.device_by_user_code(&shown, caller).await?,
        Err(_) => engine.device_by_device_code(&code.trim().into(), caller).await?,
    };
    match found {
        Ok(device) if device.access.api == API => {
            Some(device).filter(Device::is_waiting).ok_or_else(decided)
        }
        Ok(_) | Err(LookupRefusal::Unknown) => Err(Error::bad("Invalid user code")),
        Err(LookupRefusal::Expired) => Err(EXPIRED),
        Err(LookupRefusal::TooManyGuesses { retry_at }) => {
            Err(Error::TooMany(retry_at.since(engine.now())))
        }
    }
}

pub(super) fn decided() -> Error {
    Error::bad("Device already authorized")
}

/// JSON, or the form that standard RFC 8628 clients send.
pub(super) struct JsonOrForm;

impl Source for JsonOrForm {
    const MEDIA_TYPES: &[&str] = &[JSON, FORM];

    fn parse(parts: &Parts, body: &[u8]) -> Result<Fields, BadField> {
        let is_form = header_text(&parts.headers, header::CONTENT_TYPE).contains("form-urlencoded")
            && !body.starts_with(b"{");
        if is_form { Fields::from_form(body) } else { Fields::from_json(body) }
    }
}

pub(super) async fn poll(
    call: Call,
    request: Input<TokenRequest, JsonOrForm>,
    grant: Input<DevicePoll, JsonOrForm>,
) -> Result<Json<Tokens>, Error> {
    let TokenRequest { grant_type } = request.read()?;
    if !GRANT_TYPES.contains(&(grant_type.as_str(), GrantType::DeviceCode)) {
        return Err(Error::bad("Invalid grant type"));
    }
    let DevicePoll { client_id, device_code } = grant.read()?;
    let invalid = || Error::bad("Invalid device code");
    let app = call.engine().app(API, &client_id).await?.ok_or_else(invalid)?;
    let polled = call.engine().poll_device(API, &app, &device_code.into(), call.caller()).await?;
    let issuance = polled.map_err(|refusal| match refusal {
        PollRefusal::Pending | PollRefusal::SlowDown => Error::unauthorized("Not authorized"),
        PollRefusal::Denied => Error::forbidden("The request was denied"),
        PollRefusal::Expired => EXPIRED,
        PollRefusal::Invalid => invalid(),
    })?;
    Ok(Json(sign(call.engine(), &Delivered { app, issuance, redirect_uri: None })?.body()))
}
