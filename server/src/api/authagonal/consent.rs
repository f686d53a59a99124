use axum::{
    Json,
    body::Bytes,
    extract::Path,
    http::{StatusCode, header},
    response::{IntoResponse, NoContent, Response},
};
use postern_models::{
    authagonal::{ConsentAnswer, ConsentQuery},
    replies::authagonal::{Consent, ConsentRequest, ConsentTarget},
};

use super::{DOOR, error::Error, owner};
use crate::{
    http::{
        fields::{BadField, Fields},
        header_text,
    },
    oauth::{self, Authorization},
    pages::Visit,
    time::rfc3339,
};

/// Takes the request inside `returnUrl`, or `client_id` and `scope` as the original does.
pub(super) async fn info(visit: Visit) -> Result<Json<ConsentRequest>, Error> {
    let query = visit.fields()?;
    let ConsentQuery { client_id, scope } =
        match (query.read::<ConsentQuery>()?, visit.return_url(&query)?) {
            (ConsentQuery { client_id: None, .. }, Some(url)) => {
                Fields::from_form(oauth::query_in(&url)?.as_bytes())?.read()?
            }
            (direct, _) => direct,
        };
    let app = visit
        .site
        .engine
        .app(DOOR, &client_id.unwrap_or_default())
        .await?
        .ok_or_else(Error::client_not_found)?;
    let scope = scope.unwrap_or_default();
    let scopes: Vec<_> = scope
        .split_ascii_whitespace()
        .filter(|scope| app.may_ask_for(scope))
        .map(str::to_owned)
        .collect();
    Ok(Json(ConsentRequest {
        client_id: app.id.clone(),
        client_name: app.brand.name.clone(),
        description: None,
        client_uri: None,
        logo_uri: app.brand.logo.clone(),
        scopes,
    }))
}

/// With `allow` it redirects, as the document says. With `decision` it names the target, as the
/// original does.
pub(super) async fn decide(visit: Visit, body: Bytes) -> Result<Response, Error> {
    let (session, fields) =
        (visit.session().await?.ok_or_else(Error::not_authenticated)?, Fields::from_json(&body)?);
    let answer: ConsentAnswer = fields.read()?;
    let decision = answer.verdict().ok_or_else(|| BadField::new("allow", "is required"))?;
    let return_url = visit.return_url(&fields)?.unwrap_or_default();
    let request = oauth::query_in(&return_url)?;
    visit
        .site
        .engine
        .app(DOOR, &oauth::client_id_in(request))
        .await?
        .filter(|app| answer.client_id.as_ref().is_none_or(|named| *named == app.id))
        .ok_or_else(Error::client_not_found)?;

    let authorization = Authorization::identify(&visit, request).await?;
    let settled = authorization.or_refuse(authorization.settle_consent(&session, decision).await);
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

pub(super) async fn list(visit: Visit) -> Result<Json<Vec<Consent>>, Error> {
    let apps = visit.site.engine.connected_apps(&owner(&visit).await?).await?;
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
    visit: Visit,
    Path(client_id): Path<String>,
) -> Result<NoContent, Error> {
    visit.site.engine.sign_out_app(&owner(&visit).await?, &client_id, true, &visit.caller).await?;
    Ok(NoContent)
}
