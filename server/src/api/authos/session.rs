//! The four kinds of JWT, and the routes that take one further or end it.

use axum::{
    Json,
    response::{NoContent, Response},
};
use postern_app::pages::MessagePage;
use postern_engine::{
    Engine, Fault,
    apps::App,
    factors::FactorRefusal,
    login::{Finish, GateRefusal},
    tokens::{ActiveGrant, Delivered, GrantRefusal},
};
use postern_models::{
    authos::SecondFactor,
    direct::Refresh,
    replies::{Tokens, authos::Standing},
};
use serde_json::json;

use super::{DOOR, device};
use crate::{
    api::{
        Call,
        direct::{
            Ending, Error,
            tokens::{Bearer, Pair},
        },
    },
    pages::Visit,
};

pub(super) const PREAUTH_PREFIX: &str = "preauth_token_";

/// What the contract calls having no plan.
pub(super) const NO_PLAN: &str = "free";

pub(super) fn standing(engine: &Engine, app: &App, grant: &ActiveGrant) -> Standing {
    if app.is_account() {
        let org = grant.access.organization.clone();
        let is_platform_owner = org.is_none() && engine.is_operator(&grant.user.email);
        return Standing {
            is_platform_owner,
            org,
            service: None,
            plan: None,
            features: Vec::new(),
        };
    }
    Standing {
        is_platform_owner: false,
        org: app.organization.clone(),
        service: Some(app.slug.clone()),
        plan: Some(grant.standing.plan.as_deref().unwrap_or(NO_PLAN).to_owned()),
        features: grant.standing.features.clone(),
    }
}

pub(super) fn sign(
    engine: &Engine,
    Delivered { app, issuance, .. }: &Delivered,
) -> Result<Pair, Fault> {
    let mut claims = json!(standing(engine, app, &issuance.grant));
    claims["kid"] = issuance.signer.key_id().into();
    Pair::sign(engine, issuance, claims)
}

pub(super) async fn ending_of(call: &Call, finish: &Finish) -> Result<Ending, Error> {
    call.ending_of(DOOR, finish, json!({ "mfa_required": true })).await
}

pub(super) fn hand_over(visit: &Visit, delivered: &Delivered) -> Result<Response, Fault> {
    let Some(uri) = &delivered.redirect_uri else {
        let language = visit.language();
        let page = MessagePage {
            title: language.signed_in_title(),
            advice: language.close_page(),
            ..MessagePage::default()
        };
        return Ok(visit.render(&delivered.app.brand, language, page));
    };
    Ok(sign(&visit.site.engine, delivered)?.send_to(uri, &[]))
}

pub(super) async fn verify_mfa(call: Call) -> Result<Response, Error> {
    let (engine, SecondFactor { preauth_token, code, device_code_id }) =
        (call.engine(), call.filled()?);
    let stale = || Error::bad("Invalid pre-auth token");
    let pending = engine
        .pending_in(DOOR, preauth_token.trim().trim_start_matches(PREAUTH_PREFIX))
        .await?
        .ok_or_else(stale)?;
    // Before the code, which works only once.
    let device = match device_code_id {
        Some(id) => Some(device::waiting(&call, &id).await?),
        None => None,
    };
    let finish =
        call.give_second_factor(&pending, &code).await?.map_err(|refusal| match refusal {
            FactorRefusal::Locked { until } => Error::TooManyOf(
                "Too many failed attempts. Please try again later.",
                until.since(engine.now()),
            ),
            FactorRefusal::Gate(refusal) => refusal.into(),
            FactorRefusal::Closed => stale(),
            _ => Error::bad("Invalid MFA code"),
        })?;
    let delivered = call.tokens_of(DOOR, &finish).await?;
    let body = sign(engine, &delivered)?.body();
    if let Some(device) = device {
        let owner = engine
            .open_account_with(&delivered.app, delivered.issuance.grant, call.caller())
            .await??;
        engine
            .approve_device(&device, &owner, call.caller())
            .await??
            .then_some(())
            .ok_or_else(device::decided)?;
    }
    Ok(call.reply(&finish, body))
}

pub(super) async fn refresh(call: Call) -> Result<Json<Tokens>, Error> {
    let (Refresh { refresh_token }, invalid) =
        (call.filled()?, || Error::unauthorized("Invalid refresh token"));
    let (token, app) = call.refresh_token(DOOR, &refresh_token).await?.ok_or_else(invalid)?;
    if call.engine().has_expired(&token).await? {
        return Err(Error::unauthorized("Refresh token expired"));
    }
    let delivered = call.refresh(DOOR, token, app).await?.map_err(|refusal| match refusal {
        GrantRefusal::Gate(refusal @ GateRefusal::OrganizationSuspended) => refusal.into(),
        _ => invalid(),
    })?;
    Ok(Json(sign(call.engine(), &delivered)?.body()))
}

pub(super) async fn log_out(call: Call) -> Result<NoContent, Error> {
    let Bearer { app, grant } = call.user(DOOR).await?;
    call.engine().revoke_grant(DOOR, &app, &grant.id, call.caller()).await?;
    Ok(NoContent)
}
