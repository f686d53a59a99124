pub(crate) mod authenticator;
mod browser;
mod clock;
mod database;
mod factors;
pub(crate) mod geo_database;
pub(crate) mod logintoo;
pub(crate) mod oidc;
mod reply;
pub(crate) mod saml;
mod smtp;
mod template;
pub(crate) mod tenancy;
pub(crate) mod turnstile;
pub(crate) mod upstream;

use std::{sync::Arc, time::Duration};

pub(crate) use browser::{Browser, Tab};
use clock::StoppedClock;
pub(crate) use database::Database;
use postern::{Server, config::Config};
use postern_engine::Engine;
pub(crate) use reply::{Reply, Sending};
use reqwest::{Client, Method, RequestBuilder};
use serde_json::Value;
pub(crate) use smtp::{Mail, SmtpMode, SmtpServer};
use tokio::net::TcpListener;
use tokio_util::sync::{CancellationToken, DropGuard};

pub(crate) const ISSUER: &str = "https://login.example.com:8443";
pub(crate) const CLIENT_ID: &str = "7c9e6679-7425-40de-944b-e07fc1f90ae7";
pub(crate) const OTHER_CLIENT_ID: &str = "00000000-0000-4000-a000-000000000000";
pub(crate) const UNKNOWN_CLIENT_ID: &str = "11111111-1111-4111-8111-111111111111";
pub(crate) const REDIRECT_URI: &str = "https://app.example.com/";
pub(crate) const ANA: &str = "ana@example.com";

/// The settings of one app, with the TOML lines in `more` added.
pub(crate) fn app(id: &str, more: &str) -> String {
    let uris = format!("redirect_uris = ['{REDIRECT_URI}', 'http://127.0.0.1/cb']");
    let uris = if more.lines().any(|line| line.starts_with("redirect_uris")) { "" } else { &uris };
    format!("[[apps]]\nid = '{id}'\nname = 'Trailhead'\n{uris}\n{more}\n")
}

/// The settings of two apps. `more` is added to the one with [`CLIENT_ID`].
pub(crate) fn two_apps(more: &str) -> String {
    app(OTHER_CLIENT_ID, "") + &app(CLIENT_ID, more)
}

/// A server with a database, an SMTP server and a clock of its own.
pub(crate) struct World {
    pub(crate) database: Arc<Database>,
    pub(crate) smtp: Arc<SmtpServer>,
    pub(crate) engine: Arc<Engine>,
    clock: Arc<StoppedClock>,
    http: Client,
    base: String,
    _running: DropGuard,
}

impl World {
    pub(crate) async fn new() -> Self {
        Self::with_app("").await
    }

    /// Starts a server with the settings of [`two_apps`].
    pub(crate) async fn with_app(more: &str) -> Self {
        Self::with_settings(&two_apps(more)).await
    }

    /// The rate limit is off unless `settings` mention `limits`, since the clock stands still.
    pub(crate) async fn with_settings(settings: &str) -> Self {
        Self::on(template::database_for(settings).await, settings).await
    }

    /// Starts on an empty database, so the server migrates it and makes new keys.
    pub(crate) async fn first_start(settings: &str) -> Self {
        Self::on(Database::create().await, settings).await
    }

    /// Starts on a database restored from an SQL dump.
    pub(crate) async fn restored(dump: &str, settings: &str) -> Self {
        let database = Database::create().await;
        database.load(dump).await;
        Self::on(database, settings).await
    }

    /// Another process on the same database: a second node, or the server after a restart.
    pub(crate) async fn node(&self, settings: &str) -> anyhow::Result<Self> {
        Self::start(self.database.clone(), self.smtp.clone(), self.clock.clone(), settings).await
    }

    pub(crate) async fn nodes_at_once(count: usize) -> Vec<Self> {
        let (database, smtp) =
            (Arc::new(Database::create().await), Arc::new(SmtpServer::start().await));
        let (clock, settings) = (Arc::<StoppedClock>::default(), app(CLIENT_ID, ""));
        let starts = (0..count)
            .map(|_| Self::start(database.clone(), smtp.clone(), clock.clone(), &settings));
        futures_util::future::try_join_all(starts).await.unwrap()
    }

    async fn on(database: Database, settings: &str) -> Self {
        let smtp = SmtpServer::start().await;
        Self::start(database.into(), smtp.into(), Arc::default(), settings).await.unwrap()
    }

    async fn start(
        database: Arc<Database>,
        smtp: Arc<SmtpServer>,
        clock: Arc<StoppedClock>,
        settings: &str,
    ) -> anyhow::Result<Self> {
        let mut variables = vec![
            ("POSTERN_ISSUER", ISSUER.to_owned()),
            ("POSTERN_MAIL__SMTP", smtp.url()),
            ("POSTERN_MAIL__FROM", "Example <login@example.com>".to_owned()),
            ("POSTERN_LIMITS__ENABLED", settings.contains("limits").to_string()),
        ];
        variables.extend(database.url().map(|url| ("POSTERN_DATABASE", url)));
        variables.extend(
            (!settings.starts_with("secret_key")).then(|| ("POSTERN_SECRET_KEY", "k".repeat(32))),
        );
        let variables = variables.into_iter().map(|(name, value)| (name.to_owned(), value));
        let config =
            Config::parse(settings.as_bytes(), &database.folder().join("postern.toml"), variables)?;

        let server = Server::open(config, clock.clone()).await?;
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let (engine, base, stop) = (
            server.engine(),
            format!("http://{}", listener.local_addr()?),
            CancellationToken::new(),
        );
        let running = stop.clone().drop_guard();
        tokio::spawn(async move { server.serve(listener, &stop).await });
        let http = Client::builder()
            .no_proxy()
            .tls_certs_only([])
            .redirect(reqwest::redirect::Policy::none())
            .build()?;
        Ok(Self { database, smtp, engine, clock, http, base, _running: running })
    }

    pub(crate) fn advance(&self, seconds: u64) {
        self.clock.advance(Duration::from_secs(seconds));
    }

    pub(crate) fn now(&self) -> i64 {
        self.engine.clock.now().seconds()
    }

    /// `target` is a path, or a URL under the issuer.
    pub(crate) fn request(&self, method: Method, target: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{}", self.base, target.trim_start_matches(ISSUER)))
    }

    pub(crate) async fn get(&self, target: &str) -> Reply {
        self.request(Method::GET, target).reply().await
    }

    pub(crate) async fn json(&self, method: Method, path: &str, body: &Value) -> Reply {
        self.request(method, path).json(body).reply().await
    }

    pub(crate) fn browser(&self) -> Browser<'_> {
        Browser::new(self)
    }

    /// Does the mail worker's job, and returns what has arrived since the last call.
    pub(crate) async fn mail(&self) -> Vec<Mail> {
        while self.engine.mail_delivery.deliver_due_mail().await.unwrap() > 0 {}
        self.smtp.take()
    }

    pub(crate) async fn only_mail(&self) -> Mail {
        let mut mail = self.mail().await;
        assert_eq!(mail.len(), 1, "mails that arrived");
        mail.remove(0)
    }

    pub(crate) async fn code(&self) -> String {
        self.only_mail().await.code()
    }

    pub(crate) async fn audited(&self) -> Vec<String> {
        self.database.column("SELECT event FROM audit_events ORDER BY id").await
    }
}

pub(crate) fn other_than(code: &str) -> String {
    let last = if code.ends_with('0') { '1' } else { '0' };
    format!("{}{last}", &code[..code.len() - 1])
}

/// Returns `base` with `changes` applied. A null removes a field.
pub(crate) fn with(base: &Value, changes: Value) -> Value {
    let mut fields = base.as_object().unwrap().clone();
    fields.extend(changes.as_object().unwrap().clone());
    fields.retain(|_, value| !value.is_null());
    fields.into()
}

pub(crate) fn to_query(fields: &Value) -> String {
    let pairs =
        fields.as_object().unwrap().iter().map(|(name, value)| (name, value.as_str().unwrap()));
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

pub(crate) fn query_of(url: &str) -> Value {
    let query = url.split_once('?').map_or("", |(_, query)| query);
    form_urlencoded::parse(query.as_bytes()).into_owned().collect()
}

/// Part 0 is a JWT's header, and part 1 its claims. Nothing is verified.
pub(crate) fn jwt_part(token: &Value, part: usize) -> Value {
    use base64::prelude::*;
    let encoded = token.as_str().unwrap().split('.').nth(part).unwrap();
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(encoded).unwrap()).unwrap()
}

#[track_caller]
pub(crate) fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start)
        .and_then(|(_, rest)| rest.split_once(end))
        .unwrap_or_else(|| panic!("no {start}…{end} in {text}"))
        .0
}

/// Serves a mock on loopback, and returns its origin.
async fn host(router: axum::Router) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let origin = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let service = hyper_util::service::TowerToHyperService::new(router.clone());
            tokio::spawn(
                hyper::server::conn::http1::Builder::new()
                    .serve_connection(hyper_util::rt::TokioIo::new(stream), service),
            );
        }
    });
    origin
}
