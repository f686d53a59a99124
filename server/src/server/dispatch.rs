//! What happens to each request before its route is matched.

use std::{net::SocketAddr, sync::Arc};

use axum::{
    Router,
    extract::{ConnectInfo, Request, State},
    response::{IntoResponse, Response},
};
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;

use super::directories::Directories;
use crate::{
    api::authagonal,
    http::{Site, observe::observe},
    pages::custom_ui,
};

pub(super) struct Dispatcher {
    pub(super) site: Arc<Site>,
    pub(super) directories: Directories,
    pub(super) routes: Router,
}

impl Dispatcher {
    /// One handler for all its steps: as middleware, each would copy the request and the ones below it.
    pub(super) fn router(self) -> Router {
        Router::new().fallback(answer).with_state(Arc::new(self))
    }

    async fn route(&self, mut request: Request) -> Response {
        if let Some(place) = Directories::locate(request.uri()) {
            return Box::pin(self.directories.enter(&self.site, place, request)).await;
        }
        if let Some(file) = self.site.custom_ui.file_for(&request)
            && !Box::pin(custom_ui::is_for_hosted_pages(&self.site, request.uri())).await
        {
            return file.into_response();
        }
        authagonal::claim_consent(&mut request);
        pass_to(&self.routes, request).await
    }
}

async fn answer(
    State(dispatcher): State<Arc<Dispatcher>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
) -> Response {
    observe(&dispatcher.site, peer, request, |request| dispatcher.route(request)).await
}

pub(super) async fn pass_to(router: &Router, request: Request) -> Response {
    TowerToHyperService::new(router.clone()).call(request).await.into_response()
}
