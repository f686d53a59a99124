//! The router, and what every door shares: limits, logs and reading requests.

pub(crate) mod assets;
mod capacity;
pub(crate) mod client_address;
mod connections;
pub(crate) mod cookies;
mod directories;
pub(crate) mod fields;
mod flood;
pub(crate) mod guard;
mod intake;
mod metrics;
mod observe;
mod open_connections;
pub(crate) mod trouble;

use std::sync::Arc;

use axum::{
    Router,
    extract::State,
    http::{Extensions, HeaderMap, StatusCode, header},
    middleware,
    response::IntoResponse,
    routing::get,
};
use ipnet::IpNet;
use postern_engine::{
    Engine, Fault,
    ambient::Ambient,
    apps::App,
    mail::{MailSettings, Mailbox},
};
use postern_models::Brand;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use crate::{
    api,
    config::Config,
    pages::{
        self,
        custom_ui::{self, CustomUi},
    },
};
use capacity::Capacity;
use directories::Directories;
use flood::FloodLimit;
use metrics::Metrics;

/// What every handler can reach, for one directory.
#[derive(Clone)]
pub(crate) struct Site {
    pub(crate) engine: Arc<Engine>,
    /// Of the pages that are about no app in particular.
    pub(crate) brand: Brand,
    pub(crate) serves_demo: bool,
    pub(crate) mailbox: Option<Arc<Mailbox>>,
    pub(crate) custom_ui: Arc<CustomUi>,
    pub(crate) capacity: Arc<Capacity>,
    trusted_proxies: Arc<[IpNet]>,
    flood_limit: Option<Arc<FloodLimit>>,
    metrics: Option<Arc<Metrics>>,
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

pub struct Server {
    engine: Arc<Engine>,
    metrics: Option<Arc<Metrics>>,
    router: Router,
}

impl Server {
    pub async fn open(config: Config, ambient: Ambient) -> Result<Self, Fault> {
        let mailbox = match &config.engine.mail {
            MailSettings::Mailbox(mailbox) => Some(mailbox.clone()),
            MailSettings::Smtp(_) => None,
        };
        let clock = ambient.clock.clone();
        let engine = Arc::new(Engine::open(config.engine, ambient).await?);
        let site = Arc::new(Site {
            brand: config.entries.account.brand.clone(),
            serves_demo: config.serves_demo,
            mailbox,
            custom_ui: config.custom_ui.into(),
            capacity: Capacity::new().into(),
            trusted_proxies: config.trusted_proxies.into(),
            flood_limit: config.rate_limit.map(|limit| FloodLimit::new(limit, clock).into()),
            metrics: config.metrics_listen.map(|_| Metrics::new(engine.clone()).into()),
            engine,
        });
        site.engine.install(&config.entries).await?;

        let hosted = pages::routes()
            .merge(api::logintoo::pages())
            .merge(api::oidc::pages())
            .merge(site.serves_demo.then(pages::dev::routes).transpose()?.unwrap_or_default());
        let doors = api::logintoo::routes(&site)
            .merge(api::oidc::routes(&site))
            .merge(api::authos::routes(&site))
            .merge(api::keymaster::routes(&site))
            .merge(pages::protect(
                hosted,
                api::oidc::entrances().merge(pages::providers::callbacks()),
                &site,
            ));
        let directories = Directories {
            site: site.clone(),
            doors: doors.clone().with_state(site.clone()),
            butterbase: api::butterbase::routes(&site).with_state(site.clone()),
        };
        let router = Router::new()
            .route("/healthz", get(|| async { uncached(StatusCode::OK, "ok\n") }))
            .route("/readyz", get(ready))
            .route("/assets/{name}", get(assets::serve))
            .merge(api::authagonal::routes(&site))
            .merge(api::admin::routes(&site))
            .merge(api::openapi::routes(&site))
            .merge(pages::console::routes(&site))
            .merge(api::butterbase::control_routes(&site))
            .merge(doors)
            .with_state(site.clone());
        // These layers run before the routes above are matched.
        let router = Router::new()
            .fallback_service(router)
            .layer(middleware::map_request(api::authagonal::claim_consent))
            .layer(middleware::from_fn_with_state(site.clone(), custom_ui::serve))
            .layer(middleware::from_fn_with_state(directories, directories::enter))
            .layer(middleware::from_fn_with_state(site.clone(), observe::observe));
        Ok(Self { engine: site.engine.clone(), metrics: site.metrics.clone(), router })
    }

    pub fn engine(&self) -> Arc<Engine> {
        self.engine.clone()
    }

    /// Answers requests until `stop` is cancelled, and then those that have already arrived.
    pub async fn serve(&self, listener: TcpListener, stop: &CancellationToken) {
        connections::serve(listener, self.router.clone(), stop).await;
    }

    pub(crate) async fn serve_metrics(
        &self,
        listener: Option<TcpListener>,
        stop: &CancellationToken,
    ) {
        if let Some((metrics, listener)) = self.metrics.clone().zip(listener) {
            connections::serve(listener, metrics.router(), stop).await;
        }
    }
}

async fn ready(State(site): State<Arc<Site>>) -> impl IntoResponse {
    match tokio::time::timeout(guard::TIME_LIMIT, site.engine.check_ready()).await {
        Ok(Ok(())) => uncached(StatusCode::OK, "ready\n"),
        failure => {
            tracing::error!(?failure, "not ready");
            uncached(StatusCode::SERVICE_UNAVAILABLE, "the database does not answer\n")
        }
    }
}

fn uncached(status: StatusCode, text: &'static str) -> impl IntoResponse {
    (status, [(header::CACHE_CONTROL, "no-store")], text)
}

/// A header's value, or nothing if it is absent or not ASCII.
pub(crate) fn header_text(headers: &HeaderMap, name: impl header::AsHeaderName) -> &str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

/// What follows `scheme` in the `Authorization` header.
pub(crate) fn authorization<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let (named, rest) = header_text(headers, header::AUTHORIZATION).split_once(' ')?;
    named.eq_ignore_ascii_case(scheme).then(|| rest.trim())
}

pub(crate) fn accepts_json(headers: &HeaderMap) -> bool {
    accepts(header_text(headers, header::ACCEPT), "application/json")
}

pub(crate) fn accepts_html(headers: &HeaderMap) -> bool {
    accepts(header_text(headers, header::ACCEPT), "text/html")
}

/// Whether an `Accept…` header names `wanted`, with a weight above zero.
fn accepts(list: &str, wanted: &str) -> bool {
    list.split(',').any(|item| {
        let mut parts = item.split(';').map(str::trim);
        let is_zero =
            |part: &str| part.strip_prefix("q=").is_some_and(|weight| weight.parse() == Ok(0.0));
        parts.next().is_some_and(|name| name.eq_ignore_ascii_case(wanted)) && !parts.any(is_zero)
    })
}
