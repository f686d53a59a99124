//! Issues, refreshes, revokes and verifies a user's tokens.

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use postern_engine::{
    InternalError, OutcomeExt,
    flows::{
        destination::{Delivery, LoginResult},
        tokens::{Delivered, GrantRefusal},
    },
    policy::client::{ClientAction, ClientRequest},
    records::apps::App,
};
use postern_web::{api::input::JsonBody, pages::RequestContext};
use serde_json::json;

use super::{
    API,
    replies::{KeymasterLogin, Status, Verdict},
    requests::{AppId, Verification},
    service,
};
use crate::direct::{
    Body, Call, Error, LoginOutcome,
    replies::Tokens,
    requests::Refresh,
    tokens::{Pair, bearer_of, claims_of},
};

/// Returns where a login's tokens go. The app's first redirect URI is used if the login continues
/// in a browser.
pub(super) fn delivery(app: &App) -> Delivery {
    Delivery::new(API, app.redirect_uris.first().cloned())
}

pub(super) fn sign(Delivered { tokens, .. }: &Delivered) -> Result<Pair, InternalError> {
    let grant = tokens.grant();
    let claims = json!({
        "aud": tokens.app().id,
        "name": grant.user.name,
        "roles": grant.entitlements.roles,
        "email_verified": grant.user.email_verified,
    });
    Pair::sign(tokens, claims)
}

/// Responds with the tokens, or with a request for a second factor.
pub(super) async fn answer(
    call: &Call,
    result: &LoginResult,
) -> Result<Json<KeymasterLogin>, Error> {
    Ok(Json(match call.login_outcome(API, result, json!({ "purpose": "totp" })).await? {
        LoginOutcome::Tokens(delivered) => KeymasterLogin::Tokens(sign(&delivered)?.body()),
        LoginOutcome::SecondFactor { token, .. } => {
            KeymasterLogin::SecondFactor { status: "totp_required", totp_session: token }
        }
    }))
}

pub(super) fn deliver_tokens(
    _: &RequestContext,
    delivered: &Delivered,
) -> Result<Response, InternalError> {
    let pair = sign(delivered)?;
    Ok(match &delivered.redirect_uri {
        Some(uri) => pair.send_to(uri, &[]),
        None => Json(pair.body()).into_response(),
    })
}

pub(super) async fn refresh(
    call: Call,
    body: Body<Refresh>,
    app_id: Body<AppId>,
) -> Result<Json<Tokens>, Error> {
    let Refresh { refresh_token } = body.read()?;
    let AppId { app_id } = app_id.read()?;
    let invalid = || Error::unauthorized("Invalid or expired refresh token");
    let (token, app) = call.refresh_token(API, &refresh_token).await?.ok_or_else(invalid)?;
    if !app.id.eq_ignore_ascii_case(app_id.trim()) {
        return Err(Error::unauthorized("Token does not belong to this app"));
    }
    let delivered = call.refresh(API, token, app).await.map_refusal(|refusal| match refusal {
        GrantRefusal::Denied(refusal) => refusal.into(),
        _ => invalid(),
    })?;
    Ok(Json(sign(&delivered)?.body()))
}

pub(super) async fn revoke(call: Call, body: JsonBody<Refresh>) -> Result<Json<Status>, Error> {
    if let Ok(Refresh { refresh_token }) = body.read()
        && let Some((token, app)) = call.refresh_token(API, &refresh_token).await?
    {
        call.revoke(API, app, &token.grant_id()).await?;
    }
    Ok(Json(Status { status: "ok" }))
}

pub(super) async fn verify(
    call: Call,
    body: JsonBody<Verification>,
) -> Result<Json<Verdict>, Error> {
    let engine = call.engine();
    let Verification { token, audience } = body.read()?;
    let checked = async {
        let claims = claims_of(engine, &token).await.map_refusal(Error::Token)?;
        let app = match service::holder(engine, &claims).await? {
            Some(app) => app,
            None => bearer_of(engine, API, &claims).await.map_refusal(Error::Token)?.app,
        };
        let request = ClientRequest::for_app(API, app, ClientAction::VerifyToken);
        let client = engine.client_policy.authorize(request).await?;
        client
            .app()
            .id
            .eq_ignore_ascii_case(audience.trim())
            .then_some(claims)
            .ok_or_else(|| Error::bad("Invalid audience"))
    };
    Ok(Json(match checked.await {
        Ok(claims) => Verdict::Valid { valid: true, claims },
        Err(http_error @ Error::HttpError(_)) => return Err(http_error),
        Err(flaw) => Verdict::Invalid { valid: false, error: flaw.status_and_message().1 },
    }))
}
