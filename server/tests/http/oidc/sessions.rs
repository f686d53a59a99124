//! Single sign-on, and signing out.

use reqwest::Method;
use serde_json::json;

use crate::support::{
    ANA, CLIENT_ID, Sending, World, jwt_part,
    oidc::{SIGNED_OUT, logout_url, settings},
    with,
};

const COOKIE: &str = "__Host-postern_session";

#[tokio::test]
async fn one_sign_in_serves_every_app() {
    let world = World::oidc("").await;
    let browser = world.browser();
    let first = jwt_part(&world.client("web").sign_in(&browser, json!({})).await["id_token"], 1);
    let second =
        jwt_part(&world.client("spa").single_sign_on(&browser, json!({})).await["id_token"], 1);
    assert_eq!([&first["sub"], &first["sid"]], [&second["sub"], &second["sid"]]);
    assert_eq!(
        world.database.column("SELECT app_id FROM enrollments ORDER BY app_id").await,
        ["spa", "web"]
    );
    assert!(!world.database.dump().await.contains(&browser.cookie(COOKIE)));
}

#[tokio::test]
async fn the_logintoo_api_neither_uses_nor_starts_a_session() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client(CLIENT_ID), world.browser());
    browser.sign_in(&browser.open(&world.attempt(json!({})).page()).await, ANA).await;
    app.sign_in(&browser, json!({})).await;
    browser.open(&world.attempt(json!({})).page()).await.reply.assert_says("Email address");
}

#[tokio::test]
async fn two_tabs_each_return_to_their_own_app() {
    let world = World::oidc("").await;
    let (browser, mut tabs) = (world.browser(), Vec::new());
    for id in ["web", "spa"] {
        let page = browser
            .enter_address(&browser.open(&world.client(id).url(json!({ "state": id }))).await, ANA)
            .await;
        tabs.push((id, page, world.code().await));
    }
    for (id, page, code) in tabs.iter().rev() {
        let answer = world.client(id).answer(&browser.enter_code(page, code).await);
        assert_eq!(answer["state"], *id);
        world.client(id).exchange(&answer).await.ok();
    }
    assert_eq!(world.database.count("browser_sessions").await, 1);
}

#[tokio::test]
async fn the_second_half_of_a_double_click_gets_the_cookie_too() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("web"), world.browser());
    let page = browser.enter_address(&browser.open(&app.url(json!({}))).await, ANA).await;
    let code = world.code().await;
    let lost =
        world.request(Method::POST, &page.url).form(&[("intent", "enter_code"), ("code", &code)]);
    let lost = lost
        .header(
            "cookie",
            format!("__Host-postern_browser={}", browser.cookie("__Host-postern_browser")),
        )
        .reply()
        .await;
    assert!(
        ["HttpOnly", "Secure", "SameSite=Lax"]
            .iter()
            .all(|flag| lost.header("set-cookie").contains(flag))
    );
    app.exchange(&app.answer(&browser.enter_code(&page, &code).await)).await.ok();
}

#[tokio::test]
async fn repeating_an_older_form_keeps_the_newer_session() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("web"), world.browser());
    let page = browser.enter_address(&browser.open(&app.url(json!({}))).await, ANA).await;
    let code = world.code().await;
    browser.enter_code(&page, &code).await;
    world.advance(1);
    app.sign_in(&browser, json!({ "prompt": "login" })).await;
    app.exchange(&app.answer(&browser.enter_code(&page, &code).await)).await.ok();
}

#[tokio::test]
async fn another_user_signing_in_signs_the_first_one_out() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("web"), world.browser());
    let tokens = app.sign_in(&browser, json!({})).await;
    world.advance(1);
    browser
        .sign_in(
            &browser.open(&app.url(json!({ "prompt": "select_account" }))).await,
            "ben@example.com",
        )
        .await;
    app.refresh(&tokens).await.assert_error(400, "invalid_grant");
}

#[tokio::test]
async fn an_id_token_without_the_browser_ends_only_its_own_apps_grants() {
    let world = World::oidc("").await;
    let (web, spa, browser) = (world.client("web"), world.client("spa"), world.browser());
    let (leaving, staying) =
        (web.sign_in(&browser, json!({})).await, spa.single_sign_on(&browser, json!({})).await);
    world.get(&logout_url(json!({ "id_token_hint": leaving["id_token"] }))).await;
    web.refresh(&leaving).await.assert_error(400, "invalid_grant");
    spa.refresh(&staying).await.ok();
    spa.single_sign_on(&browser, json!({ "prompt": "none" })).await;
}

#[tokio::test]
async fn a_session_ends_when_idle_and_at_its_age() {
    let world = World::with_settings(
        &("sessions = { idle_lifetime = '1h', max_lifetime = '150m' }\n".to_owned()
            + &settings("")),
    )
    .await;
    let (app, browser) = (world.client("web"), world.browser());
    app.sign_in(&browser, json!({})).await;
    world.advance(3600);
    app.sign_in(&browser, json!({})).await;
    for seconds in [3599, 3599, 1801] {
        world.advance(seconds);
        app.ask(&browser, json!({})).await;
    }
    world.advance(1);
    assert_eq!(app.ask(&browser, json!({ "prompt": "none" })).await["error"], "login_required");
    world.engine.purge.purge_expired().await.unwrap();
    assert_eq!(world.database.count("browser_sessions").await, 0);
}

#[tokio::test]
async fn a_suspension_stops_sessions_codes_and_tokens_at_once() {
    for suspension in
        ["UPDATE users SET suspended = TRUE", "UPDATE enrollments SET status = 'suspended'"]
    {
        let world = World::oidc("").await;
        let (app, browser) = (world.client("web"), world.browser());
        let (tokens, unredeemed) =
            (app.sign_in(&browser, json!({})).await, app.ask(&browser, json!({})).await);
        let device = app.start_device().await;
        let approval = browser.open(device["verification_uri_complete"].as_str().unwrap()).await;
        world.database.execute(suspension).await;

        assert_eq!(app.ask(&browser, json!({ "prompt": "none" })).await["error"], "login_required");
        browser
            .sign_in(&browser.open(&app.url(json!({}))).await, ANA)
            .await
            .reply
            .assert_says("This account can’t sign in");
        browser.decide(&approval, "approve").await.reply.assert_says("This account can’t sign in");
        app.poll(&device).await.assert_error(400, "authorization_pending");
        app.exchange(&unredeemed).await.assert_error(400, "invalid_grant");
        app.refresh(&tokens).await.assert_error(400, "invalid_grant");
        world.userinfo(&tokens["access_token"]).await.assert_error(401, "invalid_token");
        assert!(
            !app.is_active(&tokens["access_token"]).await
                && !app.is_active(&tokens["refresh_token"]).await
        );

        // Unlike Logintoo, OIDC treats an email address with a plus-tag as another user.
        let other =
            browser.sign_in(&browser.open(&app.url(json!({}))).await, "ana+work@example.com").await;
        app.exchange(&app.answer(&other)).await.ok();
    }
}

#[tokio::test]
async fn logout_ends_the_sessions_grants_but_not_another_apps_offline_access() {
    let world = World::oidc("refresh_grace = '30s'").await;
    let ([web, spa, other], browser) =
        (["web", "spa", "other"].map(|id| world.client(id)), world.browser());
    let offline = json!({ "scope": "openid offline_access" });
    let leaving = web.sign_in(&browser, offline.clone()).await;
    let (online, kept) = (
        spa.single_sign_on(&browser, json!({})).await,
        other.single_sign_on(&browser, offline).await,
    );
    let (unredeemed, elsewhere) = (spa.ask(&browser, json!({})).await, web.tokens(json!({})).await);
    world.advance(1);
    let old_cookie = browser.cookie(COOKIE);
    web.sign_in(&browser, json!({ "prompt": "login" })).await;
    assert_ne!(browser.cookie(COOKIE), old_cookie);
    let rotated = web.refresh(&leaving).await.ok();

    browser
        .open(&logout_url(json!({ "id_token_hint": leaving["id_token"] })))
        .await
        .reply
        .assert_says("You are signed out");
    for reply in [
        web.refresh(&leaving).await,
        web.refresh(&rotated).await,
        spa.refresh(&online).await,
        spa.exchange(&unredeemed).await,
    ] {
        reply.assert_error(400, "invalid_grant");
    }
    other.refresh(&kept).await.ok();
    web.refresh(&elsewhere).await.ok();
}

#[tokio::test]
async fn an_expired_hint_still_signs_out_also_when_posted() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("web"), world.browser());
    let tokens = app.sign_in(&browser, json!({})).await;
    world.advance(2 * 3600);
    let form = json!({ "id_token_hint": tokens["id_token"], "post_logout_redirect_uri": SIGNED_OUT, "state": "s" });
    let posted = world
        .request(Method::POST, "/connect/endsession")
        .header("origin", "https://app.example.com")
        .form(&form)
        .reply()
        .await;
    assert_eq!(browser.open(posted.header("location")).await.url, format!("{SIGNED_OUT}?state=s"));
    app.refresh(&tokens).await.assert_error(400, "invalid_grant");
}

#[tokio::test]
async fn a_link_from_someone_else_signs_nobody_out_unasked() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("web"), world.browser());
    let strangers_hint = app.tokens(json!({})).await["id_token"].clone();
    for request in [json!({ "id_token_hint": strangers_hint }), json!({ "client_id": "web" })] {
        app.sign_in(&browser, json!({})).await;
        let page = browser
            .open(&logout_url(with(&request, json!({ "post_logout_redirect_uri": SIGNED_OUT }))))
            .await;
        page.reply.assert_says("Do you want to sign out?");
        let forged =
            world.request(Method::POST, "/logout").header("origin", "https://elsewhere.example");
        assert_eq!(
            forged
                .header("cookie", format!("{COOKIE}={}", browser.cookie(COOKIE)))
                .reply()
                .await
                .status,
            403
        );
        app.single_sign_on(&browser, json!({})).await;
        assert_eq!(browser.confirm(&page).await.url, SIGNED_OUT);
    }
    let mixed = logout_url(json!({ "id_token_hint": strangers_hint, "client_id": "spa" }));
    browser.open(&mixed).await.assert_dead_end("client_id is not registered, or is not the one");
}

#[tokio::test]
async fn the_bare_login_page_signs_in_and_out() {
    let world = World::with_settings(&("name = 'Acme'\n".to_owned() + &settings(""))).await;
    let browser = world.browser();
    let page = browser.open("/login").await;
    page.reply.assert_says("Sign in to Acme");
    let page = browser.sign_in(&page, ANA).await;
    page.assert_at("/account");
    browser.open("/login").await.assert_at("/account");
    browser.confirm(&browser.open("/logout").await).await.reply.assert_says("You are signed out");
    World::with_settings("")
        .await
        .browser()
        .open("/login")
        .await
        .assert_dead_end("Start from your app");
}
