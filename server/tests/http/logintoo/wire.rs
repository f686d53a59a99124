//! What holds for every route: headers, preflights, and the errors that are not about a field.

use reqwest::Method;
use serde_json::json;

use crate::support::{
    CLIENT_ID, Reply, Sending, World, app,
    logintoo::{AUTH, JWKS, OTP, TOKEN},
};

#[track_caller]
fn assert_common_headers(reply: &Reply) {
    let names =
        ["access-control-allow-origin", "cache-control", "pragma", "referrer-policy", "set-cookie"];
    assert_eq!(
        names.map(|name| reply.header(name)),
        ["*", "no-store", "no-cache", "no-referrer", ""]
    );
}

#[track_caller]
fn assert_failure(reply: &Reply, status_message: &str, error: &str) {
    assert_common_headers(reply);
    reply.assert_error(status_message[..3].parse().unwrap(), error);
    assert_eq!(reply.json()["statusMessage"], status_message);
    assert!(reply.json()["error_description"].is_string());
}

#[tokio::test]
async fn replies_are_open_to_all_origins_and_only_the_keys_are_cached() {
    let world = World::new().await;
    let attempt = world.attempt(json!({}));
    assert_common_headers(&attempt.auth().await);
    let redirect = attempt.otp(&world.code().await).await;
    assert_common_headers(&redirect);
    let tokens = attempt.exchange(redirect.header("location")).await;
    assert_common_headers(&tokens);
    assert_common_headers(&world.log_out(&tokens.ok()).await);
    assert_common_headers(&world.refresh(&tokens.ok()).await);
    assert_common_headers(&attempt.otp("x").await);

    let keys = world.get(JWKS).await;
    let names = ["access-control-allow-origin", "cache-control", "pragma"];
    assert_eq!(names.map(|name| keys.header(name)), ["*", "public, max-age=3600", ""]);
}

#[tokio::test]
async fn every_resource_answers_a_preflight() {
    let world = World::new().await;
    for (path, method) in [
        (AUTH, "POST"),
        (OTP, "POST"),
        (TOKEN, "POST"),
        (TOKEN, "PATCH"),
        (TOKEN, "DELETE"),
        (JWKS, "GET"),
    ] {
        let request =
            world.request(Method::OPTIONS, path).header("origin", "https://anywhere.example");
        let reply = request.header("access-control-request-method", method).reply().await;
        assert_eq!(reply.status, 204);
        assert_common_headers(&reply);
        assert!(reply.header("access-control-allow-methods").contains(method));
        assert!(reply.header("access-control-allow-headers").contains("Content-Type"));
    }
}

#[tokio::test]
async fn wrong_paths_methods_and_sizes_get_json_errors() {
    let world = World::new().await;
    assert_failure(&world.get("/2026-06/nothing").await, "404 Not Found", "invalid_request");
    let wrong_method = world.get(AUTH).await;
    assert_failure(&wrong_method, "405 Method Not Allowed", "invalid_request");
    assert!(wrong_method.header("allow").contains("POST"));
    let too_large = world.attempt(json!({ "padding": "x".repeat(65_536) })).auth().await;
    assert_failure(&too_large, "413 Payload Too Large", "invalid_request");
}

#[tokio::test]
async fn the_keys_are_not_served_while_no_app_lists_the_api() {
    let world = World::with_settings(&app(CLIENT_ID, "apis = []")).await;
    assert_eq!(world.get(JWKS).await.status, 404);
    world.attempt(json!({})).auth().await.ok();
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn a_client_gets_a_burst_of_100_and_then_50_a_second() {
    let settings =
        "trusted_proxies = ['127.0.0.1']\nlimits.enabled = true\n".to_owned() + &app(CLIENT_ID, "");
    let world = World::with_settings(&settings).await;
    let from = async |client: &str| {
        world.request(Method::GET, JWKS).header("x-forwarded-for", client).reply().await
    };
    for allowed in [100, 50] {
        for host in 0..allowed {
            assert_eq!(from(&format!("2001:db8::{host}")).await.status, 200);
        }
        let refused = from("[2001:db8::7]:51234").await;
        assert_failure(&refused, "429 Too Many Requests", "temporarily_unavailable");
        assert_eq!(refused.header("retry-after"), "1");
        assert_eq!(from("2001:db8:0:1::7").await.status, 200);
        world.advance(1);
    }
}

#[tokio::test]
async fn a_database_that_is_away_gives_503_until_it_is_back() {
    let world = World::new().await;
    let (tokens, attempt) = (world.tokens().await, world.attempt(json!({})));
    let outage = world.database.take_away().await;
    world.advance(5);
    let (auth, refresh, keys, health) = tokio::join!(
        attempt.auth(),
        world.refresh(&tokens),
        world.get(JWKS),
        world.get("/healthz")
    );
    for reply in [auth, refresh] {
        assert_failure(&reply, "503 Service Unavailable", "temporarily_unavailable");
        assert_eq!(reply.header("retry-after"), "5");
    }
    assert_eq!((keys.status, health.status), (200, 200));

    outage.end().await;
    attempt.tokens().await;
    world.refresh(&tokens).await.ok();
}

#[tokio::test]
async fn a_damaged_record_gives_500_and_tells_nothing() {
    let world = World::new().await;
    let tokens = world.tokens().await;
    world.database.execute("UPDATE grants SET terms = 'damaged'").await;
    let reply = world.refresh(&tokens).await;
    assert_failure(&reply, "500 Internal Server Error", "server_error");
    assert_eq!(reply.json()["error_description"], "The server met an unexpected error.");
}
