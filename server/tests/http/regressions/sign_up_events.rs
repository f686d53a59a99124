//! An event is logged and counted only if its transaction commits. Only `postern serve` has a log
//! and metrics, so these tests run the binary.

use std::{
    fs,
    fs::File,
    net::{SocketAddr, TcpListener},
    path::PathBuf,
    process::{Child, Command},
    time::Duration,
};

use reqwest::Client;
use serde_json::json;

use crate::support::{
    ANA, ISSUER, Reply, Sending, World, app,
    tenancy::{BEN, credentials},
    with,
};

/// A server process on a world's database.
struct Process {
    child: Child,
    http: Client,
    address: SocketAddr,
    metrics: SocketAddr,
    log: PathBuf,
}

impl Process {
    async fn start(world: &World, settings: &str) -> Self {
        let [address, metrics] = [(); 2]
            .map(|()| TcpListener::bind("127.0.0.1:0").unwrap())
            .map(|listener| listener.local_addr().unwrap());
        let config = world.database.folder().join("postern.toml");
        let log = world.database.folder().join("postern.log");
        fs::write(&config, settings).unwrap();
        let child = Command::new(env!("CARGO_BIN_EXE_postern"))
            .args(["serve", "--config"])
            .arg(config)
            .env("POSTERN_ISSUER", ISSUER)
            .env("POSTERN_LISTEN", address.to_string())
            .env("POSTERN_METRICS__LISTEN", metrics.to_string())
            .env("POSTERN_MAIL__SMTP", world.smtp.url())
            .env("POSTERN_MAIL__FROM", "Example <login@example.com>")
            .env("POSTERN_SECRET_KEY", "k".repeat(32))
            .envs(world.database.url().map(|url| ("POSTERN_DATABASE", url)))
            .stderr(File::create(&log).unwrap())
            .spawn()
            .unwrap();
        let http = Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        let process = Self { child, http, address, metrics, log };
        for _ in 0..600 {
            if process.log().contains("listening") {
                return process;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        panic!("the server did not start: {}", process.log());
    }

    fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    async fn sign_up(&self, app_id: &str, email: &str) -> Reply {
        let url = format!("http://{}/keymaster/auth/signup", self.address);
        let body = with(&credentials(email), json!({ "app_id": app_id }));
        self.http.post(url).json(&body).reply().await
    }

    /// How often the metrics have counted the event, and how often it is in the log.
    async fn counted_and_logged(&self, event: &str) -> (usize, usize) {
        let metrics = self.http.get(format!("http://{}/metrics", self.metrics)).reply().await.text;
        let series = format!("postern_events_total{{event=\"{event}\"");
        let counted = metrics
            .lines()
            .filter(|line| line.starts_with(&series))
            .map(|line| line.rsplit(' ').next().unwrap().parse::<usize>().unwrap())
            .sum();
        (counted, self.log().matches(&format!("\"{event}\"")).count())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

async fn start() -> (Process, World) {
    let keymaster = "apis = ['keymaster']\nmethods = ['password']";
    let settings =
        app("open", keymaster) + &app("closed", &format!("{keymaster}\nenrollment = 'invite'"));
    let world = World::with_settings(&settings).await;
    (Process::start(&world, &settings).await, world)
}

#[tokio::test]
async fn a_refused_sign_up_is_not_logged_or_counted_as_one() {
    let (server, world) = start().await;
    server.sign_up("closed", BEN).await.assert_detail(400, "This app requires an invite code");
    assert_eq!(server.counted_and_logged("sign_up_failed").await, (1, 1));
    assert!(!world.audited().await.contains(&"signed_up".to_owned()));
    assert_eq!(server.counted_and_logged("signed_up").await, (0, 0));
    // The access policy's own event was rolled back too.
    assert!(!world.audited().await.contains(&"login_failed".to_owned()));
    assert_eq!(server.counted_and_logged("login_failed").await, (0, 0));
}

#[tokio::test]
async fn an_accepted_sign_up_is_logged_and_counted_once() {
    let (server, _world) = start().await;
    server.sign_up("open", ANA).await.ok();
    server.sign_up("open", ANA).await.assert_detail(400, "Account already exists");
    assert_eq!(server.counted_and_logged("signed_up").await, (1, 1));
}
