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
        pass_to, uncached,
    },
    oauth, pages,
};
use directories::Directories;
use dispatch::Dispatcher;

pub struct Server {
    dispatcher: Arc<Dispatcher>,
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
            capacity: Capacity::new().into(),
            trusted_proxies: config.trusted_proxies.into(),
            flood_limit: config.rate_limit.map(|limit| FloodLimit::new(limit, clock).into()),
            metrics: config.metrics_listen.map(|_| Metrics::new(engine.clone()).into()),
            engine,
        });
        site.engine.install(&config.entries).await?;

        let hosted = pages::routes()
            .merge(api::logintoo::pages())
            .merge(oauth::pages::routes())
            .merge(api::oidc::departures())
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
            .merge(pages::console::routes(&site, api::admin::handlers()))
            .merge(api::butterbase::control_routes(&site))
            .merge(doors)
            .with_state(site.clone());
        let dispatcher = Dispatcher { site, directories, custom_ui: config.custom_ui, routes };
        Ok(Self { dispatcher: dispatcher.into() })
    }

    pub fn engine(&self) -> Arc<Engine> {
        self.dispatcher.site.engine.clone()
    }

    /// Answers requests until `stop` is cancelled, and then those that have already arrived.
    pub async fn serve(&self, listener: TcpListener, stop: &CancellationToken) {
        let dispatcher = self.dispatcher.clone();
        let answer = move |peer, request| dispatcher.clone().answer(peer, request);
        connections::serve(listener, answer, stop).await;
    }

    pub(crate) async fn serve_metrics(
        &self,
        listener: Option<TcpListener>,
        stop: &CancellationToken,
    ) {
        if let Some((metrics, listener)) = self.dispatcher.site.metrics.clone().zip(listener) {
            let router = metrics.router();
            connections::serve(listener, move |_, request| pass_to(&router, request), stop).await;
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
