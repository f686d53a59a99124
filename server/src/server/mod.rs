//! Assembles the APIs and pages into one server.

mod directories;
mod dispatch;
pub(crate) mod health;

use std::{fmt, sync::Arc};

use axum::routing::get;
use directories::Directories;
use dispatch::Dispatcher;
use postern_compat::{authagonal, authos, butterbase, keymaster, logintoo};
use postern_engine::{
    Engine, InternalError,
    base::{clock::Clock, mail::MailSettings, random::Random},
};
use postern_protocols::{oauth, oidc};
use postern_web::{
    api::endpoint::router,
    http::{AppState, connections, flood::FloodLimit, metrics::Metrics, pass_to},
    pages,
};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use crate::{assets, config::Config, dev, openapi};

pub struct Server {
    dispatcher: Arc<Dispatcher>,
}

impl Server {
    pub async fn open(config: Config, clock: Arc<dyn Clock>) -> Result<Self, InternalError> {
        let mailbox = match &config.engine.mail {
            MailSettings::Mailbox(mailbox) => Some(mailbox.clone()),
            MailSettings::Smtp(_) => None,
        };

        let engine = Arc::new(Engine::open(config.engine, clock.clone(), Random::system()).await?);
        let state = Arc::new(AppState {
            brand: config.entries.account.brand.clone(),
            assets: &assets::NAMES,
            serves_demo: config.serves_demo,
            mailbox,
            capacity: Arc::default(),
            trusted_proxies: config.trusted_proxies.into(),
            flood_limit: config.rate_limit.map(|limit| FloodLimit::new(limit, clock).into()),
            metrics: config.metrics_listen.map(|_| Metrics::new(engine.clone()).into()),
            engine,
        });
        state.engine.installer.install(&config.entries).await?;
        for warning in state.engine.app_admin.warnings(&[]).await? {
            tracing::warn!("{warning}");
        }

        let form_targets = oauth::pages::form_targets().chain(logintoo::form_targets());
        let hosted = pages::routes()
            .merge(pages::server_functions::routes(form_targets))
            .merge(logintoo::pages())
            .merge(oauth::pages::routes())
            .merge(oidc::upstream_login_routes())
            .merge(state.serves_demo.then(dev::routes).transpose()?.unwrap_or_default());
        let apis = logintoo::routes(&state)
            .merge(oidc::routes(&state))
            .merge(authos::routes(&state))
            .merge(keymaster::routes(&state))
            .merge(pages::protect(
                hosted,
                oidc::browser_routes().merge(pages::providers::callbacks()),
                &state,
            ));
        let directories = Directories {
            apis: apis.clone().with_state(state.clone()),
            butterbase: butterbase::routes(&state).with_state(state.clone()),
        };
        let routes = router(health::endpoints())
            .route("/assets/{name}", get(assets::serve))
            .merge(authagonal::routes(&state))
            .merge(postern_admin::api::routes(&state))
            .merge(openapi::routes(&state))
            .merge(postern_admin::console::routes(&state))
            .merge(butterbase::control_routes(&state))
            .merge(apis)
            .with_state(state.clone());
        let dispatcher = Dispatcher { state, directories, custom_ui: config.custom_ui, routes };
        Ok(Self { dispatcher: dispatcher.into() })
    }

    pub fn engine(&self) -> Arc<Engine> {
        self.dispatcher.state.engine.clone()
    }

    /// Serves requests until `stop` is cancelled, then finishes those that have already arrived.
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
        if let Some((metrics, listener)) = self.dispatcher.state.metrics.clone().zip(listener) {
            let router = metrics.router();
            connections::serve(listener, move |_, request| pass_to(&router, request), stop).await;
        }
    }
}

/// Shows the routers, so that a test can compare them with the OpenAPI document.
impl fmt::Debug for Server {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Server")
            .field("routes", &self.dispatcher.routes)
            .field("butterbase", &self.dispatcher.directories.butterbase)
            .finish_non_exhaustive()
    }
}
