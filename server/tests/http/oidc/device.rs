use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::{
    races::only_winner,
    support::{ANA, Browser, ISSUER, Tab, World, jwt_part, oidc::logout_url, to_query},
};

async fn type_code(browser: &Browser<'_>, code: &str) -> Tab {
    browser.open(&format!("/device?{}", to_query(&json!({ "user_code": code })))).await
}

async fn approval_page(browser: &Browser<'_>, device: &Value) -> Tab {
    browser
        .sign_in(&browser.open(device["verification_uri_complete"].as_str().unwrap()).await, ANA)
        .await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_public_app_gets_tokens_once_the_user_approves() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("spa"), world.browser());
    let device = app.start_device().await;
    let code = device["user_code"].as_str().unwrap();
    let expected = json!({
        "device_code": device["device_code"], "user_code": code, "expires_in": 600, "interval": 5,
        "verification_uri": format!("{ISSUER}/device"), "verification_uri_complete": format!("{ISSUER}/device?user_code={code}"),
    });
    assert_eq!((&device, code.len()), (&expected, 9));
    let dump = world.database.dump().await;
    assert!(!dump.contains(code) && !dump.contains(device["device_code"].as_str().unwrap()));

    let page = type_code(&browser, &format!(" {} ", code.to_lowercase().replace('-', " – "))).await;
    page.reply.assert_says("Sign in to Trailhead");
    let page = browser.sign_in(&page, ANA).await;
    for message in [
        "Sign in to Trailhead on your device?",
        code,
        "See your email address",
        ">Approve<",
        ">Deny<",
    ] {
        page.reply.assert_says(message);
    }
    app.poll(&device).await.assert_error(400, "authorization_pending");

    for end in join_all((0..2).map(|_| browser.decide(&page, "approve"))).await {
        end.reply.assert_says("Your device is connected");
    }
    world.client("web").poll(&device).await.assert_error(400, "invalid_grant");
    let tokens = only_winner(&join_all((0..20).map(|_| app.poll(&device))).await, 400).ok();
    assert_eq!(world.userinfo(&tokens["access_token"]).await.ok()["email"], ANA);
    assert!(jwt_part(&tokens["id_token"], 1)["sid"].is_string());

    browser
        .confirm(&browser.open(&logout_url(json!({}))).await)
        .await
        .reply
        .assert_says("You are signed out");
    app.refresh(&tokens).await.ok();
}

#[tokio::test]
async fn polling_too_fast_lengthens_the_interval() {
    let world = World::oidc("").await;
    let app = world.client("spa");
    let device = app.start_device().await;
    for (wait, error) in [
        (0, "authorization_pending"),
        (5, "authorization_pending"),
        (4, "slow_down"),
        (9, "slow_down"),
        (15, "authorization_pending"),
    ] {
        world.advance(wait);
        app.poll(&device).await.assert_error(400, error);
    }
}

#[tokio::test]
async fn a_denial_is_final() {
    let world = World::oidc("").await;
    let (app, browser, stranger) = (world.client("spa"), world.browser(), world.browser());
    let device = app.start_device().await;
    let (page, strangers_page) =
        (approval_page(&browser, &device).await, approval_page(&stranger, &device).await);
    browser.decide(&page, "deny").await.reply.assert_says("The device was not connected");
    browser.decide(&page, "approve").await.reply.assert_says("The device was not connected");
    stranger.decide(&strangers_page, "approve").await.reply.assert_says("wrong, used or expired");
    app.poll(&device).await.assert_error(400, "access_denied");
}

#[tokio::test]
async fn a_code_expires_after_ten_minutes() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("spa"), world.browser());
    let device = app.start_device().await;
    let page = approval_page(&browser, &device).await;
    world.advance(600);
    browser.decide(&page, "approve").await.reply.assert_says("wrong, used or expired");
    world.engine.purge.purge_expired().await.unwrap();
    app.poll(&device).await.assert_error(400, "expired_token");
    world.advance(3600);
    world.engine.purge.purge_expired().await.unwrap();
    assert_eq!(
        (world.database.count("device_requests").await, world.database.count("attempts").await),
        (0, 0)
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn guesses_are_limited_wherever_they_are_made() {
    let world = World::oidc("").await;
    let browser = world.browser();
    type_code(&browser, "short").await.reply.assert_says("The code has eight letters");
    browser
        .open("/login?returnUrl=/device%3Fuser_code%3DAAAA-AAAA")
        .await
        .reply
        .assert_says("Sign in to Postern");
    for page in ["/device?user_code=AAAA-AAAA", "/login?returnUrl=/device%3Fuser_code%3DAAAA-AAAA"]
    {
        world
            .request(reqwest::Method::GET, page)
            .header("sec-fetch-dest", "image")
            .send()
            .await
            .unwrap();
    }
    let guesses = join_all((0..30).map(|_| type_code(&browser, "AAAA-AAAA"))).await;
    assert_eq!(
        guesses.iter().filter(|page| page.reply.text.contains("wrong, used or expired")).count(),
        9
    );

    world.advance(590);
    let device = world.client("spa").start_device().await;
    let code = device["user_code"].as_str().unwrap();
    let refused = type_code(&browser, code).await.reply;
    assert_eq!((refused.status, refused.header("retry-after")), (429, "60"));
    refused.assert_says("Try again in 1 minute.");
    browser
        .open(&format!("/login?returnUrl=/device%3Fuser_code%3D{code}"))
        .await
        .reply
        .assert_says("Sign in to Postern");
    world.advance(10);
    for _ in 0..11 {
        type_code(&browser, code).await.reply.assert_says("Sign in to Trailhead");
    }
}

#[tokio::test]
async fn an_app_may_name_its_own_activation_page() {
    let world = World::oidc("device_activation_uri = 'https://app.example.com/tv'").await;
    let device = world.client("web").start_device().await;
    assert_eq!(
        device["verification_uri_complete"],
        format!("https://app.example.com/tv?user_code={}", device["user_code"].as_str().unwrap())
    );
}
