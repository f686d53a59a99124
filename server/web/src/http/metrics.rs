//! Prometheus metrics, served on a separate listener. No label contains caller-controlled text.

use std::{sync::Arc, time::Duration};

use axum::{
    Router,
    extract::State,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
    routing::get,
};
use postern_engine::Engine;
use prometheus_client::{
    encoding::text::encode,
    metrics::{counter::Counter, family::Family, gauge::Gauge, histogram::Histogram, info::Info},
    registry::{Registry, Unit},
};

use super::guard::TIME_LIMIT;

const SECONDS: [f64; 11] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 2.5, 10.0];
/// Maps the first segment of a path to its metric label.
const APIS: [(&str, &str); 12] = [
    ("connect", "oidc"),
    (".well-known", "oidc"),
    ("2026-06", "logintoo"),
    ("api", "authagonal"),
    ("auth", "own_users"),
    ("v1", "butterbase"),
    ("authos", "authos"),
    ("keymaster", "keymaster"),
    ("admin", "admin"),
    ("assets", "assets"),
    ("healthz", "health"),
    ("readyz", "health"),
];

type ApiLabel = [(&'static str, &'static str); 1];

pub struct Metrics {
    engine: Arc<Engine>,
    registry: Registry,
    requests: Family<[(&'static str, String); 2], Counter>,
    durations: Family<ApiLabel, Histogram, fn() -> Histogram>,
    database_up: Gauge,
    mail_waiting: Gauge,
    mail_retrying: Gauge,
}

impl Metrics {
    pub fn new(engine: Arc<Engine>) -> Self {
        let mut metrics = Self {
            engine,
            registry: Registry::with_prefix("postern"),
            requests: Family::default(),
            durations: Family::new_with_constructor(|| Histogram::new(SECONDS)),
            database_up: Gauge::default(),
            mail_waiting: Gauge::default(),
            mail_retrying: Gauge::default(),
        };
        let registry = &mut metrics.registry;
        registry.register(
            "build",
            "The running version",
            Info::new([("version", env!("CARGO_PKG_VERSION"))]),
        );
        registry.register(
            "http_requests",
            "Requests that this node has answered",
            metrics.requests.clone(),
        );
        registry.register_with_unit(
            "http_request_duration",
            "How long they took",
            Unit::Seconds,
            metrics.durations.clone(),
        );
        registry.register("events", "Audit events on this node", metrics.engine.events.counts());
        registry.register(
            "database_up",
            "Whether the database answers",
            metrics.database_up.clone(),
        );
        registry.register(
            "mail_waiting",
            "Mail in the queue of all nodes",
            metrics.mail_waiting.clone(),
        );
        registry.register(
            "mail_retrying",
            "Mail in it that has failed at least once",
            metrics.mail_retrying.clone(),
        );
        metrics
    }

    pub(super) fn note(&self, path: &str, status: StatusCode, duration: Duration) {
        let first = path.split('/').nth(1).unwrap_or_default();
        let api = APIS.iter().find(|(start, _)| *start == first).map_or("pages", |(_, api)| api);
        self.requests
            .get_or_create(&[("door", api.to_owned()), ("status", status.as_str().to_owned())])
            .inc();
        self.durations.get_or_create(&[("door", api)]).observe(duration.as_secs_f64());
    }

    pub fn router(self: Arc<Self>) -> Router {
        Router::new().route("/metrics", get(scrape)).with_state(self)
    }
}

async fn scrape(State(metrics): State<Arc<Metrics>>) -> Response {
    let queue = tokio::time::timeout(TIME_LIMIT / 2, metrics.engine.mail_delivery.mail_queue())
        .await
        .ok()
        .and_then(Result::ok);
    metrics.database_up.set(queue.is_some().into());
    if let Some(queue) = queue {
        metrics.mail_waiting.set(queue.waiting.cast_signed());
        metrics.mail_retrying.set(queue.retrying.cast_signed());
    }
    let mut text = String::new();
    match encode(&mut text, &metrics.registry) {
        Ok(()) => (
            [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
            text,
        )
            .into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}
