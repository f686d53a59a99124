//! Service tokens (the client credentials grant) and invite creation.

use std::sync::Arc;

use axum::Json;
use postern_engine::{
    Engine, InternalError,
    apps::{App, Credential, GrantType},
    keys::TokenType,
    limits::Limit,
};
use postern_models::admin::{Invite, NewInvite};
use postern_protocols::{
    oauth,
    oauth::{access, requests::AccessFields},
};
use postern_web::{
    api::{basic_credentials, input::Form, output::Created},
    http::authorization,
};
use serde_json::{Value, json};

use super::{
    API,
    replies::ServiceToken,
    requests::{InviteOrder, ServiceRequest},
};
use crate::direct::{Body, Call, Error, tokens::bearer_of};

const KIND: &str = "service";
const MAY_INVITE: &str = "invites:create";

pub(super) async fn issue(
    call: Call,
    request: Form<ServiceRequest>,
    scope: Form<AccessFields>,
) -> Result<Json<ServiceToken>, Error> {
    let engine = call.engine();
    let ServiceRequest { grant_type, client_id, client_secret } = request.read()?;
    if grant_type.as_deref() != Some("client_credentials") {
        return Err(Error::bad("unsupported_grant_type"));
    }
    let in_form = client_id
        .zip(client_secret)
        .map(|(id, secret)| (id, Credential::Secret(vec![secret.into()])));
    let unknown = || Error::unauthorized("invalid_client");
    let (id, credential) = in_form
        .or_else(|| basic_credentials(authorization(&call.ctx.headers, "Basic")?))
        .ok_or_else(unknown)?;
    // Unknown app ids share one rate limit counter, so that made-up ids do not each create a
    // database row.
    let known = engine.app(API, &id).await?.map(|app| app.id.clone()).unwrap_or_default();
    call.limit_by(Limit::KEYMASTER_SERVICE_TOKEN, &format!("{known} {}", call.caller().source()))
        .await?;
    let app = engine.authenticate_app(API, &id, credential).await?.map_err(|_| unknown())?;
    let asked = scope.read()?;
    let scopes = access::require_grant(&app, GrantType::ClientCredentials)
        .and_then(|()| access::scopes_for_app(&app, &asked));
    let scope = scopes.map_err(format_error)?.join(" ");
    let signer = engine.app_token_signer(API, &app).await?.ok_or_else(unknown)?;

    let now = engine.now();
    let lifetime = app.access_lifetime_at(API);
    let claims = json!({
        "iss": engine.issuer(), "sub": app.id, "scope": scope, "token_type": KIND,
        "iat": now.seconds(), "exp": (now + lifetime).seconds(), "jti": engine.ambient().uuid(),
    });
    Ok(Json(ServiceToken {
        access_token: signer.sign(TokenType::Jwt, &claims)?,
        token_type: "bearer",
        expires_in: lifetime.as_secs(),
        scope,
    }))
}

/// Returns the app if `claims` are those of a service token that is still active.
pub(super) async fn holder(
    engine: &Engine,
    claims: &Value,
) -> Result<Option<Arc<App>>, InternalError> {
    let text = |name: &str| claims[name].as_str().unwrap_or_default();
    match engine.app(API, text("sub")).await? {
        Some(app)
            if text("token_type") == KIND
                && engine.is_app_token_active(&app, text("jti")).await? =>
        {
            Ok(Some(app))
        }
        _ => Ok(None),
    }
}

pub(super) async fn invite(call: Call, body: Body<InviteOrder>) -> Result<Created<Invite>, Error> {
    let engine = call.engine();
    let claims = call.claims().await?;
    let (app, grant) = match holder(engine, &claims).await? {
        Some(app) => (app, None),
        None => bearer_of(engine, API, &claims)
            .await?
            .map(|bearer| (bearer.app, Some(bearer.grant)))
            .map_err(Error::Token)?,
    };
    let InviteOrder { app_id, email, roles, uses, expires_in } = body.read()?;
    if app_id.is_some_and(|id| !id.trim().eq_ignore_ascii_case(&app.id)) {
        return Err(Error::forbidden("Token does not belong to this app"));
    }
    let new = NewInvite { email, roles, uses, expires_in, language: None, plan: None };
    let has_scope = claims["scope"]
        .as_str()
        .is_some_and(|scopes| scopes.split(' ').any(|scope| scope == MAY_INVITE));
    let invite = match grant {
        Some(grant) => engine.invite_as_user(app, &grant, new, call.caller()).await?,
        None if has_scope && app.may_ask_for(MAY_INVITE) => {
            engine.invite_as_app(app, new, call.caller()).await?
        }
        None => return Err(Error::forbidden("The service token lacks the scope invites:create")),
    };
    Ok(Created(invite))
}

fn format_error(error: oauth::Error) -> Error {
    match error {
        oauth::Error::Refused(refusal) => {
            Error::bad(format!("{}: {}", refusal.code, refusal.description))
        }
        oauth::Error::HttpError(http_error) => Error::HttpError(http_error),
    }
}
