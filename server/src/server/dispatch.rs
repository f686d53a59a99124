//! The steps that run for each request before and after routing. They are plain functions, because
//! each middleware layer would copy the request and the layers below it.

use std::{net::SocketAddr, sync::Arc};

use axum::{
    Router,
    extract::Request,
    http::Uri,
    response::{IntoResponse, Response},
};
use postern_admin::console;
use postern_compat::authagonal;
use postern_protocols::oauth;
use postern_web::{
    http::{AppState, observe::observe, pass_to},
    pages::{account, render_pending_page},
};

use super::directories::Directories;
use crate::custom_ui::CustomUi;

pub(super) struct Dispatcher {
    pub(super) state: Arc<AppState>,
    pub(super) directories: Directories,
    pub(super) custom_ui: CustomUi,
    pub(super) routes: Router,
}

impl Dispatcher {
    pub(super) async fn answer(self: Arc<Self>, peer: SocketAddr, request: Request) -> Response {
        let answer = |request| async { render_pending_page(self.route(request).await).await };
        observe(&self.state, peer, request, answer).await
    }

    async fn route(&self, mut request: Request) -> Response {
        if let Some(place) = Directories::locate(request.uri()) {
            return Box::pin(self.directories.enter(&self.state, place, request)).await;
        }
        if let Some(file) = self.custom_ui.file_for(&request)
            && !Box::pin(is_for_hosted_pages(&self.state, request.uri())).await
        {
            return file.into_response();
        }
        authagonal::rewrite_consent_path(&mut request);
        pass_to(&self.routes, request).await
    }
}

/// Returns whether the hosted pages must be used instead of the custom UI. A custom UI cannot serve
/// an app that has the cookie API disabled, or the account pages of its users. Operators must also
/// be able to sign in when the custom UI is broken.
async fn is_for_hosted_pages(state: &AppState, uri: &Uri) -> bool {
    let query = uri.query().unwrap_or_default();
    let return_url = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "returnUrl");
    if return_url.as_ref().is_some_and(|(_, url)| {
        state.engine.profiles.login_entry(url).is_some() || url.starts_with(console::PATH)
    }) {
        return true;
    }
    if return_url.as_ref().is_some_and(|(_, url)| url.starts_with(account::PATH)) {
        return state.engine.apps.has_users_outside(authagonal::API).await;
    }
    let Some(id) =
        return_url.and_then(|(_, url)| oauth::query_in(&url).ok().map(oauth::client_id_in))
    else {
        return false;
    };
    matches!(state.engine.apps.find(oauth::API, &id).await, Ok(Some(app)) if !app.lists(authagonal::API))
}
