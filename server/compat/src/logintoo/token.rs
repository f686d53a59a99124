//! The back channel: `POST`, `PATCH` and `DELETE /token`.

use axum::Json;
use postern_engine::{
    OutcomeExt,
    base::ids::AppId,
    flows::tokens::CodeExchange,
    policy::client::{AuthorizedClient, ClientAction, ClientRequest},
    records::apps::GrantType,
};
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
    let client = authorize(&state, client_id.as_str(), GrantType::AuthorizationCode).await?;
    let exchange = CodeExchange {
        client: &client,
        code: code.into(),
        redirect_uri: &redirect_uri,
        verifier: Some(code_verifier.into()),
    };
    let (tokens, binding) = state.engine.tokens.exchange_code(exchange, &caller).await?;
    Ok(Json(claims::sign_pair(&tokens, &binding.state.unwrap_or_default())?))
}

pub(super) async fn refresh(
    RequestContext { state, caller, .. }: RequestContext,
    body: JsonBody<RefreshRequest>,
) -> Result<Json<TokenReply>, Error> {
    let RefreshRequest { refresh_token, .. } = body.read()?;
    let (client_id, token) =
        claims::read_refresh_token(&state.engine, refresh_token.as_str()).await?;
    let client = authorize(&state, &client_id, GrantType::RefreshToken).await?;
    let tokens = state.engine.tokens.refresh(&client, token, &caller).await?;
    Ok(Json(claims::sign_pair(&tokens, "")?))
}

pub(super) async fn log_out(
    RequestContext { state, caller, .. }: RequestContext,
    body: JsonBody<LogoutRequest>,
) -> Result<Json<LogintooStatus>, Error> {
    let LogoutRequest { refresh_token } = body.read()?;
    let (client_id, token) =
        claims::read_refresh_token(&state.engine, refresh_token.as_str()).await?;
    state.engine.tokens.sign_out_with_token(API, &AppId::new(client_id), token, &caller).await?;
    Ok(Json(LogintooStatus { status_code: None, status_message: OK }))
}

async fn authorize(
    state: &AppState,
    client_id: &str,
    grant_type: GrantType,
) -> Result<AuthorizedClient, Error> {
    let request = ClientRequest::new(API, client_id, ClientAction::token(grant_type));
    Ok(state.engine.client_policy.authorize(request).await.map_refusal(|refusal| {
        tracing::warn!(app = client_id, %refusal, "request refused");
        Error::Denied
    })?)
}
