//! Compares the server's routes with the OpenAPI document. axum lists a router's routes only in its
//! `Debug` output, so they are read from there.

use std::{collections::BTreeSet, path::Path};

use postern::{Server, config::Config};
use postern_engine::base::clock::SystemClock;

use crate::support::World;

const METHODS: [&str; 5] = ["get", "post", "put", "patch", "delete"];

/// Returns the method and path of each route of the first router in `debug`. A catch-all for
/// unknown paths has no method, and is left out.
fn routes_in(debug: &str) -> BTreeSet<(&'static str, String)> {
    let (handlers, rest) = debug.split_once("paths: {").unwrap();
    let paths = rest.split_once("\"}").unwrap().0;
    let mut routes = BTreeSet::new();
    for entry in paths.split("\", ") {
        let (id, path) = entry.split_once(": \"").unwrap();
        let handler = handlers.split_once(id).unwrap().1.split_once("fallback").unwrap().0;
        for method in METHODS {
            if !handler.contains(&format!("{method}: None")) {
                routes.insert((method, path.to_owned()));
            }
        }
    }
    routes
}

async fn open_server(folder: &Path) -> Server {
    let secret_key = "k".repeat(32);
    let variables = [
        ("POSTERN_ISSUER", "https://login.example.com"),
        ("POSTERN_MAIL__SMTP", "smtp://127.0.0.1:2525"),
        ("POSTERN_MAIL__FROM", "login@example.com"),
        ("POSTERN_SECRET_KEY", secret_key.as_str()),
    ]
    .map(|(name, value)| (name.to_owned(), value.to_owned()));
    let config = Config::parse(b"", &folder.join("postern.toml"), variables).unwrap();
    Server::open(config, SystemClock::start()).await.unwrap()
}

#[tokio::test]
async fn every_route_but_the_pages_is_in_the_openapi_document() {
    let folder = tempfile::tempdir().unwrap();
    let server = format!("{:?}", open_server(folder.path()).await);
    let (shared, butterbase) = server.split_once("butterbase: ").unwrap();
    let mut routes = routes_in(shared);
    for (method, path) in routes_in(butterbase) {
        routes.insert((method, format!("/auth/{{app_id}}{path}")));
    }
    assert!(routes.contains(&("post", "/connect/token".to_owned())));
    assert!(routes.contains(&("get", "/auth/{app_id}/me".to_owned())));

    let pages = postern_web::pages::routes()
        .merge(postern_protocols::oauth::pages::routes())
        .merge(postern_compat::logintoo::pages());
    let pages = routes_in(&format!("{pages:?}"));
    let is_for_pages = |path: &str| {
        path.starts_with("/assets/")
            || path.starts_with("/forms/")
            || path.starts_with("/admin") && !path.starts_with("/admin/api")
    };
    let document = World::new().await.get("/openapi.json").await.ok();
    let missing: Vec<_> = routes
        .difference(&pages)
        .filter(|(_, path)| !is_for_pages(path))
        .filter(|(method, path)| {
            // The server rewrites `POST /consent` to this path.
            let path = if path == "/consent/decision" { "/consent" } else { path };
            document["paths"][path][method].is_null()
        })
        .collect();
    assert!(missing.is_empty(), "{missing:?}");
}
