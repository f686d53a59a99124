use axum::{
    Json,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use postern_web::api::input::Form;

use super::{
    claims::{ActiveToken, user_claims},
    client::Call,
    error::Error,
};
use crate::oauth::requests::UserInfoRequest;

pub(super) async fn answer(call: Call, form: Form<UserInfoRequest>) -> Result<Response, Error> {
    call.state.engine.client_policy.require_owner_running().await?;
    let UserInfoRequest { access_token } = form.read()?;
    let token = match (call.authorization("Bearer"), access_token.as_deref()) {
        (Some(token), None) | (None, Some(token)) => token,
        (Some(_), Some(_)) => {
            return Err(refuse(
                "invalid_request",
                "Send the token in the header or in the body, not in both.",
            ));
        }
        (None, None) => return Ok(ask_for_token()),
    };
    let Some(ActiveToken { claims, app, grant: Some(grant) }) =
        ActiveToken::read(&call.state.engine, token).await?
    else {
        return Err(refuse(
            "invalid_token",
            "This is not a user's access token, or it has expired or was revoked.",
        ));
    };
    call.calling_app.note(&app);
    call.authorize_holder(app).await?;
    if !claims.has_scope("openid") {
        return Err(refuse("insufficient_scope", "The access token lacks the openid scope."));
    }
    let is_named = |claim: &str| grant.access.userinfo_claims.iter().any(|named| named == claim);
    let user = user_claims(&grant.user, |claim, scope| claims.has_scope(scope) || is_named(claim));
    Ok(Json(claims.app.entitlements.add_to(user)).into_response())
}

fn refuse(code: &'static str, description: &str) -> Error {
    Error::new(code, description).challenging("Bearer")
}

/// Responds to a request without a token. The challenge has no error code in that case (RFC 6750,
/// 3.1).
fn ask_for_token() -> Response {
    let body = Error::new("invalid_token", "Send the access token as Authorization: Bearer.");
    (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, r#"Bearer realm="postern""#)], body)
        .into_response()
}
