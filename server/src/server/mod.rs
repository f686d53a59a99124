//! Puts the doors and the pages together.

mod directories;
mod dispatch;

use std::sync::Arc;

use axum::{Router, extract::State, http::StatusCode, response::IntoResponse, routing::get};
use postern_engine::{Engine, Fault, ambient::Ambient, mail::MailSettings};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use crate::{
    api,
    config::Config,
    http::{
        Site, assets, capacity::Capacity, connections, flood::FloodLimit, guard, metrics::Metrics,
        uncached,
    },
    pages,
};
use directories::Directories;
use dispatch::Dispatcher;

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
            doors: doors.clone().with_state(site.clone()),
            butterbase: api::butterbase::routes(&site).with_state(site.clone()),
        };
        let routes = Router::new()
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
        let router = Dispatcher { site: site.clone(), directories, routes }.router();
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
