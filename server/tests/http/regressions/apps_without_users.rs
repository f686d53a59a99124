//! An app whose only grant is client credentials has no users, also at the APIs that answer a
//! sign-in directly with tokens.

use serde_json::{Value, json};

use crate::{
    client_matrix::outcome::{matches, summary},
    support::{
        ANA, CLIENT_ID, Reply, Sending, World,
        tenancy::{BEN, credentials, settings, world},
        with,
    },
};

const ONLY_CLIENT_CREDENTIALS: &str = "grants = ['client_credentials']";
const ONLY_DEVICES: &str = "grants = ['device_code', 'refresh_token']";

/// Ana has a password in both directories, from before the apps got these `grants`.
async fn world_with(grants: &str) -> World {
    let (earlier, provider) = world("", "").await;
    earlier.register_at("", ANA).await;
    earlier.register_at("/auth/shop", ANA).await;
    earlier.node(&settings(&provider, "", grants)).await.unwrap()
}

/// Names the app in the way of each API.
fn body(email: &str, more: Value) -> Value {
    let names = json!({ "app_id": CLIENT_ID, "org": "acme", "service": "main" });
    with(&with(&names, credentials(email)), more)
}

async fn send(world: &World, route: &str, body: &Value) -> Reply {
    let request = world.route(route);
    if route.starts_with("GET") { request } else { request.json(body) }.reply().await
}

async fn stored(world: &World) -> Vec<String> {
    world.database.column("SELECT id FROM users UNION SELECT id FROM grants ORDER BY id").await
}

/// `field` is where the API's errors have their message.
async fn assert_all_refused(world: &World, field: &str, calls: &[(&str, Value)]) {
    let before = stored(world).await;
    let mut unrefused = Vec::new();
    for (route, body) in calls {
        let reply = send(world, route, body).await;
        let found = summary(&reply);
        if !matches(&found, "400 | …Add authorization_code to its grants…")
            || !reply.json()[field].is_string()
        {
            unrefused.push(format!("{route}: {found}"));
        }
    }
    assert!(unrefused.is_empty(), "{unrefused:#?}");
    assert_eq!(stored(world).await, before, "accounts and grants");
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn keymaster_refuses_every_sign_up_and_sign_in() {
    let world = world_with(ONLY_CLIENT_CREDENTIALS).await;
    let shared = world.invite(CLIENT_ID, json!({})).await;
    let mailed = world.invite(CLIENT_ID, json!({ "email": "cleo@example.com" })).await;
    let calls = [
        ("POST /keymaster/auth/signup", body(BEN, json!({}))),
        ("POST /keymaster/auth/login", body(ANA, json!({}))),
        ("POST /keymaster/auth/magic-link/request", body(ANA, json!({}))),
        (
            "POST /keymaster/auth/accept-invite",
            body("dan@example.com", json!({ "invite_code": shared })),
        ),
        (
            "POST /keymaster/auth/accept-invite",
            body("cleo@example.com", json!({ "invite_code": mailed })),
        ),
        (&format!("GET /keymaster/oauth/idp/start?app_id={CLIENT_ID}"), Value::Null),
        (&format!("GET /keymaster/login?app_id={CLIENT_ID}"), Value::Null),
    ];
    assert_all_refused(&world, "detail", &calls).await;
}

#[tokio::test]
async fn butterbase_refuses_every_sign_up_and_sign_in() {
    let world = world_with(ONLY_CLIENT_CREDENTIALS).await;
    let calls = [
        ("POST /auth/shop/signup", body(BEN, json!({}))),
        ("POST /auth/shop/login", body(ANA, json!({}))),
        ("POST /auth/shop/magic-link", body(ANA, json!({}))),
        ("POST /auth/shop/magic-link/verify", body(ANA, json!({ "code": "000000" }))),
        ("GET /auth/shop/oauth/idp", Value::Null),
    ];
    assert_all_refused(&world, "error", &calls).await;
}

#[tokio::test]
async fn authos_refuses_every_sign_up_and_sign_in() {
    let world = world_with(ONLY_CLIENT_CREDENTIALS).await;
    let cleo = "cleo@example.com";
    let mut passkey = world.register_at("", cleo).await.add_passkey(&world).await;
    let start = world.post("/authos/auth/passkeys/authenticate/start", json!({ "email": cleo }));
    let challenge = start.await.ok();
    let credential: Value = passkey.respond(&challenge["options"]).parse().unwrap();
    let answer = with(&challenge, json!({ "credential": credential }));
    let calls = [
        ("POST /authos/api/auth/register", body(BEN, json!({}))),
        ("POST /authos/api/auth/login", body(ANA, json!({}))),
        ("POST /authos/api/auth/magic-link/request", body(ANA, json!({}))),
        ("POST /authos/auth/passkeys/authenticate/finish", body(cleo, answer)),
        ("GET /authos/auth/idp?org=acme&service=main", Value::Null),
    ];
    assert_all_refused(&world, "error_code", &calls).await;
}

#[tokio::test]
async fn a_link_from_before_the_app_lost_its_grant_gives_no_tokens() {
    let (earlier, provider) = world("", "").await;
    earlier.register_at("", ANA).await;
    let mut links = Vec::new();
    for base in ["/keymaster/auth/magic-link", "/authos/api/auth/magic-link"] {
        earlier.post(&format!("{base}/request"), body(ANA, json!({}))).await.ok();
        links.push(format!("{base}/verify?token={}", earlier.only_mail().await.token()));
    }
    let world = earlier.node(&settings(&provider, "", ONLY_CLIENT_CREDENTIALS)).await.unwrap();
    for link in links {
        let end = world.browser().open(&link).await;
        assert!(!end.url.contains("access_token"), "{link} led to tokens");
        assert!(!end.reply.text.contains("access_token"), "{link} gave tokens");
    }
    assert_eq!(world.database.count("grants").await, 0);
}

#[tokio::test]
async fn an_app_for_devices_still_signs_users_up_and_in() {
    let world = world_with(ONLY_DEVICES).await;
    for (sign_in, refresh) in [
        ("/keymaster/auth/login", "/keymaster/token/refresh"),
        ("/auth/shop/login", "/auth/shop/refresh"),
        ("/authos/api/auth/login", "/authos/api/auth/refresh"),
    ] {
        let tokens = world.post(sign_in, body(ANA, json!({}))).await.ok();
        assert!(world.post(refresh, body(ANA, tokens)).await.ok()["access_token"].is_string());
    }
    for (sign_up, email, status) in [
        ("/keymaster/auth/signup", BEN, 200),
        ("/auth/shop/signup", BEN, 201),
        ("/authos/api/auth/register", "cleo@example.com", 200),
    ] {
        assert_eq!(world.post(sign_up, body(email, json!({}))).await.status, status, "{sign_up}");
        world.only_mail().await;
    }
}
