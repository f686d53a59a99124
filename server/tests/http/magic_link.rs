use reqwest::Method;
use serde_json::json;

use crate::support::{
    ANA, Browser, CLIENT_ID, ISSUER, Sending, Tab, World, app, jwt_part, other_than, query_of,
};

const LINKS: &str = "methods = ['magic_link']";

/// Returns the "check your email" page, and the mailed link.
async fn ask_for_link(world: &World, browser: &Browser<'_>) -> (Tab, String) {
    let page = browser.open(&world.client("web").url(json!({}))).await;
    (browser.enter_address(&page, ANA).await, world.only_mail().await.link())
}

async fn press_button(browser: &Browser<'_>, link: &str) -> Tab {
    browser.confirm(&browser.open(link).await).await
}

fn shown_code(page: &Tab) -> &str {
    page.reply.text.split(r#"class="code shown">"#).nth(1).unwrap().split('<').next().unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn survives_a_scanner_and_a_double_click_and_then_is_spent() {
    let world = World::oidc(LINKS).await;
    let (app, browser) = (world.client("web"), world.browser());
    let (waiting, link) = ask_for_link(&world, &browser).await;
    waiting.reply.assert_says("Open the link that we sent to");
    assert!(link.starts_with(&format!("{ISSUER}/login/link?token=")));
    assert!(!world.database.dump().await.contains(link.rsplit('.').next().unwrap()));
    for method in [Method::GET, Method::HEAD] {
        let scanned = world.request(method, &link).reply().await;
        assert_eq!(scanned.status, 200);
        assert!(
            !scanned.header("set-cookie").contains("session")
                && !scanned.text.contains("<script")
                && !scanned.text.contains(ANA)
        );
    }

    world.advance(15 * 60 - 1);
    let page = browser.open(&link).await;
    assert_eq!(world.database.count("browser_sessions").await, 0);
    let (end, twin) = tokio::join!(browser.confirm(&page), browser.confirm(&page));
    for tab in [end, twin] {
        assert_eq!(
            jwt_part(&app.exchange(&app.answer(&tab)).await.ok()["id_token"], 1)["amr"],
            json!(["email"])
        );
    }
    assert_eq!(world.database.count("audit_events WHERE event = 'login'").await, 1);
    browser.open(&link).await.reply.assert_says("This link no longer works");
    world.browser().post(&link, &[]).await.reply.assert_says("This link no longer works");
}

#[tokio::test]
async fn expires_after_15_minutes() {
    let world = World::oidc(LINKS).await;
    let browser = world.browser();
    let (waiting, link) = ask_for_link(&world, &browser).await;
    world.advance(60);
    browser.submit(&waiting, "resend", &[]).await.reply.assert_says("We sent a new link");
    let newer = world.only_mail().await.link();
    world.advance(14 * 60);
    for browser in [&browser, &world.browser()] {
        assert_eq!(
            (browser.open(&link).await.reply.status, browser.post(&link, &[]).await.reply.status),
            (410, 410)
        );
    }
    assert!(world.client("web").answer(&press_button(&browser, &newer).await)["code"].is_string());
}

#[tokio::test]
async fn on_another_device_it_shows_a_code_and_signs_nobody_in() {
    let world = World::oidc(LINKS).await;
    let (app, laptop, phone) = (world.client("web"), world.browser(), world.browser());
    let (waiting, link) = ask_for_link(&world, &laptop).await;
    let page = phone.open(&link).await;
    let (shown, reloaded) = (phone.confirm(&page).await, phone.confirm(&page).await);
    let code = shown_code(&shown);
    assert_eq!((code.len(), code), (6, shown_code(&reloaded)));
    assert_eq!(world.database.count("browser_sessions").await, 0);
    for browser in [&laptop, &world.browser()] {
        assert_eq!(browser.post(&link, &[]).await.reply.status, 410);
    }
    phone.enter_code(&waiting, code).await.reply.assert_says("started in another browser");

    let waiting = laptop.enter_code(&waiting, &other_than(code)).await;
    waiting.reply.assert_says("3 tries left");
    app.exchange(&app.answer(&laptop.enter_code(&waiting, code).await)).await.ok();
}

#[tokio::test]
async fn a_code_is_no_link() {
    let world = World::oidc("").await;
    let browser = world.browser();
    let waiting =
        browser.enter_address(&browser.open(&world.client("web").url(json!({}))).await, ANA).await;
    let (login, code) =
        (query_of(&waiting.url)["login"].as_str().unwrap().to_owned(), world.code().await);
    for token in
        [format!("{login}.{code}"), format!("{login}.{}", "x".repeat(43)), "%00.%00".to_owned()]
    {
        let url = format!("/login/link?token={token}");
        assert_eq!(
            (browser.open(&url).await.reply.status, browser.post(&url, &[]).await.reply.status),
            (410, 410)
        );
    }
    browser.enter_code(&waiting, &other_than(&code)).await.reply.assert_says("3 tries left");
}

#[tokio::test]
async fn returns_to_exactly_the_registered_address() {
    let uri = "https://app.example.com/cb?sig=a%2Bb&tab=2";
    let world = World::oidc(&format!("{LINKS}\nredirect_uris = ['{uri}']")).await;
    let browser = world.browser();
    browser
        .enter_address(
            &browser.open(&world.client("web").url(json!({ "redirect_uri": uri }))).await,
            ANA,
        )
        .await;
    let end = press_button(&browser, &world.only_mail().await.link()).await;
    assert!(end.url.starts_with(&format!("{uri}&code=")), "{}", end.url);
}

#[tokio::test]
async fn the_other_method_is_one_click_away_if_the_app_lists_it() {
    let world = World::oidc("methods = ['magic_link', 'email_code']").await;
    let (app, browser) = (world.client("web"), world.browser());
    let (waiting, _) = ask_for_link(&world, &browser).await;
    let page = browser.submit(&waiting, "email_code", &[("method", "email_code")]).await;
    page.reply.assert_says("Email me a link instead");
    let tokens =
        app.exchange(&app.answer(&browser.enter_code(&page, &world.code().await).await)).await.ok();
    assert_eq!(jwt_part(&tokens["id_token"], 1)["amr"], json!(["otp"]));

    let browser = world.browser();
    let page =
        browser.enter_address(&browser.open(&world.client("spa").url(json!({}))).await, ANA).await;
    world.code().await;
    assert!(!page.reply.text.contains("instead"));
    browser.submit(&page, "resend", &[("method", "magic_link")]).await;
    assert_eq!(world.code().await.len(), 6);
}

#[tokio::test]
async fn a_session_counts_only_at_apps_that_list_its_method() {
    let world = World::oidc(LINKS).await;
    let (spa, browser) = (world.client("spa"), world.browser());
    press_button(&browser, &ask_for_link(&world, &browser).await.1).await;
    assert_eq!(spa.ask(&browser, json!({ "prompt": "none" })).await["error"], "login_required");

    let device = spa.start_device().await;
    let page = browser
        .decide(
            &browser.open(device["verification_uri_complete"].as_str().unwrap()).await,
            "approve",
        )
        .await;
    page.assert_at("/login");
    spa.poll(&device).await.assert_error(400, "authorization_pending");
    spa.sign_in(&browser, json!({})).await;
}

#[tokio::test]
async fn a_link_is_subject_to_the_access_policy() {
    let world = World::oidc(LINKS).await;
    world.tokens().await;
    world.database.execute("UPDATE users SET suspended = TRUE").await;
    let browser = world.browser();
    press_button(&browser, &ask_for_link(&world, &browser).await.1)
        .await
        .reply
        .assert_says("This account can’t sign in");
    assert_eq!(world.database.count("browser_sessions").await, 0);
}

#[tokio::test]
async fn the_logintoo_page_keeps_to_codes() {
    let world =
        World::with_settings(&app(CLIENT_ID, "methods = ['magic_link', 'email_code']")).await;
    let (browser, attempt) = (world.browser(), world.attempt(json!({})));
    attempt
        .exchange(&browser.sign_in(&browser.open(&attempt.page()).await, ANA).await.url)
        .await
        .ok();
}
