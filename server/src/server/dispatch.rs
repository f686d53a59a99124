//! What happens to each request before its route is matched. These steps are no middleware, which
//! would copy the request and the layers below it at each one.

use std::{net::SocketAddr, sync::Arc};

use axum::{
    Router,
    extract::Request,
    http::Uri,
    response::{IntoResponse, Response},
};
use postern_engine::apps::Door;

use super::directories::Directories;
use crate::{
    api::authagonal,
    custom_ui::CustomUi,
    http::{Site, observe::observe, pass_to},
    oauth,
    pages::{account, console, keymaster_app_in},
};

pub(super) struct Dispatcher {
    pub(super) site: Arc<Site>,
    pub(super) directories: Directories,
    pub(super) custom_ui: CustomUi,
    pub(super) routes: Router,
}

impl Dispatcher {
    pub(super) async fn answer(self: Arc<Self>, peer: SocketAddr, request: Request) -> Response {
        observe(&self.site, peer, request, |request| self.route(request)).await
    }

    async fn route(&self, mut request: Request) -> Response {
        if let Some(place) = Directories::locate(request.uri()) {
            return Box::pin(self.directories.enter(&self.site, place, request)).await;
        }
        if let Some(file) = self.custom_ui.file_for(&request)
            && !Box::pin(is_for_hosted_pages(&self.site, request.uri())).await
        {
            return file.into_response();
        }
        authagonal::claim_consent(&mut request);
        pass_to(&self.routes, request).await
    }
}

/// A custom UI could not sign a user in to an app that keeps the cookie API shut, nor that app's
/// users to their accounts. And operators must get in, whatever is wrong with it.
async fn is_for_hosted_pages(site: &Site, uri: &Uri) -> bool {
    let query = uri.query().unwrap_or_default();
    let return_url = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "returnUrl");
    if return_url
        .as_ref()
        .is_some_and(|(_, url)| keymaster_app_in(url).is_some() || url.starts_with(console::PATH))
    {
        return true;
    }
    if return_url.as_ref().is_some_and(|(_, url)| url.starts_with(account::PATH)) {
        return site.engine.has_users_outside(Door::Authagonal).await;
    }
    let Some(id) =
        return_url.and_then(|(_, url)| oauth::query_in(&url).ok().map(oauth::client_id_in))
    else {
        return false;
    };
    matches!(site.engine.app(oauth::DOOR, &id).await, Ok(Some(app)) if !app.doors.contains(&Door::Authagonal))
}
