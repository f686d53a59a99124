//! RP-initiated logout. Any site can send a browser here, so it signs out unasked only when an ID
//! token shows that the request is about this very session.

use std::sync::Arc;

use axum::{
    http::StatusCode,
    response::{IntoResponse, Redirect, Response},
};
use postern_app::pages::{Link, MessagePage, SignOutPage};
use postern_engine::{
    Fault, Outcome,
    apps::{App, redirect},
    sessions::Session,
};
use postern_models::oidc::EndSessionRequest;

use crate::{
    http::fields::{BadField, Fields},
    oauth::{DOOR, Hint},
    pages::{PageError, Visit},
};

pub(super) const PATH: &str = "/logout";

struct Logout {
    app: Option<Arc<App>>,
    hint: Option<Hint>,
    return_to: Option<String>,
}

pub(crate) async fn show(visit: Visit) -> Response {
    visit.answer(handle(&visit, false).await.map_err(PageError::from))
}

pub(super) async fn confirm(visit: Visit) -> Response {
    visit.answer(handle(&visit, true).await.map_err(PageError::from))
}

async fn handle(visit: &Visit, is_confirmed: bool) -> Result<Response, Fault> {
    let logout = match read(visit).await? {
        Ok(logout) => logout,
        Err(field) => return Ok(refuse(visit, &field)),
    };
    let session = visit.session().await?;
    let needs_asking = match (&logout.hint, &session) {
        (Some(hint), Some(session)) => hint.sid != session.id,
        (Some(_), None) => false,
        (None, session) => session.is_some() || logout.return_to.is_some(),
    };
    if needs_asking && !is_confirmed {
        return Ok(ask(visit, &logout, session.as_ref()));
    }

    let engine = &visit.site.engine;
    if let Some(session) = session {
        engine
            .end_session(&session.id, logout.app.as_ref().map(|app| app.id.as_str()), &visit.caller)
            .await?;
    }
    // Its session may be another browser's, which an ID token alone must not be able to end.
    if let Some(hint) = logout.hint {
        engine.leave_app(&hint.sid, &hint.aud, &visit.caller).await?;
    }
    let Some(uri) = logout.return_to else {
        return Ok(visit.farewell(visit.language().signed_out_title()));
    };
    let mut response = Redirect::to(&uri).into_response();
    visit.forget_session(&mut response);
    Ok(response)
}

async fn read(visit: &Visit) -> Outcome<Logout, BadField> {
    let engine = &visit.site.engine;
    let request: EndSessionRequest = match Fields::from_form(visit.query().as_bytes())
        .and_then(|fields| fields.without_empty().read())
    {
        Ok(request) => request,
        Err(field) => return Ok(Err(field)),
    };
    let hint = match &request.id_token_hint {
        Some(token) => engine.verify_hint::<Hint>(token).await?,
        None => None,
    };
    let app = match hint.as_ref().map(|hint| &hint.aud).or(request.client_id.as_ref()) {
        Some(id) => engine.app(DOOR, id).await?,
        None => None,
    };
    Ok(check(request, hint, app))
}

fn check(
    request: EndSessionRequest,
    hint: Option<Hint>,
    app: Option<Arc<App>>,
) -> Result<Logout, BadField> {
    if request.id_token_hint.is_some() && hint.is_none() {
        return Err(BadField::new("id_token_hint", "is not an ID token of this server"));
    }
    if request.client_id.is_some_and(|id| app.as_ref().is_none_or(|app| app.id != id)) {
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

fn ask(visit: &Visit, logout: &Logout, session: Option<&Session>) -> Response {
    let page = SignOutPage {
        action: format!("{}?{}", PATH, visit.query()),
        email: session.map(|session| session.proof.address.canonical().to_owned()),
    };
    visit.render(
        logout.app.as_ref().map_or(&visit.site.brand, |app| &app.brand),
        visit.language(),
        page,
    )
}

fn refuse(visit: &Visit, field: &BadField) -> Response {
    let language = visit.language();
    let page = MessagePage {
        title: language.bad_sign_out_title(),
        advice: language.bad_sign_out(),
        detail: Some(field.to_string()),
        way_on: Some(Link { label: language.sign_out(), target: PATH.to_owned() }),
    };
    (StatusCode::BAD_REQUEST, visit.render_plain(page)).into_response()
}
