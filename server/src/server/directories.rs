//! Routes requests under `/auth/{app_id}`, the issuer of an app with its own users.
//!
//! They go to the same handlers, with the prefix removed and with an [`AppState`] for that
//! directory. Handlers therefore use paths relative to their issuer, and the prefix is added back
//! in the response.

use std::sync::Arc;

use axum::{
    Router,
    extract::Request,
    http::{Uri, header},
    response::Response,
};
use postern_compat::butterbase;
use postern_engine::base::caller::Caller;
use postern_web::http::{AppState, cookies, header_text, pass_to};

pub(super) struct Directories {
    /// The routes that every directory serves.
    pub(super) apis: Router,
    pub(super) butterbase: Router,
}

impl Directories {
    /// Splits a URI under `/auth/` into the app's id and the URI relative to its issuer. Returns
    /// `None` for other URIs.
    pub(super) fn locate(uri: &Uri) -> Option<(String, Uri)> {
        let rest = uri.path().strip_prefix("/auth/")?;
        let (id, path) = rest.split_once('/').unwrap_or((rest, ""));
        let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
        Some((
            id.to_owned(),
            Uri::builder().path_and_query(format!("/{path}{query}")).build().ok()?,
        ))
    }

    pub(super) async fn enter(
        &self,
        shared: &Arc<AppState>,
        (id, uri): (String, Uri),
        mut request: Request,
    ) -> Response {
        let app = shared.engine.apps.app_with_own_users(&id).await;
        let state = app.as_ref().map_or_else(|| shared.clone(), |app| shared.of_app(app).into());
        let is_open = app.as_ref().is_some_and(|app| app.lists(butterbase::API));
        *request.uri_mut() = uri;
        let router = if app.is_none() || butterbase::takes_request(&request, is_open) {
            &self.butterbase
        } else {
            &self.apis
        };

        let caller = request.extensions_mut().remove::<Caller>().unwrap_or_default();
        let caller = cookies::with_policy_cookies(caller, &state, request.headers());
        request.extensions_mut().insert(caller);
        request.extensions_mut().insert(state.clone());
        let mut response = pass_to(router, request).await;
        let location = header_text(response.headers(), header::LOCATION);
        if location.starts_with('/')
            && let Ok(location) = state.local(location).parse()
        {
            response.headers_mut().insert(header::LOCATION, location);
        }
        response
    }
}
