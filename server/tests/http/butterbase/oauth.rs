use serde_json::{Value, json};

use super::{me, sign_up};
use crate::support::{
    ANA, ISSUER, REDIRECT_URI, World, query_of,
    tenancy::{ADMIN_TOKEN, BEN, world},
    upstream::{StandIn, callback},
    with,
};

const START: &str = "/auth/shop/oauth/corp";

fn custom(provider: &StandIn) -> Value {
    let at = |path| format!("{}/{path}", provider.url);
    json!({ "provider": "corp", "client_id": "postern", "client_secret": "sec ret", "authorization_url": at("authorize"), "token_url": at("token"), "userinfo_url": at("user") })
}

async fn with_custom_provider() -> (World, StandIn) {
    let (world, provider) = world("", "").await;
    world.operate("POST /v1/shop/auth/oauth-config", custom(&provider)).await;
    (world, provider)
}

#[tokio::test]
async fn a_provider_leads_to_the_redirect_uri_or_to_the_login_body() {
    let (world, provider) = with_custom_provider().await;
    let (squatter, _) = sign_up(&world).await;
    let tokens = provider
        .upstream_login(
            &world,
            &world.browser(),
            &format!("{START}?redirect_to={REDIRECT_URI}"),
            ANA,
        )
        .await
        .tokens_at(REDIRECT_URI);
    assert_eq!((&tokens["expires_in"], &tokens["token_type"]), (&json!("3600"), &json!("Bearer")));
    assert_eq!(provider.last("/token").form["redirect_uri"], format!("{ISSUER}{START}/callback"));
    let user = me(&world, &tokens).await.ok();
    assert_eq!(
        (&user["id"], &user["provider"], &user["email_verified"]),
        (&squatter["user"]["id"], &json!("corp"), &json!(true))
    );
    assert_eq!(me(&world, &squatter).await.status, 401);

    assert_eq!(
        provider.upstream_login(&world, &world.browser(), START, BEN).await.reply.ok()["user"]["email"],
        BEN
    );
}

#[tokio::test]
async fn a_posted_callback_works_and_an_unverified_address_needs_a_code() {
    let (world, provider) = with_custom_provider().await;
    let browser = world.browser();
    let away = browser.open(&format!("{START}?redirect_to={REDIRECT_URI}")).await;
    provider.answer("/user", 200, json!({ "id": 7, "email": ANA }));
    provider.issue(&world, &away, 0, json!({}));
    let form = json!({ "code": "the code", "state": query_of(&away.url)["state"] });
    let page = browser.post_from_elsewhere(&format!("{START}/callback"), &form).await;
    page.assert_at("/auth/shop/login/address");
    me(&world, &browser.sign_in(&page, ANA).await.tokens_at(REDIRECT_URI)).await.ok();
}

#[tokio::test]
async fn each_failure_has_its_error() {
    let (world, provider) = with_custom_provider().await;
    world
        .get("/auth/shop/oauth/github")
        .await
        .assert_error(404, "OAuth provider not configured or disabled");
    world
        .get("/auth/blog/oauth/corp")
        .await
        .assert_error(404, "OAuth provider not configured or disabled");
    assert_eq!(
        world.get(&format!("{START}?redirect_to={REDIRECT_URI}elsewhere")).await.status,
        400
    );
    world
        .get(&format!("{START}/callback?code=1"))
        .await
        .assert_error(400, "Missing code or state parameter");
    world
        .get(&format!("{START}/callback?code=1&state=2"))
        .await
        .assert_error(400, "Invalid or expired state");

    let browser = world.browser();
    let back = async |changes: Value, seconds| {
        let url = callback(&browser.open(START).await, changes);
        world.advance(seconds);
        browser.fetch(reqwest::Method::GET, &url, None).await
    };
    back(json!({ "error": "access_denied" }), 0)
        .await
        .assert_error(400, "OAuth error: access_denied");
    back(json!({}), 600).await.assert_error(400, "Invalid or expired state");
    provider.answer("/token", 500, "");
    back(json!({}), 0).await.assert_says("OAuth error: ");
    let page = browser.open(&callback(&browser.open(START).await, json!({}))).await;
    page.reply.assert_says(&format!("href=\"{START}?\""));

    world.operate("PATCH /v1/shop/auth/oauth-config/corp", json!({ "enabled": false })).await;
    assert_eq!(world.get(START).await.status, 404);
}

#[tokio::test]
async fn providers_are_registered_listed_changed_and_removed_without_showing_secrets() {
    let (world, provider) = with_custom_provider().await;
    let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap().serialize_pem();
    let uris = json!(["https://api.example.com/auth/shop/oauth/apple/callback"]);
    let apple = json!({ "provider": "apple", "client_id": "com.example", "client_secret": "placeholder", "redirect_uris": uris, "provider_metadata": { "teamId": "TEAM", "keyId": "KEY", "privateKey": key } });
    let made =
        world.operate("POST /v1/shop/auth/oauth-config", apple.clone()).await["config"].take();
    assert_eq!(
        (&made["provider_metadata"], &made["redirect_uris"], &made["enabled"]),
        (&json!({ "teamId": "TEAM", "keyId": "KEY" }), &uris, &json!(true))
    );
    assert!(
        world
            .get("/auth/shop/oauth/apple")
            .await
            .header("location")
            .starts_with("https://appleid.apple.com/")
    );
    world.browser().open("/auth/shop/login").await.reply.assert_says("Continue with Apple");

    let changed = world
        .operate("PATCH /v1/shop/auth/oauth-config/apple", json!({ "scopes": ["email"] }))
        .await["config"]
        .take();
    assert_eq!(with(&changed, json!({})), with(&made, json!({ "scopes": ["email"] })));
    assert_eq!(world.operate("GET /v1/shop/auth/oauth-config/apple", json!({})).await, changed);
    let all = world.operate("GET /v1/shop/auth/oauth-config", json!({})).await;
    assert_eq!(all["configs"].as_array().unwrap().len(), 2);
    assert!(
        ["sec ret", "placeholder", "PRIVATE"]
            .iter()
            .all(|secret| !all.to_string().contains(secret))
    );

    let call = async |route: &str, body| world.call_with(&json!(ADMIN_TOKEN), route, body).await;
    for bad in [
        with(&apple, json!({ "provider_metadata": null })),
        with(
            &apple,
            json!({ "provider_metadata": { "teamId": "T", "keyId": "K", "privateKey": "none" } }),
        ),
        with(&custom(&provider), json!({ "token_url": null })),
        with(&custom(&provider), json!({ "token_url": "ftp://x.example" })),
        with(&custom(&provider), json!({ "provider": "a\u{0}b" })),
        json!({ "provider": "google", "client_id": "1" }),
    ] {
        call("POST /v1/shop/auth/oauth-config", bad)
            .await
            .assert_code(400, "VALIDATION_INVALID_SCHEMA");
    }
    assert_eq!(
        world.operate("DELETE /v1/shop/auth/oauth-config/apple", json!({})).await["provider"],
        "apple"
    );
    for method in ["GET", "PATCH", "DELETE"] {
        call(&format!("{method} /v1/shop/auth/oauth-config/apple"), json!({}))
            .await
            .assert_code(404, "RESOURCE_NOT_FOUND");
    }
}

#[tokio::test]
async fn a_provider_that_an_api_key_registers_cannot_reach_the_operators_network() {
    let (world, provider) = world("", "").await;
    let key = world.operate("POST /admin/api/apps/shop/keys", json!({ "name": "ci" })).await["key"]
        .take();
    world.call_with(&key, "POST /v1/shop/auth/oauth-config", custom(&provider)).await.ok();
    world.operate("PATCH /v1/shop/auth/oauth-config/corp", json!({ "enabled": true })).await;
    assert_eq!(
        provider.upstream_login(&world, &world.browser(), START, ANA).await.reply.status,
        400
    );
    assert!(provider.asked("/token").is_empty());
}
