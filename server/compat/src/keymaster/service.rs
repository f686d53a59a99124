//! Service tokens (the client credentials grant) and invite creation.

use std::sync::Arc;

use axum::Json;
use postern_engine::{
    Engine, InternalError, OutcomeExt,
    admin::types::{Invite, NewInvite},
    policy::client::{ClientAction, ClientRefusal, ClientRequest, Credential},
    records::apps::{App, GrantType},
};
use postern_protocols::{oauth, oauth::requests::AccessFields};
use postern_web::{
    api::{basic_credentials, input::Form, output::Created},
    http::authorization,
};
use serde_json::{Value, json};

use super::{
    API, profile,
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
    let known = engine.apps.find(API, &id).await?.map(|app| app.id.to_string()).unwrap_or_default();
    call.limit_by(profile::SERVICE_TOKEN, &format!("{known} {}", call.caller().source())).await?;
    let asked = scope.read()?;
    let action =
        ClientAction::Token { grant_type: GrantType::ClientCredentials, scope: asked.request() };
    let request = ClientRequest { credential, ..ClientRequest::new(API, &id, action) };
    let client = engine.client_policy.authorize(request).await.map_refusal(|refusal| {
        match (oauth::error_code(&refusal), refusal) {
            ("invalid_client", _) | (_, ClientRefusal::OrganizationSuspended) => unknown(),
            (_, refusal) => format_error(refusal.into()),
        }
    })?;
    let scope = client.scopes().unwrap_or_default().join(" ");
    let claims = json!({ "scope": scope, "token_type": KIND });
    let token = engine.token_issuer.issue_to_client(&client, &claims)?;
    Ok(Json(ServiceToken {
        access_token: token.jwt,
        token_type: "bearer",
        expires_in: token.expires_in.unsigned_abs(),
        scope,
    }))
}

/// Returns the app if `claims` are those of a service token that is still active.
pub(super) async fn holder(
    engine: &Engine,
    claims: &Value,
) -> Result<Option<Arc<App>>, InternalError> {
    let text = |name: &str| claims[name].as_str().unwrap_or_default();
    match engine.apps.find(API, text("sub")).await? {
        Some(app)
            if text("token_type") == KIND
                && engine.tokens.is_client_token_active(&app, text("jti")).await? =>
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
            .await
            .catch_refusal()?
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
        Some(grant) => {
            engine.enrollment_admin.invite_as_user(app, &grant, new, call.caller()).await?
        }
        None if has_scope && app.may_ask_for(MAY_INVITE) => {
            engine.enrollment_admin.invite_as_app(app, new, call.caller()).await?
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
