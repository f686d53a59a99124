//! This API's hosted sign-in page, which reads the authorization request from its own query.

use axum::{
    Router,
    body::Bytes,
    response::{IntoResponse, Redirect, Response},
    routing::get,
};
use postern_engine::{base::redirect, flows::destination::Destination, records::grants::Binding};
use postern_web::{
    http::{Routes, fields::BadField},
    pages::{FormTarget, PageError, RequestContext, Submission, sign_in::SignIn},
};

use super::{
    API,
    login::{authorize_action, read_authorization},
    requests::{ClientId, LanguageCode, LocaleCode},
};

const PATHS: [&str; 3] = ["/", "/2026-06", "/2026-06/"];

pub fn pages() -> Routes {
    let page = get(show).post(submit);
    PATHS.into_iter().fold(Router::new(), |routes, path| routes.route(path, page.clone()))
}

pub fn form_targets() -> [FormTarget; 3] {
    PATHS.map(|path| FormTarget { path, submit: |ctx, form| Box::pin(submit_form(ctx, form)) })
}

async fn show(ctx: RequestContext) -> Response {
    if ctx.state.serves_demo && ctx.query().is_empty() {
        return Redirect::to("/demo").into_response();
    }
    ctx.answer(async { enter(&ctx).await?.show().await }.await)
}

async fn submit(ctx: RequestContext, body: Bytes) -> Response {
    ctx.answer(submit_form(&ctx, Submission::Post(&body)).await)
}

async fn submit_form(ctx: &RequestContext, form: Submission<'_>) -> Result<Response, PageError> {
    enter(ctx).await?.submit(form).await
}

/// Returns the URL at which a login that began through the API can be restarted.
pub(super) fn url(client_id: &ClientId, destination: &Destination) -> String {
    let Destination::App(request) = destination else { return destination.return_url().to_owned() };
    let Binding { redirect_uri, code_challenge, state, .. } = &request.binding;
    let query = [
        ("client_id", client_id.as_str()),
        ("redirect_uri", redirect_uri),
        ("response_type", "code"),
        ("state", state.as_deref().unwrap_or_default()),
        ("code_challenge", code_challenge.as_deref().unwrap_or_default()),
        ("code_challenge_method", "S256"),
    ];
    redirect::with_query("/", query)
}

async fn enter(ctx: &RequestContext) -> Result<SignIn<'_>, PageError> {
    if ctx.query().is_empty() {
        return Err(PageError::NoApp(BadField::new("client_id", "is required")));
    }
    let query = ctx.fields()?;
    // Drop a language tag that the contract does not allow, such as `pt-BR`, instead of failing the
    // login.
    let query = query
        .without_malformed::<LanguageCode>("language")
        .without_malformed::<LocaleCode>("locale");
    let (client_id, request) = read_authorization(&query).map_err(PageError::BadLink)?;
    let (app, client) =
        ctx.authorize_client(API, client_id.as_str(), authorize_action(&request)).await?;
    client.map_err(|refusal| {
        PageError::BadLink(BadField::new("the request was refused:", refusal))
    })?;
    Ok(SignIn::new(ctx, app, Destination::App(request.into()), ctx.language(), &query))
}
