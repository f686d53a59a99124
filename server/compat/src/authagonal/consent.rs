use axum::{
    Json,
    extract::Path,
    http::{StatusCode, header},
    response::{IntoResponse, NoContent, Response},
};
use postern_engine::base::ids::AppId;
use postern_models::sign_in::ReturnTo;
use postern_protocols::{oauth, oauth::Authorization};
use postern_web::{
    api::input::{JsonBody, Query},
    http::{
        fields::{BadField, Fields},
        header_text,
    },
    pages::RequestContext,
    time::rfc3339,
};

use super::{
    API,
    error::Error,
    owner,
    replies::{Consent, ConsentRequest, ConsentTarget},
    requests::{ConsentAnswer, ConsentQuery},
};

/// Describes a consent request. It is read from `client_id` and `scope`, as in Authagonal, or else
/// from the authorization request in `returnUrl`.
pub(super) async fn info(
    ctx: RequestContext,
    query: Query<ConsentQuery>,
    return_to: Query<ReturnTo>,
) -> Result<Json<ConsentRequest>, Error> {
    let ConsentQuery { client_id, scope } =
        match (query.read()?, ctx.return_url(return_to.fields()?)?) {
            (ConsentQuery { client_id: None, .. }, Some(url)) => {
                Fields::from_form(oauth::query_in(&url)?.as_bytes())?.read()?
            }
            (direct, _) => direct,
        };
    let app = ctx
        .state
        .engine
        .apps
        .find(API, &client_id.unwrap_or_default())
        .await?
        .ok_or_else(Error::client_not_found)?;
    let scope = scope.unwrap_or_default();
    let scopes: Vec<_> = scope
        .split_ascii_whitespace()
        .filter(|scope| app.may_ask_for(scope))
        .map(str::to_owned)
        .collect();
    Ok(Json(ConsentRequest {
        client_id: app.id.to_string(),
        client_name: app.brand.name.clone(),
        description: None,
        client_uri: None,
        logo_uri: app.brand.logo.clone(),
        scopes,
    }))
}

/// Records a consent decision. A body with `allow` gets a redirect, as Authagonal documents. A body
/// with `decision` gets the target URL in JSON, as Authagonal's server does.
pub(super) async fn decide(
    ctx: RequestContext,
    body: JsonBody<ConsentAnswer>,
    return_to: JsonBody<ReturnTo>,
) -> Result<Response, Error> {
    let session = ctx.session().await?.ok_or_else(Error::not_authenticated)?;
    let answer = body.read()?;
    let decision = answer.verdict().ok_or_else(|| BadField::new("allow", "is required"))?;
    let return_url = ctx.return_url(return_to.fields()?)?.unwrap_or_default();
    let request = oauth::query_in(&return_url)?;
    ctx.state
        .engine
        .apps
        .find(API, &oauth::client_id_in(request))
        .await?
        .filter(|app| answer.client_id.as_ref().is_none_or(|named| named == app.id.as_str()))
        .ok_or_else(Error::client_not_found)?;

    let authorization = Authorization::identify(&ctx, request).await?;
    let settled = authorization.or_refuse(authorization.apply_consent(&session, decision).await);
    let target = match header_text(settled.headers(), header::LOCATION) {
        _ if settled.status().is_server_error() => return Ok(settled),
        "" => authorization.denial_url(),
        location => location.to_owned(),
    };
    Ok(match answer.decision {
        Some(_) => Json(ConsentTarget { redirect: target }).into_response(),
        None => (StatusCode::FOUND, [(header::LOCATION, target)]).into_response(),
    })
}

pub(super) async fn list(ctx: RequestContext) -> Result<Json<Vec<Consent>>, Error> {
    let apps = ctx.state.engine.account.connected_apps(&owner(&ctx).await?).await?;
    let consents = apps.into_iter().filter_map(|app| {
        Some(Consent {
            consented_at: rfc3339(app.consented_at?),
            client_id: app.id,
            client_name: app.name,
            scopes: app.consented_scopes?,
        })
    });
    Ok(Json(consents.collect()))
}

pub(super) async fn withdraw(
    ctx: RequestContext,
    Path(client_id): Path<String>,
) -> Result<NoContent, Error> {
    ctx.state
        .engine
        .account
        .sign_out_app(&owner(&ctx).await?, &AppId::new(client_id), true, &ctx.caller)
        .await?;
    Ok(NoContent)
}
