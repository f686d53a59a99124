//! The four kinds of AuthOS JWT, and the endpoints for MFA verification, refresh and logout.

use axum::{
    Json,
    response::{NoContent, Response},
};
use postern_app::pages::MessagePage;
use postern_engine::{
    Engine, InternalError, OutcomeExt,
    flows::{
        destination::LoginResult,
        mfa::FactorRefusal,
        tokens::{ActiveGrant, Delivered, GrantRefusal},
    },
    policy::access::AccessDenial,
    records::apps::App,
};
use postern_web::pages::RequestContext;
use serde_json::json;

use super::{API, device, replies::Entitlements, requests::SecondFactor};
use crate::direct::{
    Body, Call, Error, LoginOutcome,
    replies::Tokens,
    requests::Refresh,
    tokens::{Bearer, Pair},
};

pub(super) const PREAUTH_PREFIX: &str = "preauth_token_";

/// The plan name that the contract uses when there is no plan.
pub(super) const NO_PLAN: &str = "free";

pub(super) fn entitlements(engine: &Engine, app: &App, grant: &ActiveGrant) -> Entitlements {
    if app.is_account() {
        let org = grant.access.organization.clone();
        let is_platform_owner = org.is_none() && engine.directory.is_operator(&grant.user.email);
        return Entitlements {
            is_platform_owner,
            org,
            service: None,
            plan: None,
            features: Vec::new(),
        };
    }
    Entitlements {
        is_platform_owner: false,
        org: app.organization.clone(),
        service: Some(app.slug.clone()),
        plan: Some(grant.entitlements.plan.as_deref().unwrap_or(NO_PLAN).to_owned()),
        features: grant.entitlements.features.clone(),
    }
}

pub(super) fn sign(
    engine: &Engine,
    Delivered { tokens, .. }: &Delivered,
) -> Result<Pair, InternalError> {
    let mut claims = json!(entitlements(engine, tokens.app(), tokens.grant()));
    claims["kid"] = tokens.key_id().into();
    Pair::sign(tokens, claims)
}

pub(super) async fn login_outcome(
    call: &Call,
    result: &LoginResult,
) -> Result<LoginOutcome, Error> {
    call.login_outcome(API, result, json!({ "mfa_required": true })).await
}

pub(super) fn deliver_tokens(
    ctx: &RequestContext,
    delivered: &Delivered,
) -> Result<Response, InternalError> {
    let Some(uri) = &delivered.redirect_uri else {
        let language = ctx.language();
        let page = MessagePage {
            title: language.signed_in_title(),
            advice: language.close_page(),
            ..MessagePage::default()
        };
        return Ok(ctx.render(&delivered.tokens.app().brand, language, page));
    };
    Ok(sign(&ctx.state.engine, delivered)?.send_to(uri, &[]))
}

pub(super) async fn verify_mfa(call: Call, body: Body<SecondFactor>) -> Result<Response, Error> {
    let engine = call.engine();
    let SecondFactor { preauth_token, code, device_code_id } = body.read()?;
    let stale = || Error::bad("Invalid pre-auth token");
    let pending = engine
        .pending_logins
        .find_by_jwt(API, preauth_token.trim().trim_start_matches(PREAUTH_PREFIX))
        .await?
        .ok_or_else(stale)?;
    // Look up the device first, so that a failed lookup does not consume the single-use MFA code.
    let device = match device_code_id {
        Some(id) => Some(device::waiting(&call, &id).await?),
        None => None,
    };
    let result =
        call.give_second_factor(&pending, &code).await.map_refusal(|refusal| match refusal {
            FactorRefusal::Locked { until } => Error::TooManyWithMessage(
                "Too many failed attempts. Please try again later.",
                until.since(engine.clock.now()),
            ),
            FactorRefusal::Denied(refusal) => refusal.into(),
            FactorRefusal::Closed => stale(),
            _ => Error::bad("Invalid MFA code"),
        })?;
    let delivered = call.tokens_of(API, &result).await?;
    let body = sign(engine, &delivered)?.body();
    if let Some(device) = device {
        let owner = engine
            .account_access
            .open_account_with(
                &delivered.tokens.app().clone(),
                delivered.tokens.into_grant(),
                call.caller(),
            )
            .await?;
        engine
            .device_flow
            .approve_device(&device, &owner, call.caller())
            .await?
            .then_some(())
            .ok_or_else(device::decided)?;
    }
    Ok(call.reply(&result, body))
}

pub(super) async fn refresh(call: Call, body: Body<Refresh>) -> Result<Json<Tokens>, Error> {
    let Refresh { refresh_token } = body.read()?;
    let invalid = || Error::unauthorized("Invalid refresh token");
    let (token, app) = call.refresh_token(API, &refresh_token).await?.ok_or_else(invalid)?;
    if call.engine().grants.has_expired(&token).await? {
        return Err(Error::unauthorized("Refresh token expired"));
    }
    let delivered = call.refresh(API, token, app).await.map_refusal(|refusal| match refusal {
        GrantRefusal::Denied(refusal @ AccessDenial::OrganizationSuspended) => refusal.into(),
        _ => invalid(),
    })?;
    Ok(Json(sign(call.engine(), &delivered)?.body()))
}

pub(super) async fn log_out(call: Call) -> Result<NoContent, Error> {
    let Bearer { app, grant } = call.user(API).await?;
    call.revoke(API, app, &grant.id).await?;
    Ok(NoContent)
}
