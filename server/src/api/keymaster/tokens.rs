//! A user's tokens.

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use postern_engine::{
    Engine, Fault,
    apps::{App, Paused},
    login::Finish,
    tokens::{Delivered, Delivery, GrantRefusal},
};
use postern_models::{
    direct::Refresh,
    keymaster::{AppId, Verification},
    replies::{
        Tokens,
        keymaster::{KeymasterLogin, Status, Verdict},
    },
};
use serde_json::json;

use super::{DOOR, service};
use crate::{
    api::{
        Call,
        direct::{
            Ending, Error,
            tokens::{Pair, bearer_of, claims_of},
        },
    },
    http::trouble::Trouble,
    pages::Visit,
};

/// To the app's first redirect URI, should a browser take a step of it.
pub(super) fn delivery(app: &App) -> Delivery {
    Delivery::new(DOOR, app.redirect_uris.first().cloned())
}

pub(super) fn sign(
    engine: &Engine,
    Delivered { app, issuance, .. }: &Delivered,
) -> Result<Pair, Fault> {
    let (user, roles) = (&issuance.grant.user, &issuance.grant.standing.roles);
    Pair::sign(
        engine,
        issuance,
        json!({ "aud": app.id, "name": user.name, "roles": roles, "email_verified": user.is_proved }),
    )
}

/// The tokens, or the request for a second factor.
pub(super) async fn answer(call: &Call, finish: &Finish) -> Result<Json<KeymasterLogin>, Error> {
    Ok(Json(match call.ending_of(DOOR, finish, json!({ "purpose": "totp" })).await? {
        Ending::Tokens(delivered) => {
            KeymasterLogin::Tokens(sign(call.engine(), &delivered)?.body())
        }
        Ending::SecondFactor { token, .. } => {
            KeymasterLogin::SecondFactor { status: "totp_required", totp_session: token }
        }
    }))
}

pub(super) fn hand_over(visit: &Visit, delivered: &Delivered) -> Result<Response, Fault> {
    let pair = sign(&visit.site.engine, delivered)?;
    Ok(match &delivered.redirect_uri {
        Some(uri) => pair.send_to(uri, &[]),
        None => Json(pair.body()).into_response(),
    })
}

pub(super) async fn refresh(call: Call) -> Result<Json<Tokens>, Error> {
    let (Refresh { refresh_token }, AppId { app_id }) = (call.filled()?, call.filled()?);
    let invalid = || Error::unauthorized("Invalid or expired refresh token");
    let (token, app) = call.refresh_token(DOOR, &refresh_token).await?.ok_or_else(invalid)?;
    if !app.id.eq_ignore_ascii_case(app_id.trim()) {
        return Err(Error::unauthorized("Token does not belong to this app"));
    }
    let delivered = call.refresh(DOOR, token, app).await?.map_err(|refusal| match refusal {
        GrantRefusal::Gate(refusal) => refusal.into(),
        _ => invalid(),
    })?;
    Ok(Json(sign(call.engine(), &delivered)?.body()))
}

pub(super) async fn revoke(call: Call) -> Result<Json<Status>, Error> {
    if let Ok(Refresh { refresh_token }) = call.body()
        && let Some((token, app)) = call.refresh_token(DOOR, &refresh_token).await?
    {
        call.engine().revoke_grant(DOOR, &app, &token.grant_id(), call.caller()).await?;
    }
    Ok(Json(Status { status: "ok" }))
}

pub(super) async fn verify(call: Call) -> Result<Json<Verdict>, Error> {
    let (engine, Verification { token, audience }) = (call.engine(), call.body()?);
    let checked = async {
        let claims = claims_of(engine, &token).await?.map_err(Error::Token)?;
        let app = match service::holder(engine, &claims).await? {
            Some(app) => app,
            None => bearer_of(engine, DOOR, &claims).await?.map_err(Error::Token)?.app,
        };
        app.require_running().map_err(|Paused| Error::Trouble(Trouble::Paused))?;
        app.id
            .eq_ignore_ascii_case(audience.trim())
            .then_some(claims)
            .ok_or_else(|| Error::bad("Invalid audience"))
    };
    Ok(Json(match checked.await {
        Ok(claims) => Verdict::Valid { valid: true, claims },
        Err(trouble @ Error::Trouble(_)) => return Err(trouble),
        Err(flaw) => Verdict::Invalid { valid: false, error: flaw.usual().1 },
    }))
}
