//! The token endpoint, and the endpoint that starts the device flow.

use axum::Json;
use postern_engine::{
    apps::{App, GrantType, redirect},
    device,
    device::PollRefusal,
    secrets::Secret,
    tokens::{Access, CodeExchange, GrantRefusal, RefreshToken},
};
use postern_web::{
    api::input::{Form, Input, UrlEncoded},
    pages::activation_url,
};

use super::{API, access, claims, client::Call, error::Error};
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
    let app = call.authenticate(&client).await?;
    access::require_grant(&app, grant)?;
    // Box the larger futures, so that they do not increase the size of the future for client
    // credentials.
    match grant {
        GrantType::AuthorizationCode => {
            Box::pin(exchange_code(&call, &app, &code_grant, &scope)).await
        }
        GrantType::RefreshToken => Box::pin(refresh(&call, &app, &refresh_grant, &scope)).await,
        GrantType::ClientCredentials => issue_to_app(&call, &app, &scope).await,
        GrantType::DeviceCode => Box::pin(poll_device(&call, &app, &device_grant)).await,
    }
    .map(Json)
}

async fn exchange_code(
    call: &Call,
    app: &App,
    form: &GrantForm<CodeGrant>,
    scope: &Form<AccessFields>,
) -> Result<TokenReply, Error> {
    let engine = &call.state.engine;
    let CodeGrant { code, redirect_uri, code_verifier } = form.read()?;
    access::scopes_for_user(app, &scope.read()?)?;
    let verifier = code_verifier.map(CodeVerifier::try_from).transpose();
    let verifier = verifier
        .map_err(|invalid| Error::new("invalid_grant", format!("code_verifier {invalid}.")))?;
    let exchange = CodeExchange {
        api: API,
        app,
        code: code.into(),
        redirect_uri: &redirect_uri,
        verifier: verifier.map(Secret::from),
    };
    let (issuance, binding) = engine
        .exchange_code(exchange, &call.caller)
        .await?
        .map_err(|refusal| format_error(&refusal, "code"))?;
    Ok(claims::sign_for_user(engine, app, &issuance, binding.nonce.as_deref())?)
}

async fn refresh(
    call: &Call,
    app: &App,
    form: &GrantForm<RefreshGrant>,
    scope: &Form<AccessFields>,
) -> Result<TokenReply, Error> {
    let engine = &call.state.engine;
    let RefreshGrant { refresh_token } = form.read()?;
    let scopes = access::scopes_for_user(app, &scope.read()?)?;
    let refuse = |refusal| format_error(&refusal, "refresh token");
    let token =
        RefreshToken::read(API, &refresh_token).ok_or_else(|| refuse(GrantRefusal::Invalid))?;
    let issuance =
        engine.refresh(API, app, token, scopes.as_deref(), &call.caller).await?.map_err(refuse)?;
    Ok(claims::sign_for_user(engine, app, &issuance, None)?)
}

async fn issue_to_app(
    call: &Call,
    app: &App,
    scope: &Form<AccessFields>,
) -> Result<TokenReply, Error> {
    let scopes = access::scopes_for_app(app, &scope.read()?)?;
    let signer = call.state.engine.app_token_signer(API, app).await?;
    let signer = signer.ok_or_else(|| {
        Error::new("unauthorized_client", "The client's organization is suspended.")
    })?;
    Ok(claims::sign_for_app(&call.state.engine, app, &signer, &scopes)?)
}

async fn poll_device(
    call: &Call,
    app: &App,
    form: &GrantForm<DeviceGrant>,
) -> Result<TokenReply, Error> {
    let engine = &call.state.engine;
    let DeviceGrant { device_code } = form.read()?;
    let issuance = engine.poll_device(API, app, &device_code.into(), &call.caller).await?.map_err(
        |refusal| match refusal {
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
        },
    )?;
    Ok(claims::sign_for_user(engine, app, &issuance, None)?)
}

pub(super) async fn authorize_device(
    call: Call,
    client: Form<ClientFields>,
    scope: Form<AccessFields>,
) -> Result<Json<DeviceReply>, Error> {
    let engine = &call.state.engine;
    let app = call.authenticate(&client).await?;
    access::require_grant(&app, GrantType::DeviceCode)?;
    let scopes = access::scopes_for_user(&app, &scope.read()?)?.unwrap_or_default();
    let (device_code, user_code) =
        engine.start_device_request(&app, &Access::new(API, scopes)).await?;
    let page = activation_url(engine, &app);
    Ok(Json(DeviceReply {
        device_code: device_code.expose().to_owned(),
        verification_uri_complete: redirect::with_query(&page, [("user_code", user_code.as_str())]),
        verification_uri: page,
        user_code: user_code.into(),
        expires_in: device::lifetime_at(API).as_secs(),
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
