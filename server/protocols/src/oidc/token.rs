//! The token endpoint, and the endpoint that starts the device flow.

use axum::Json;
use postern_engine::{
    OutcomeExt,
    base::{redirect, secrets::Secret},
    flows::{
        device,
        device::PollRefusal,
        tokens::{CodeExchange, GrantRefusal},
    },
    policy::client::{AuthorizedClient, ClientAction},
    records::{apps::GrantType, grants::RefreshToken},
};
use postern_web::{
    api::input::{Form, Input, UrlEncoded},
    pages::activation_url,
};

use super::{API, claims, client::Call, error::Error};
use crate::oauth::{
    GRANT_TYPES,
    replies::{DeviceReply, TokenReply},
    requests::{
        AccessFields, ClientFields, CodeGrant, CodeVerifier, DeviceGrant, RefreshGrant,
        TokenRequest,
    },
};

/// The fields that only one grant type requires.
type GrantForm<T> = Input<T, UrlEncoded, false>;

pub(super) async fn issue(
    call: Call,
    client: Form<ClientFields>,
    request: Form<TokenRequest>,
    scope: Form<AccessFields>,
    code_grant: GrantForm<CodeGrant>,
    refresh_grant: GrantForm<RefreshGrant>,
    device_grant: GrantForm<DeviceGrant>,
) -> Result<Json<TokenReply>, Error> {
    let TokenRequest { grant_type } = request.read()?;
    let Some((_, grant)) = GRANT_TYPES.into_iter().find(|(name, _)| *name == grant_type) else {
        let names = GRANT_TYPES.map(|(name, _)| name).join(", ");
        return Err(Error::new(
            "unsupported_grant_type",
            format!("grant_type must be one of: {names}."),
        ));
    };
    // A device has named its scopes already, when it started.
    let asked = (grant != GrantType::DeviceCode).then(|| scope.read()).transpose()?;
    let scope = asked.as_ref().map(AccessFields::request).unwrap_or_default();
    let client = call.authorize(&client, ClientAction::Token { grant_type: grant, scope }).await?;
    // Box the larger futures, so that they do not increase the size of the future for client
    // credentials.
    match grant {
        GrantType::AuthorizationCode => Box::pin(exchange_code(&call, &client, &code_grant)).await,
        GrantType::RefreshToken => Box::pin(refresh(&call, &client, &refresh_grant)).await,
        GrantType::ClientCredentials => Ok(claims::sign_for_client(&call.state.engine, &client)?),
        GrantType::DeviceCode => Box::pin(poll_device(&call, &client, &device_grant)).await,
    }
    .map(Json)
}

async fn exchange_code(
    call: &Call,
    client: &AuthorizedClient,
    form: &GrantForm<CodeGrant>,
) -> Result<TokenReply, Error> {
    let engine = &call.state.engine;
    let CodeGrant { code, redirect_uri, code_verifier } = form.read()?;

    let verifier = code_verifier.map(CodeVerifier::try_from).transpose();
    let verifier = verifier
        .map_err(|invalid| Error::new("invalid_grant", format!("code_verifier {invalid}.")))?;
    let exchange = CodeExchange {
        client,
        code: code.into(),
        redirect_uri: &redirect_uri,
        verifier: verifier.map(Secret::from),
    };
    let (tokens, binding) = engine
        .tokens
        .exchange_code(exchange, &call.caller)
        .await
        .map_refusal(|refusal| format_error(&refusal, "code"))?;
    Ok(claims::sign_for_user(&tokens, binding.nonce.as_deref())?)
}

async fn refresh(
    call: &Call,
    client: &AuthorizedClient,
    form: &GrantForm<RefreshGrant>,
) -> Result<TokenReply, Error> {
    let engine = &call.state.engine;
    let RefreshGrant { refresh_token } = form.read()?;

    let refuse = |refusal| format_error(&refusal, "refresh token");
    let token =
        RefreshToken::read(API, &refresh_token).ok_or_else(|| refuse(GrantRefusal::Invalid))?;
    let tokens = engine.tokens.refresh(client, token, &call.caller).await.map_refusal(refuse)?;
    Ok(claims::sign_for_user(&tokens, None)?)
}

async fn poll_device(
    call: &Call,
    client: &AuthorizedClient,
    form: &GrantForm<DeviceGrant>,
) -> Result<TokenReply, Error> {
    let engine = &call.state.engine;
    let DeviceGrant { device_code } = form.read()?;
    let tokens = engine
        .device_flow
        .poll_device(client, &device_code.into(), &call.caller)
        .await
        .map_refusal(|refusal| match refusal {
            PollRefusal::Pending => {
                Error::new("authorization_pending", "The user has not decided yet. Keep polling.")
            }
            PollRefusal::SlowDown => {
                Error::new("slow_down", "Polled too soon. Add 5 seconds to the interval.")
            }
            PollRefusal::Denied => Error::new("access_denied", "The request was denied."),
            PollRefusal::Expired => {
                Error::new("expired_token", "The device code has expired. Ask for a new one.")
            }
            PollRefusal::Invalid => format_error(&GrantRefusal::Invalid, "device code"),
        })?;
    Ok(claims::sign_for_user(&tokens, None)?)
}

pub(super) async fn authorize_device(
    call: Call,
    client: Form<ClientFields>,
    scope: Form<AccessFields>,
) -> Result<Json<DeviceReply>, Error> {
    let engine = &call.state.engine;
    let asked = scope.read()?;
    let client =
        call.authorize(&client, ClientAction::AuthorizeDevice { scope: asked.request() }).await?;
    let (device_code, user_code) = engine.device_flow.start_device_request(&client).await?;
    let page = activation_url(engine, client.app());
    Ok(Json(DeviceReply {
        device_code: device_code.expose().to_owned(),
        verification_uri_complete: redirect::with_query(&page, [("user_code", user_code.as_str())]),
        verification_uri: page,
        user_code: user_code.into(),
        expires_in: API.device_code_lifetime.as_secs(),
        interval: device::POLL_INTERVAL.as_secs(),
    }))
}

fn format_error(refusal: &GrantRefusal, token: &str) -> Error {
    let description = match refusal {
        GrantRefusal::WiderScope => {
            return Error::new(
                "invalid_scope",
                "A refresh may name only scopes that were granted.",
            );
        }
        GrantRefusal::Invalid => &format!(
            "The {token} is unknown, expired, used or revoked, or belongs to another client."
        ),
        GrantRefusal::RedirectMismatch => {
            "redirect_uri must be the same as in the authorization request."
        }
        GrantRefusal::WrongVerifier => {
            "code_verifier must match the request's code_challenge; send both or neither."
        }
        GrantRefusal::Rotated => {
            "The refresh token was replaced. Always use the one from the latest reply."
        }
        GrantRefusal::Denied(_) => "The user may no longer use this app.",
    };
    Error::new("invalid_grant", description)
}
