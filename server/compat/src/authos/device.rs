use axum::{
    Json,
    http::{StatusCode, header, request::Parts},
};
use postern_engine::{
    OutcomeExt,
    flows::{
        device,
        device::{Device, LookupRefusal, PollRefusal},
        tokens::Delivered,
    },
    policy::client::{ClientAction, ClientRefusal, ClientRequest, ScopeRequest},
    records::apps::GrantType,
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
    API,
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
    let named =
        engine.apps.find_by_slug(API, &org.trim().to_ascii_lowercase(), service.trim()).await?;
    let app = named
        .filter(|app| app.id.as_str() == client_id.trim())
        .ok_or_else(|| Error::bad("Invalid client_id for this organization and service"))?;
    let action = ClientAction::AuthorizeDevice { scope: ScopeRequest::default() };
    let authorized = engine.client_policy.authorize(ClientRequest::for_app(API, app, action)).await;
    let client = authorized.map_refusal(|refusal| match refusal {
        ClientRefusal::GrantNotAllowed(_) => {
            Error::bad("Device activation URI not configured for this service")
        }
        other => other.into(),
    })?;
    let (device_code, user_code) = engine.device_flow.start_device_request(&client).await?;
    Ok(Json(DeviceCodes {
        device_code: device_code.expose().to_owned(),
        user_code: user_code.into(),
        verification_uri: activation_url(engine, client.app()),
        expires_in: API.device_code_lifetime.as_secs(),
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
        .providers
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
        Ok(shown) => {
            engine.device_flow.device_by_user_code(&shown, caller).await.catch_refusal()?
        }
        Err(_) => engine
            .device_flow
            .device_by_device_code(&code.trim().into(), caller)
            .await
            .catch_refusal()?,
    };
    match found {
        Ok(device) if device.access.api == API.name => {
            Some(device).filter(Device::is_waiting).ok_or_else(decided)
        }
        Ok(_) | Err(LookupRefusal::Unknown) => Err(Error::bad("Invalid user code")),
        Err(LookupRefusal::Expired) => Err(EXPIRED),
        Err(LookupRefusal::TooManyGuesses { retry_at }) => {
            Err(Error::TooMany(retry_at.since(engine.clock.now())))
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
    let engine = call.engine();
    let request = ClientRequest::new(API, &client_id, ClientAction::token(GrantType::DeviceCode));
    let client = engine.client_policy.authorize(request).await.map_refusal(|_| invalid())?;
    let polled = engine.device_flow.poll_device(&client, &device_code.into(), call.caller()).await;
    let tokens = polled.map_refusal(|refusal| match refusal {
        PollRefusal::Pending | PollRefusal::SlowDown => Error::unauthorized("Not authorized"),
        PollRefusal::Denied => Error::forbidden("The request was denied"),
        PollRefusal::Expired => EXPIRED,
        PollRefusal::Invalid => invalid(),
    })?;
    Ok(Json(sign(engine, &Delivered { tokens, redirect_uri: None })?.body()))
}
