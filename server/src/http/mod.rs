//! What every door shares: limits, logs and reading requests.

pub(crate) mod assets;
pub(crate) mod capacity;
pub(crate) mod client_address;
pub(crate) mod connections;
pub(crate) mod cookies;
pub(crate) mod fields;
pub(crate) mod flood;
pub(crate) mod guard;
mod headers;
mod intake;
pub(crate) mod managing;
pub(crate) mod metrics;
pub(crate) mod observe;
mod open_connections;
pub(crate) mod same_origin;
pub(crate) mod trouble;

use std::sync::Arc;

use axum::{
    Router,
    extract::Request,
    http::Extensions,
    response::{IntoResponse, Response},
};
use futures_util::FutureExt;
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use ipnet::IpNet;
use postern_engine::{Engine, apps::App, mail::Mailbox};
use postern_models::Brand;

use capacity::Capacity;
use flood::FloodLimit;
pub(crate) use headers::{accepts_html, accepts_json, authorization, header_text, uncached};
use metrics::Metrics;

/// What every handler can reach, for one directory.
#[derive(Clone)]
pub(crate) struct Site {
    pub(crate) engine: Arc<Engine>,
    /// Of the pages that are about no app in particular.
    pub(crate) brand: Brand,
    pub(crate) serves_demo: bool,
    pub(crate) mailbox: Option<Arc<Mailbox>>,
    pub(crate) capacity: Arc<Capacity>,
    pub(crate) trusted_proxies: Arc<[IpNet]>,
    pub(crate) flood_limit: Option<Arc<FloodLimit>>,
    pub(crate) metrics: Option<Arc<Metrics>>,
}

impl Site {
    /// The one for the directory that a request is in. The routers' own state is the shared one.
    pub(crate) fn of_request(self: &Arc<Self>, extensions: &Extensions) -> Arc<Self> {
        extensions.get::<Arc<Self>>().unwrap_or(self).clone()
    }

    pub(crate) fn of_app(&self, app: &App) -> Self {
        Self {
            engine: self.engine.directory_of(app).into(),
            brand: app.brand.clone(),
            serves_demo: false,
            ..self.clone()
        }
    }

    /// A path under the issuer, as a browser must be given it. Any other URL stays as it is.
    pub(crate) fn local(&self, target: &str) -> String {
        postern_app::pages::under(self.engine.issuer_path(), target)
    }
}

pub(crate) type Routes = Router<Arc<Site>>;

pub(crate) fn pass_to(router: &Router, request: Request) -> impl Future<Output = Response> + use<> {
    TowerToHyperService::new(router.clone()).call(request).map(IntoResponse::into_response)
}
