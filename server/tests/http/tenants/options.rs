//! An organization's own options, and operators' access.

use reqwest::Method;
use serde_json::{Value, json};

use super::{Manager, member, operator};
use crate::support::{
    ANA, CLIENT_ID, World, app,
    oidc::pkce,
    query_of,
    tenancy::{ADMIN_TOKEN, BEN, OPERATOR, credentials, world},
    upstream::StandIn,
};

#[tokio::test]
async fn its_own_credentials_for_a_provider_come_before_the_platforms() {
    let (world, provider) = world("", "").await;
    let client_at =
        async |path: &str| query_of(&world.browser().open(path).await.url)["client_id"].take();
    let own = json!({ "kind": "oidc", "issuer": provider.url, "client_id": "acme", "client_secret": "of acme" });
    let entry = operator(&world).must("PUT /organizations/acme/providers/idp", own).await;
    assert_eq!((&entry["id"], &entry["client_secret"]), (&json!("org:acme:idp"), &Value::Null));
    assert_eq!(operator(&world).list("/organizations/acme/providers").await, [entry]);
    for (path, client) in [
        ("/authos/auth/idp?org=acme&service=main", "acme"),
        ("/auth/shop/oauth/idp", "acme"),
        ("/authos/auth/idp?org=zenith&service=side", "postern"),
        ("/authos/auth/admin/idp", "postern"),
    ] {
        assert_eq!(client_at(path).await, client, "{path}");
    }
    world
        .browser()
        .open(&world.client("main").url(json!({})))
        .await
        .reply
        .assert_says("/oidc/org:acme:idp/login");
    assert!(!world.database.dump().await.contains("of acme"));

    operator(&world).must("DELETE /organizations/acme/providers/idp", json!({})).await;
    assert_eq!(client_at("/authos/auth/idp?org=acme&service=main").await, "postern");
}

#[tokio::test]
async fn its_branding_fills_in_for_its_apps() {
    let (world, _) = world("", "support_email = 'own@acme.example'").await;
    let branding = json!({ "logo": "https://acme.example/logo.png", "color": "#0f766e", "support_email": "help@acme.example" });
    let admin = member(&world, BEN, "admin").await;
    Manager::SignedIn(&admin).must("PUT /organizations/acme/branding", branding.clone()).await;
    assert_eq!(
        operator(&world).must("GET /organizations/acme/branding", json!({})).await,
        branding
    );
    let page = world.browser().open(&world.client("main").url(json!({}))).await.reply;
    for part in ["https://acme.example/logo.png", "#0f766e", "own@acme.example"] {
        page.assert_says(part);
    }
    assert!(
        !world
            .browser()
            .open(&world.client("side").url(json!({})))
            .await
            .reply
            .text
            .contains("acme.example")
    );
}

#[tokio::test]
async fn its_risk_rules_hold_at_its_apps_only() {
    let (world, _) = world("", "").await;
    world.register_at("", ANA).await;
    assert_eq!(
        operator(&world).must("GET /organizations/acme/risk", json!({})).await["step_up_score"],
        30
    );
    operator(&world).must("PUT /organizations/acme/risk", json!({ "block_score": 20 })).await;
    assert_eq!(world.keymaster("/auth/login", credentials(ANA)).await.status, 403);
    world.post("/authos/api/auth/login", credentials(ANA)).await.ok();
    operator(&world).must("DELETE /organizations/acme/risk", json!({})).await;
    world.keymaster("/auth/login", credentials(ANA)).await.ok();
}

#[tokio::test]
async fn a_bad_option_is_refused_with_its_field() {
    let (world, _) = world("", "").await;
    for (route, body, cause) in [
        ("branding", json!({ "logo": "javascript:1" }), "logo must"),
        ("branding", json!({ "color": "red}" }), "color must"),
        ("branding", json!({ "support_email": "x" }), "support_email"),
        ("smtp", json!({ "url": "mail.example", "from": ANA }), "url must"),
        ("smtp", json!({ "url": "smtp://mail.example", "from": "" }), "from must"),
        ("risk", json!({ "step_up_score": 0 }), "from 1 to 1000"),
        ("domains/no%20domain", json!({}), "mail domain"),
        ("domains/%00", json!({}), "mail domain"),
        ("providers/corp", json!({ "client_id": "1" }), "kind is required"),
        (
            "providers/corp",
            json!({ "kind": "saml", "metadata": "file:/etc/hostname" }),
            "metadata must",
        ),
        (
            "providers/github",
            json!({ "client_id": "1", "client_secret": "2", "domains": ["acme.example"] }),
            "approved",
        ),
    ] {
        let reply = operator(&world).call(&format!("PUT /organizations/acme/{route}"), body).await;
        reply.assert_error(400, "invalid_request");
        reply.assert_says(cause);
    }
}

#[tokio::test]
async fn an_operator_always_gets_in_with_a_mailed_code_and_manages_everything() {
    let provider = StandIn::start().await;
    let top = format!("admin_token = '{ADMIN_TOKEN}'\nadmins = [' Olga@Example.com']\n");
    for more in ["", "domains = ['example.com']"] {
        let apps = app(CLIENT_ID, "methods = ['idp']\nenrollment = 'invite'");
        let world =
            World::with_settings(&format!("{top}{apps}{}", provider.settings("oidc", more))).await;
        let browser = world.browser();
        browser.enter_address(&browser.open("/account").await, ANA).await;
        assert!(world.mail().await.is_empty());
        browser.sign_in(&browser.open("/account").await, OPERATOR).await.assert_at("/account");
        assert_eq!(
            browser
                .fetch(
                    Method::POST,
                    "/admin/api/organizations",
                    Some(&json!({ "slug": "new", "name": "New" }))
                )
                .await
                .status,
            201
        );
        browser.open(&world.client(CLIENT_ID).url(pkce())).await.assert_at("/login");

        browser.set_up_totp(&world).await;
        let other = world.browser();
        other.sign_in(&other.open("/account").await, OPERATOR).await.assert_at("/login/verify");
    }
}
