use serde_json::json;

use crate::support::{ANA, World};

#[tokio::test]
async fn is_remembered_and_asked_again_for_new_scopes() {
    let world = World::oidc("consent = true").await;
    let (app, browser) = (world.client("web"), world.browser());
    let page = browser
        .sign_in(&browser.open(&app.url(json!({ "scope": "openid read" }))).await, ANA)
        .await;
    page.assert_at("/consent");
    for message in [
        "Trailhead wants access",
        "Know who you are",
        "Use the permission “read”",
        ANA,
        ">Approve<",
        ">Deny<",
    ] {
        page.reply.assert_says(message);
    }
    assert_eq!(
        app.exchange(&app.answer(&browser.decide(&page, "approve").await)).await.ok()["scope"],
        "openid read"
    );
    app.tokens(json!({ "scope": "read" })).await;

    for more in [
        json!({ "scope": "openid email", "prompt": "none" }),
        json!({ "claims": r#"{"id_token":{"email":null}}"#, "prompt": "none" }),
    ] {
        assert_eq!(app.ask(&browser, more).await["error"], "consent_required");
    }
    let page = browser.open(&app.url(json!({ "scope": "openid email" }))).await;
    page.reply.assert_says("See your email address");
    browser.decide(&page, "approve").await;
    app.single_sign_on(&browser, json!({ "scope": "read email", "prompt": "none" })).await;
}

#[tokio::test]
async fn a_denial_goes_back_to_the_app_and_is_not_remembered() {
    let world = World::oidc("consent = true").await;
    let (mut app, browser) = (world.client("web"), world.browser());
    browser.sign_in(&browser.open("/login").await, ANA).await;
    for mode in [None, Some("form_post")] {
        app.response_mode = mode;
        let answer = app.answer(
            &browser.decide(&browser.open(&app.url(json!({ "state": "s" }))).await, "deny").await,
        );
        assert_eq!([&answer["error"], &answer["state"]], ["access_denied", "s"]);
    }
    assert_eq!(world.database.count("enrollments WHERE app_id = 'web'").await, 0);
}

#[tokio::test]
async fn any_app_may_ask_with_prompt_even_beside_a_fresh_sign_in() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("web"), world.browser());
    for _ in 0..2 {
        let page = browser
            .sign_in(
                &browser.open(&app.url(json!({ "prompt": "login consent", "max_age": "1" }))).await,
                ANA,
            )
            .await;
        world.advance(30);
        app.exchange(&app.answer(&browser.decide(&page, "approve").await)).await.ok();
    }
}

#[tokio::test]
async fn counts_only_for_the_user_whom_the_page_showed() {
    let world = World::oidc("consent = true").await;
    let (app, browser) = (world.client("web"), world.browser());
    let anas_page = browser.sign_in(&browser.open(&app.url(json!({}))).await, ANA).await;
    browser.sign_in(&browser.open("/login?returnUrl=/login").await, "ben@example.com").await;
    let page = browser.decide(&anas_page, "approve").await;
    page.assert_at("/consent");
    page.reply.assert_says("ben@example.com");
    assert_eq!(world.database.count("consents").await, 0);
}
