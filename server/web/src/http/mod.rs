//! HTTP code shared by all APIs: limits, logging and request parsing.

pub mod capacity;
pub mod client_address;
pub mod connections;
pub mod cookies;
pub mod error;
pub mod fields;
pub mod flood;
pub mod guard;
mod headers;
mod intake;
pub mod managing;
pub mod metrics;
pub mod observe;
mod open_connections;
pub mod same_origin;

use std::sync::Arc;

use axum::{
    Router,
    extract::Request,
    http::Extensions,
    response::{IntoResponse, Response},
};
use capacity::Capacity;
use flood::FloodLimit;
use futures_util::FutureExt;
pub use headers::{accepts, accepts_html, accepts_json, authorization, header_text, uncached};
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use ipnet::IpNet;
use metrics::Metrics;
use postern_app::pages::Assets;
use postern_engine::{Engine, base::mail::Mailbox, records::apps::App};
use postern_models::Brand;

/// The state that handlers share, for one directory.
#[derive(Clone)]
pub struct AppState {
    pub engine: Arc<Engine>,
    /// The branding for pages that do not belong to a particular app.
    pub brand: Brand,
    pub assets: &'static Assets,
    pub serves_demo: bool,
    pub mailbox: Option<Arc<Mailbox>>,
    pub capacity: Arc<Capacity>,
    pub trusted_proxies: Arc<[IpNet]>,
    pub flood_limit: Option<Arc<FloodLimit>>,
    pub metrics: Option<Arc<Metrics>>,
}

/// Served only by `postern dev`.
pub const MAILBOX_PATH: &str = "/dev/mail";

impl AppState {
    pub fn mailbox_path(&self) -> Option<&'static str> {
        self.mailbox.as_ref().map(|_| MAILBOX_PATH)
    }
    /// Returns the state for the request's directory. The routers' own state is that of the default
    /// directory.
    pub fn of_request(self: &Arc<Self>, extensions: &Extensions) -> Arc<Self> {
        extensions.get::<Arc<Self>>().unwrap_or(self).clone()
    }

    pub fn of_app(&self, app: &App) -> Self {
        Self {
            engine: self.engine.directory_of(app).into(),
            brand: app.brand.clone(),
            serves_demo: false,
            ..self.clone()
        }
    }

    /// Prefixes a local path with the issuer's path, for use in a link or redirect. Other URLs are
    /// returned unchanged.
    pub fn local(&self, target: &str) -> String {
        postern_app::pages::under(self.engine.directory.issuer_path(), target)
    }
}

pub type Routes = Router<Arc<AppState>>;

pub fn pass_to(router: &Router, request: Request) -> impl Future<Output = Response> + use<> {
    TowerToHyperService::new(router.clone()).call(request).map(IntoResponse::into_response)
}
