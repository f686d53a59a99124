//! The back channel: `POST`, `PATCH` and `DELETE /token`.

use std::sync::Arc;

use axum::Json;
use postern_engine::{apps::App, tokens::CodeExchange};
use postern_web::{api::input::JsonBody, http::AppState, pages::RequestContext};

use super::{
    API, OK, claims,
    error::Error,
    login::check_redirect_uri,
    replies::{LogintooStatus, TokenReply},
    requests::{LogoutRequest, RefreshRequest, TokenRequest},
};

pub(super) async fn exchange(
    RequestContext { state, caller, .. }: RequestContext,
    body: JsonBody<TokenRequest>,
) -> Result<Json<TokenReply>, Error> {
    let TokenRequest { code, redirect_uri, client_id, code_verifier, .. } = body.read()?;
    check_redirect_uri(&redirect_uri)?;
    let app = registered(&state, client_id.as_str()).await?;
    let exchange = CodeExchange {
        api: API,
        app: &app,
        code: code.into(),
        redirect_uri: &redirect_uri,
        verifier: Some(code_verifier.into()),
    };
    let (issuance, binding) = state.engine.exchange_code(exchange, &caller).await??;
    Ok(Json(claims::sign_pair(&state.engine, &app, &issuance, &binding.state.unwrap_or_default())?))
}

pub(super) async fn refresh(
    RequestContext { state, caller, .. }: RequestContext,
    body: JsonBody<RefreshRequest>,
) -> Result<Json<TokenReply>, Error> {
    let RefreshRequest { refresh_token, .. } = body.read()?;
    let (client_id, token) =
        claims::read_refresh_token(&state.engine, refresh_token.as_str()).await??;
    let app = registered(&state, &client_id).await?;
    let issuance = state.engine.refresh(API, &app, token, None, &caller).await??;
    Ok(Json(claims::sign_pair(&state.engine, &app, &issuance, "")?))
}

pub(super) async fn log_out(
    RequestContext { state, caller, .. }: RequestContext,
    body: JsonBody<LogoutRequest>,
) -> Result<Json<LogintooStatus>, Error> {
    let LogoutRequest { refresh_token } = body.read()?;
    let (client_id, token) =
        claims::read_refresh_token(&state.engine, refresh_token.as_str()).await??;
    state.engine.sign_out_with_token(API, &client_id, token, &caller).await??;
    Ok(Json(LogintooStatus { status_code: None, status_message: OK }))
}

async fn registered(state: &AppState, client_id: &str) -> Result<Arc<App>, Error> {
    state.engine.app(API, client_id).await?.ok_or_else(|| {
        tracing::warn!(app = client_id, "request refused: no such client");
        Error::Denied
    })
}
