//! Domains that must sign in through their provider. The policy matrix covers the other sign-in
//! methods.

use reqwest::Method;
use serde_json::json;

use super::{APP, start_login, world_with};
use crate::support::{
    ANA, Sending, World, app, oidc::settings, query_of, to_query, upstream::StandIn,
};

const DOMAINS: &str = "domains = ['@Example.com', 'bücher.example']";

#[tokio::test]
async fn each_hosted_page_sends_the_address_there_whatever_the_app_lists() {
    let (world, provider) = world_with("oidc", DOMAINS).await;
    let (unlisting, attempt) = (world.client("other"), world.attempt(json!({})));
    for path in [
        unlisting.url(json!({})),
        attempt.page(),
        "/register".to_owned(),
        "/forgot-password".to_owned(),
    ] {
        let browser = world.browser();
        let away = browser.enter_address(&browser.open(&path).await, " Ana@EXAMPLE.com").await;
        assert!(
            away.url.starts_with(&provider.url) && query_of(&away.url)["login_hint"].is_string(),
            "{}",
            away.url
        );
        let end = provider.sign_in(&world, &browser, &away, json!({ "email": ANA })).await;
        match &path[..2] {
            "/c" => _ = unlisting.exchange(&unlisting.answer(&end)).await.ok(),
            "/?" => {
                world.refresh(&attempt.exchange(&end.url).await.ok()).await.ok();
                browser.open("/account").await.assert_at("/login");
            }
            _ => end.assert_at("/account"),
        }
    }
    attempt.auth().await.ok();
    world.json(Method::POST, "/api/auth/forgot-password", &json!({ "email": ANA })).await.ok();
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn the_cookie_api_says_where_to_go() {
    let (world, _provider) = world_with("oidc", &format!("{DOMAINS}\nname = 'Acme'")).await;
    let check = async |email| {
        world
            .get(&format!("/api/auth/sso-check?{}", to_query(&json!({ "email": email }))))
            .await
            .ok()
    };
    let required = json!({ "ssoRequired": true, "providerType": "oidc", "connectionId": "idp", "redirectUrl": "/oidc/idp/login" });
    for email in [ANA, "a+b@xn--bcher-kva.example"] {
        assert_eq!(check(email).await, required);
    }
    for email in ["ana@sub.example.com", "nonsense"] {
        assert_eq!(check(email).await, json!({ "ssoRequired": false }));
    }
    for (route, url) in [
        ("login", "/oidc/idp/login"),
        ("register?returnUrl=/device", "/oidc/idp/login?returnUrl=%2Fdevice"),
    ] {
        let reply = world
            .json(
                Method::POST,
                &format!("/api/auth/{route}"),
                &json!({ "email": ANA, "password": "x" }),
            )
            .await;
        reply.assert_error(409, "sso_required");
        assert_eq!(reply.json()["redirectUrl"], url);
    }
    let listed = world.request(Method::GET, "/api/auth/providers").reply().await.ok();
    assert_eq!(
        listed,
        json!({ "providers": [{ "connectionId": "idp", "name": "Acme", "loginUrl": "/oidc/idp/login" }] })
    );
}

#[tokio::test]
async fn grants_from_before_stop_refreshing() {
    let (provider, before) = (StandIn::start().await, World::oidc("").await);
    let (oidc, logintoo) = (before.client("web").tokens(json!({})).await, before.tokens().await);
    let world = before.node(&(settings(APP) + &provider.settings("oidc", DOMAINS))).await.unwrap();
    world.client("web").refresh(&oidc).await.assert_error(400, "invalid_grant");
    world.refresh(&logintoo).await.assert_error(400, "invalid_grant");
}

#[tokio::test]
async fn no_account_moves_into_or_out_of_the_domain() {
    let (world, provider) = world_with("oidc", DOMAINS).await;
    let (inside, outside) = (world.browser(), world.browser());
    provider
        .sign_in(&world, &inside, &inside.open("/oidc/idp/login").await, json!({ "email": ANA }))
        .await;
    inside
        .post("/account/email", &[("intent", "send_code"), ("email", "ana@home.example")])
        .await
        .reply
        .assert_says("managed by its organization");
    outside.sign_in(&outside.open("/account").await, "ben@home.example").await;
    outside
        .enter_address(&outside.open("/account/email").await, "ben@example.com")
        .await
        .reply
        .assert_says("managed by its organization");
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn an_app_with_only_providers_asks_for_the_address_to_find_one() {
    let provider = StandIn::start().await;
    let world = World::with_settings(
        &(app("web", "methods = ['idp']") + &provider.settings("oidc", DOMAINS)),
    )
    .await;
    let browser = world.browser();
    browser
        .enter_address(&browser.open("/login").await, "ana@home.example")
        .await
        .reply
        .assert_says("No single sign-on");
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn a_mailed_code_never_replaces_verification_by_the_provider() {
    let (world, provider) = world_with("oidc", DOMAINS).await;
    let (browser, guest) = (world.browser(), json!({ "email": "guest@partner.example" }));
    let page = provider
        .sign_in(&world, &browser, &start_login(&world, &browser, "oidc").await, guest.clone())
        .await;
    let away = browser.enter_address(&page, ANA).await;
    provider
        .sign_in(&world, &browser, &away, guest.clone())
        .await
        .reply
        .assert_says("your work account");

    let back = to_query(&json!({ "returnUrl": world.client("other").url(json!({})) }));
    let away = browser.open(&format!("/oidc/idp/login?{back}")).await;
    provider.sign_in(&world, &browser, &away, guest).await.reply.assert_says("your work account");
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn a_managed_identity_joins_no_private_account() {
    let (world, provider) = world_with("oidc", DOMAINS).await;
    let browser = world.browser();
    let page = browser.sign_in(&browser.open("/account").await, "ana@home.example").await;
    let away = browser.submit(&page, "link_provider", &[]).await;
    provider
        .sign_in(&world, &browser, &away, json!({ "email": ANA }))
        .await
        .reply
        .assert_says("managed by its organization");
    assert!(world.database.column("SELECT id FROM identities").await.is_empty());
}
