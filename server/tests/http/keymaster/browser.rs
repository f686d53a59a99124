use serde_json::json;

use super::verify;
use crate::support::{
    ANA, CLIENT_ID, OTHER_CLIENT_ID, REDIRECT_URI, tenancy::world, upstream::callback,
};

fn login(app: &str, more: &str) -> String {
    format!("/keymaster/login?app_id={app}&redirect_uri={REDIRECT_URI}{more}")
}

#[tokio::test]
async fn the_hosted_page_ends_with_tokens_and_is_skipped_for_eight_hours() {
    let (world, _) = world("", "color = '#0f766e'").await;
    let browser = world.browser();
    let page = browser.open(&login(CLIENT_ID, "")).await;
    page.reply.assert_says("#0f766e");
    let first =
        verify(&world, &browser.sign_in(&page, ANA).await.tokens_at(REDIRECT_URI)).await.unwrap();
    world.advance(8 * 3600 - 1);
    let elsewhere = browser.open(&login(OTHER_CLIENT_ID, "")).await.tokens_at(REDIRECT_URI);
    assert_eq!(world.verified(&elsewhere["access_token"]).await.unwrap()["sub"], first["sub"]);
    browser.open(&login(CLIENT_ID, "&prompt=login")).await.assert_at("/login");
    world.advance(1);
    browser.open(&login(CLIENT_ID, "")).await.assert_at("/login");

    browser.open(&login(CLIENT_ID, "x")).await.assert_dead_end("redirect_uri");
    browser.open(&login("main", "")).await.assert_dead_end("Invalid app_id");
}

#[tokio::test]
async fn a_magic_link_works_once_by_its_button_or_by_the_contracts_route() {
    let (world, _) = world("", "").await;
    let (browser, ask) = (world.browser(), async || {
        assert_eq!(
            world.keymaster("/auth/magic-link/request", json!({ "email": ANA })).await.ok(),
            json!({ "status": "sent" })
        );
        world.only_mail().await
    });
    let route = |token: &str| format!("/keymaster/auth/magic-link/verify?token={token}");
    let mail = ask().await;
    world.browser().open(&mail.link()).await;
    assert_eq!(
        world
            .get(&format!("/authos/api/auth/magic-link/verify?token={}", mail.token()))
            .await
            .status,
        400
    );
    verify(
        &world,
        &browser.confirm(&browser.open(&mail.link()).await).await.tokens_at(REDIRECT_URI),
    )
    .await
    .unwrap();

    let token = ask().await.token();
    assert_eq!(
        verify(&world, &browser.open(&route(&token)).await.tokens_at(REDIRECT_URI)).await.unwrap()
            ["email_verified"],
        true
    );
    let late = ask().await.token();
    world.advance(900);
    for token in [token.as_str(), &late, "", "unknown"] {
        let end = browser.open(&route(token)).await;
        assert!(
            end.url.starts_with("/keymaster/login?")
                && end.url.ends_with("error=invalid_magic_link"),
            "{}",
            end.url
        );
        end.reply.assert_says("This link no longer works");
    }
}

#[tokio::test]
async fn a_provider_ends_at_the_app_with_tokens_or_an_error() {
    let (world, provider) = world("", "").await;
    let (browser, start) =
        (world.browser(), format!("/keymaster/oauth/idp/start?app_id={CLIENT_ID}"));
    verify(
        &world,
        &provider.upstream_login(&world, &browser, &start, ANA).await.tokens_at(REDIRECT_URI),
    )
    .await
    .unwrap();
    for (upstream, ours) in [("access_denied", "oauth_denied"), ("server_error", "oauth_failed")] {
        let end = browser
            .open(&callback(&browser.open(&start).await, json!({ "error": upstream })))
            .await;
        assert_eq!(end.url, format!("{REDIRECT_URI}?error={ours}"));
    }
    let elsewhere = callback(&browser.open(&start).await, json!({}))
        .replace("/keymaster/oauth", "/authos/auth");
    assert_eq!(browser.open(&elsewhere).await.reply.status, 400);
    for url in [
        format!("{start}&redirect_uri=https://elsewhere.example/"),
        start.replace("idp", "google"),
        "/keymaster/oauth/idp/start".to_owned(),
    ] {
        assert_eq!(world.get(&url).await.status, 400, "{url}");
    }
}
