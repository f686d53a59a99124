//! Running the server: health, files, storage and the audit table.

use reqwest::Method;
use serde_json::json;

use crate::support::{
    CLIENT_ID, Sending, World, app, jwt_part,
    logintoo::{AUTH, JWKS},
    other_than, query_of, two_apps,
};

#[tokio::test]
async fn is_ready_only_while_the_database_answers() {
    let world = World::new().await;
    assert_eq!(world.get("/readyz").await.status, 200);
    world.database.execute("ALTER TABLE directories RENAME TO away").await;
    assert_eq!((world.get("/readyz").await.status, world.get("/healthz").await.status), (503, 200));
}

#[tokio::test]
async fn serves_each_file_in_the_best_encoding_that_the_client_takes() {
    let world = World::new().await;
    let page = world.get(&world.attempt(json!({})).page()).await.text;
    let paths: Vec<_> = page.split('"').filter(|value| value.starts_with("/assets/")).collect();
    assert_eq!(paths.len(), 4);
    for path in paths {
        for (accepted, encoding) in [("gzip, br", "br"), ("gzip, br;q=0", "gzip"), ("identity", "")]
        {
            let file =
                world.request(Method::GET, path).header("accept-encoding", accepted).reply().await;
            assert_eq!((file.status, file.header("content-encoding")), (200, encoding));
            assert_eq!(
                [file.header("cache-control"), file.header("vary")],
                ["public, max-age=31536000, immutable", "accept-encoding"]
            );
        }
    }
    assert_eq!(world.get("/assets/postern-0.js").await.header("cache-control"), "no-store");
}

#[tokio::test]
async fn keys_and_grants_outlive_a_restart_but_not_a_wrong_secret_key() {
    let world = World::first_start(&two_apps("")).await;
    let (keys, tokens) = (world.get(JWKS).await.ok(), world.tokens().await);
    let refusal = world.node(&format!("secret_key = '{}'", "x".repeat(32))).await.err().unwrap();
    assert!(refusal.to_string().contains("secret key does not open"), "{refusal}");
    assert_eq!(world.database.count("apps WHERE enabled AND id <> 'account'").await, 2);

    let restarted = world.node(&app(CLIENT_ID, "")).await.unwrap();
    assert_eq!(restarted.get(JWKS).await.ok(), keys);
    restarted.refresh(&tokens).await.ok();
}

#[tokio::test]
async fn a_database_from_a_newer_version_is_refused_untouched() {
    let world = World::new().await;
    world.database.execute("INSERT INTO seaql_migrations VALUES ('m9999_later', 1)").await;
    let before = world.database.dump().await;
    let refusal = world.node(&app("another", "")).await.err().unwrap();
    assert!(format!("{refusal:#}").contains("a newer version of Postern"), "{refusal:#}");
    assert_eq!(world.database.dump().await, before);
}

#[tokio::test]
async fn the_database_holds_no_secret() {
    let world = World::with_app("code_length = 8").await;
    let attempt = world.attempt(json!({}));
    let code = attempt.mailed_code().await;
    world.attempt(json!({})).auth().await.ok();
    let callback = attempt.otp(&code).await.header("location").to_owned();
    let tokens = world.refresh(&attempt.exchange(&callback).await.ok()).await.ok();
    let claims = jwt_part(&tokens["refresh_token"], 1);

    let dump = world.database.dump().await;
    assert!(dump.contains("ana@example.com"));
    let queued = [json!(world.code().await), json!("Enter this code")];
    for secret in [
        &json!(code),
        &query_of(&callback)["code"],
        &claims["jti"],
        &claims["auth_record_id"],
        &queued[0],
        &queued[1],
    ] {
        assert!(!dump.contains(secret.as_str().unwrap()), "{secret}");
    }
}

#[tokio::test]
async fn expired_rows_are_purged_and_live_ones_stay() {
    let world =
        World::with_settings(&("audit.retention = '30d'\n".to_owned() + &app(CLIENT_ID, ""))).await;
    let tokens = world.tokens().await;
    world.attempt(json!({})).callback().await;
    world.attempt(json!({})).mailed_code().await;
    let many = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1200) SELECT i, '', '', TRUE FROM n";
    world
        .database
        .execute(&format!("INSERT INTO audit_events (at, directory_id, event, success) {many}"))
        .await;
    let counts = async || {
        world.engine.purge.purge_expired().await.unwrap();
        let tables =
            ["logins", "challenges", "authorization_codes", "grants", "audit_events", "users"];
        futures_util::future::join_all(tables.map(|table| world.database.count(table))).await
    };

    assert_eq!(counts().await, [3, 1, 1, 1, 8, 1]);
    world.advance(600);
    assert_eq!(counts().await, [3, 1, 0, 1, 8, 1]);
    // An expired login is kept for an hour, so that a late code is told apart from a wrong one.
    world.advance(3600);
    assert_eq!(counts().await, [0, 0, 0, 1, 8, 1]);
    world.refresh(&tokens).await.ok();
    world.advance(30 * 86_400);
    assert_eq!(counts().await, [0, 0, 0, 0, 0, 1]);
}

#[tokio::test]
async fn each_step_is_audited_with_its_caller() {
    let world = World::new().await;
    let attempt = world.attempt(json!({}));
    let request = world
        .request(Method::POST, AUTH)
        .header("user-agent", "Test/1")
        .header("x-forwarded-for", "203.0.113.7");
    let reply = request.json(&attempt.fields).reply().await;
    let code = world.code().await;
    attempt.otp(&other_than(&code)).await;
    let tokens = attempt.exchange(attempt.otp(&code).await.header("location")).await.ok();
    world.log_out(&world.refresh(&tokens).await.ok()).await.ok();

    assert_eq!(
        world.audited().await,
        [
            "code_sent",
            "login_failed",
            "risk_assessed",
            "login",
            "tokens_issued",
            "refresh_token_used",
            "logout"
        ]
    );
    let sql = "SELECT app_id || ' ' || email || ' ' || ip_address || ' ' || user_agent || ' ' || request_id \
               FROM audit_events WHERE event = 'code_sent'";
    let expected =
        format!("{CLIENT_ID} ana@example.com 127.0.0.1 Test/1 {}", reply.header("x-request-id"));
    assert_eq!(world.database.column(sql).await, [expected]);
    assert_eq!(
        world.database.count("audit_events JOIN users ON users.id = user_id WHERE success").await,
        4
    );
}
