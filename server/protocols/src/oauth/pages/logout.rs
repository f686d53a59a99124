//! RP-initiated logout. Any site can send a browser here, so the user must confirm unless an ID
//! token shows that the request is for the current session.

use std::sync::Arc;

use axum::{
    http::StatusCode,
    response::{IntoResponse, Redirect, Response},
};
use postern_app::pages::{Link, MessagePage, SignOutPage};
use postern_engine::{
    Error::Refused,
    InternalError, Outcome, OutcomeExt,
    base::redirect,
    records::{apps::App, sessions::Session},
};
use postern_web::{
    http::fields::{BadField, Fields},
    pages::{PageError, RequestContext},
};

use crate::oauth::{API, Hint, requests::EndSessionRequest};

pub(super) const PATH: &str = "/logout";

struct Logout {
    app: Option<Arc<App>>,
    hint: Option<Hint>,
    return_to: Option<String>,
}

pub(crate) async fn show(ctx: RequestContext) -> Response {
    ctx.answer(handle(&ctx, false).await.map_err(PageError::from))
}

pub(super) async fn confirm(ctx: RequestContext) -> Response {
    ctx.answer(handle(&ctx, true).await.map_err(PageError::from))
}

async fn handle(ctx: &RequestContext, is_confirmed: bool) -> Result<Response, InternalError> {
    let logout = match read(ctx).await.catch_refusal()? {
        Ok(logout) => logout,
        Err(field) => return Ok(refuse(ctx, &field)),
    };
    let session = ctx.session().await?;
    let needs_asking = match (&logout.hint, &session) {
        (Some(hint), Some(session)) => hint.sid != session.id,
        (Some(_), None) => false,
        (None, session) => session.is_some() || logout.return_to.is_some(),
    };
    if needs_asking && !is_confirmed {
        return Ok(ask(ctx, &logout, session.as_ref()));
    }

    let engine = &ctx.state.engine;
    if let Some(session) = session {
        engine
            .sessions
            .end_session(&session.id, logout.app.as_ref().map(|app| &app.id), &ctx.caller)
            .await?;
    }
    // Sign out of the app only. The hint's session may belong to another browser, and an ID token
    // alone must not be able to end it.
    if let Some(hint) = logout.hint {
        engine.sessions.leave_app(&hint.sid, &hint.aud, &ctx.caller).await?;
    }
    let Some(uri) = logout.return_to else {
        return Ok(ctx.signed_out_page(ctx.language().signed_out_title()));
    };
    let mut response = Redirect::to(&uri).into_response();
    ctx.forget_session(&mut response);
    Ok(response)
}

async fn read(ctx: &RequestContext) -> Outcome<Logout, BadField> {
    let engine = &ctx.state.engine;
    let request: EndSessionRequest = Fields::from_form(ctx.query().as_bytes())
        .and_then(|fields| fields.without_empty().read())
        .map_err(Refused)?;
    let hint = match &request.id_token_hint {
        Some(token) => engine.signing_keys.verify_hint::<Hint>(token).await?,
        None => None,
    };
    let app = match hint.as_ref().map(|hint| hint.aud.as_str()).or(request.client_id.as_deref()) {
        Some(id) => engine.apps.find(API, id).await?,
        None => None,
    };
    check(request, hint, app).map_err(Refused)
}

fn check(
    request: EndSessionRequest,
    hint: Option<Hint>,
    app: Option<Arc<App>>,
) -> Result<Logout, BadField> {
    if request.id_token_hint.is_some() && hint.is_none() {
        return Err(BadField::new("id_token_hint", "is not an ID token of this server"));
    }
    if request.client_id.is_some_and(|id| app.as_ref().is_none_or(|app| app.id.as_str() != id)) {
        return Err(BadField::new(
            "client_id",
            "is not registered, or is not the one that the ID token names",
        ));
    }
    let return_to = match (request.post_logout_redirect_uri, &app) {
        (None, _) => None,
        (Some(uri), Some(app)) if app.returns_after_logout_to(&uri) => {
            Some(redirect::with_query(&uri, request.state.as_deref().map(|state| ("state", state))))
        }
        (Some(_), Some(_)) => {
            return Err(BadField::new(
                "post_logout_redirect_uri",
                "is not registered for this app",
            ));
        }
        (Some(_), None) => {
            return Err(BadField::new(
                "post_logout_redirect_uri",
                "needs an id_token_hint or a client_id beside it",
            ));
        }
    };
    Ok(Logout { app, hint, return_to })
}

fn ask(ctx: &RequestContext, logout: &Logout, session: Option<&Session>) -> Response {
    let page = SignOutPage {
        action: format!("{}?{}", PATH, ctx.query()),
        email: session.map(|session| session.authentication.address.canonical().to_owned()),
    };
    ctx.render(logout.app.as_ref().map_or(&ctx.state.brand, |app| &app.brand), ctx.language(), page)
}

fn refuse(ctx: &RequestContext, field: &BadField) -> Response {
    let language = ctx.language();
    let page = MessagePage {
        title: language.bad_sign_out_title(),
        advice: language.bad_sign_out(),
        detail: Some(field.to_string()),
        next_link: Some(Link { label: language.sign_out(), target: PATH.to_owned() }),
    };
    (StatusCode::BAD_REQUEST, ctx.render_plain(page)).into_response()
}
