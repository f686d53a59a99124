//! `/login?returnUrl=…`: the hosted sign-in page, ending in a browser session.

use std::sync::Arc;

use axum::{body::Bytes, response::Response};
use postern_engine::{apps::App, login::Destination};

use super::device;
use crate::{
    http::fields::BadField,
    oauth::{self, Authorization},
    pages::{LOGIN_PATH, PageError, Visit, account, sign_in::SignIn},
};

pub(in crate::api::oidc) async fn show(visit: Visit) -> Response {
    let page = async {
        if visit.uri == LOGIN_PATH && visit.session().await?.is_some() {
            return Err(PageError::Detour(account::PATH.to_owned()));
        }
        enter(&visit).await?.show().await
    };
    visit.answer(page.await)
}

pub(in crate::api::oidc) async fn submit(visit: Visit, body: Bytes) -> Response {
    visit.answer(async { enter(&visit).await?.submit(&body).await }.await)
}

/// The place that the user is on the way to tells which app they are signing in to.
async fn enter(visit: &Visit) -> Result<SignIn<'_>, PageError> {
    let query = visit.fields()?;
    let return_url = visit.return_url(&query)?.unwrap_or_else(|| account::PATH.to_owned());
    let (app, language, hint) = match oauth::query_in(&return_url) {
        Ok(request) => {
            let authorization = Authorization::identify(visit, request).await?;
            (
                authorization.app.clone(),
                authorization.language(),
                authorization.parameters.login_hint,
            )
        }
        Err(_) => (other_app(visit, &return_url).await?, visit.language(), None),
    };
    Ok(SignIn::new(visit, app, Destination::Session { return_url }, language, &query)
        .suggesting(hint))
}

async fn other_app(visit: &Visit, return_url: &str) -> Result<Arc<App>, PageError> {
    let app = match device::app_behind(visit, return_url).await? {
        None => visit.site.engine.account_app().await?,
        app => app,
    };
    app.ok_or_else(|| PageError::NoApp(BadField::new("apps", "is empty in the server's settings")))
}
