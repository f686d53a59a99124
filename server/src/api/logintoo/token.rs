//! The back channel: `POST`, `PATCH` and `DELETE /token`.

use std::sync::Arc;

use axum::{Json, body::Bytes};
use postern_engine::{apps::App, tokens::CodeExchange};
use postern_models::{
    logintoo::{LogoutRequest, RefreshRequest, TokenRequest},
    replies::logintoo::{LogintooStatus, TokenReply},
};

use super::{DOOR, OK, claims, error::Error, login::check_redirect_uri};
use crate::{
    http::{Site, fields::Fields},
    pages::Visit,
};

pub(super) async fn exchange(
    Visit { site, caller, .. }: Visit,
    body: Bytes,
) -> Result<Json<TokenReply>, Error> {
    let TokenRequest { code, redirect_uri, client_id, code_verifier, .. } =
        Fields::from_json(&body)?.read()?;
    check_redirect_uri(&redirect_uri)?;
    let app = registered(&site, client_id.as_str()).await?;
    let exchange = CodeExchange {
        door: DOOR,
        app: &app,
        code: code.into(),
        redirect_uri: &redirect_uri,
        verifier: Some(code_verifier.into()),
    };
    let (issuance, binding) = site.engine.exchange_code(exchange, &caller).await??;
    Ok(Json(claims::sign_pair(&site.engine, &app, &issuance, &binding.state.unwrap_or_default())?))
}

pub(super) async fn refresh(
    Visit { site, caller, .. }: Visit,
    body: Bytes,
) -> Result<Json<TokenReply>, Error> {
    let RefreshRequest { refresh_token, .. } = Fields::from_json(&body)?.read()?;
    let (client_id, token) =
        claims::read_refresh_token(&site.engine, refresh_token.as_str()).await??;
    let app = registered(&site, &client_id).await?;
    let issuance = site.engine.refresh(DOOR, &app, token, None, &caller).await??;
    Ok(Json(claims::sign_pair(&site.engine, &app, &issuance, "")?))
}

pub(super) async fn log_out(
    Visit { site, caller, .. }: Visit,
    body: Bytes,
) -> Result<Json<LogintooStatus>, Error> {
    let LogoutRequest { refresh_token } = Fields::from_json(&body)?.read()?;
    let (client_id, token) =
        claims::read_refresh_token(&site.engine, refresh_token.as_str()).await??;
    site.engine.sign_out_with_token(DOOR, &client_id, token, &caller).await??;
    Ok(Json(LogintooStatus { status_code: None, status_message: OK }))
}

async fn registered(site: &Site, client_id: &str) -> Result<Arc<App>, Error> {
    site.engine.app(DOOR, client_id).await?.ok_or_else(|| {
        tracing::warn!(app = client_id, "request refused: no such client");
        Error::Denied
    })
}
