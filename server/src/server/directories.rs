//! Requests under `/auth/{app_id}`, the issuer of an app with its own users.
//!
//! They go to the same handlers as any other, without that prefix and with a [`Site`] for that
//! directory. So handlers deal in paths under their issuer, and the prefix is put back on the way out.

use std::sync::Arc;

use axum::{
    Router,
    extract::Request,
    http::{Uri, header},
    response::Response,
};
use postern_engine::{Caller, apps::Door};

use crate::{
    api::butterbase,
    http::{Site, cookies, header_text, pass_to},
};

pub(super) struct Directories {
    /// What every directory has.
    pub(super) doors: Router,
    pub(super) butterbase: Router,
}

impl Directories {
    /// The app's id and the URI under its issuer, if this is one of theirs.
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
        shared: &Arc<Site>,
        (id, uri): (String, Uri),
        mut request: Request,
    ) -> Response {
        let app = shared.engine.app_with_own_users(&id).await;
        let site = app.as_ref().map_or_else(|| shared.clone(), |app| shared.of_app(app).into());
        let is_open = app.as_ref().is_some_and(|app| app.doors.contains(&Door::Butterbase));
        *request.uri_mut() = uri;
        let router = if app.is_none() || butterbase::takes_request(&request, is_open) {
            &self.butterbase
        } else {
            &self.doors
        };

        let caller = request.extensions_mut().remove::<Caller>().unwrap_or_default();
        let caller = cookies::held_by(caller, &site, request.headers());
        request.extensions_mut().insert(caller);
        request.extensions_mut().insert(site.clone());
        let mut response = pass_to(router, request).await;
        let location = header_text(response.headers(), header::LOCATION);
        if location.starts_with('/')
            && let Ok(location) = site.local(location).parse()
        {
            response.headers_mut().insert(header::LOCATION, location);
        }
        response
    }
}
