use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{ANA, Browser, Sending, Tab, World, jwt_part};

const BEN: &str = "ben@example.com";

async fn open_account<'a>(world: &'a World, address: &str) -> (Browser<'a>, Tab) {
    let browser = world.browser();
    let page = browser.sign_in(&browser.open("/account").await, address).await;
    page.assert_at("/account");
    (browser, page)
}

/// Submits one of the page's forms with a different `id`.
async fn act_on(browser: &Browser<'_>, page: &Tab, intent: &str, id: &str) -> Tab {
    let (_, fields) = page.form("rename");
    browser.post("/account", &[("intent", intent), ("user", &fields[1].1), ("id", id)]).await
}

#[tokio::test]
async fn every_page_wants_a_session_that_the_access_policy_allows() {
    let world = World::oidc("").await;
    let (suspended, _) = open_account(&world, ANA).await;
    world.database.execute("UPDATE users SET suspended = TRUE").await;
    for browser in [suspended, world.browser()] {
        for path in ["/account", "/account/email", "/account/export", "/account/delete"] {
            browser.open(path).await.assert_at("/login");
        }
    }
}

#[tokio::test]
async fn a_name_stays_text_and_reaches_apps_with_the_profile_scope() {
    let world = World::oidc("").await;
    let (browser, page) = open_account(&world, ANA).await;
    let tokens =
        world.client("web").single_sign_on(&browser, json!({ "scope": "openid profile" })).await;
    let claims = async || world.userinfo(&tokens["access_token"]).await.ok();
    world.advance(5);
    browser
        .submit(&page, "rename", &[("name", " Zoë \"<b>\" ")])
        .await
        .reply
        .assert_says("Zoë &quot;&lt;b&gt;&quot;");
    for name in ["x".repeat(101), "a\0b".to_owned()] {
        browser
            .submit(&page, "rename", &[("name", &name)])
            .await
            .reply
            .assert_says("at most 100 characters");
    }
    assert_eq!(
        [&claims().await["name"], &claims().await["updated_at"]],
        [&json!("Zoë \"<b>\""), &json!(world.now())]
    );
    browser.submit(&page, "rename", &[("name", "")]).await;
    assert_eq!(claims().await.get("name"), None);
}

#[tokio::test]
async fn a_browser_can_be_signed_out_by_its_owner_only() {
    let world = World::oidc("").await;
    let (app, phone) = (world.client("web"), world.browser());
    let tokens = app.sign_in(&phone, json!({})).await;
    let phones_id = jwt_part(&tokens["id_token"], 1)["sid"].as_str().unwrap().to_owned();
    let ((ben, bens_page), (ana, page)) =
        (open_account(&world, BEN).await, open_account(&world, ANA).await);
    assert_eq!(page.reply.text.matches("sign_out_browser").count(), 2);

    for id in [phones_id.as_str(), "\0"] {
        for intent in ["sign_out_browser", "sign_out_app", "withdraw"] {
            act_on(&ben, &bens_page, intent, id).await.assert_at("/account");
        }
    }
    app.single_sign_on(&phone, json!({})).await;
    ana.submit(&page, &phones_id, &[]).await.reply.assert_says("Signed out a browser");
    phone.open("/account").await.assert_at("/login");
    app.refresh(&tokens).await.assert_error(400, "invalid_grant");
}

#[tokio::test]
async fn an_app_can_be_signed_out_and_its_consent_withdrawn() {
    let world = World::oidc("consent = true").await;
    let (app, (browser, _)) = (world.client("web"), open_account(&world, ANA).await);
    browser.decide(&browser.open(&app.url(json!({}))).await, "approve").await;
    let other = world.client("spa").single_sign_on(&browser, json!({})).await;
    for (intent, afterwards) in
        [("sign_out_app", Value::Null), ("withdraw", json!("consent_required"))]
    {
        let (tokens, unredeemed) =
            (app.single_sign_on(&browser, json!({})).await, app.ask(&browser, json!({})).await);
        act_on(&browser, &browser.open("/account").await, intent, "web").await;
        app.refresh(&tokens).await.assert_error(400, "invalid_grant");
        app.exchange(&unredeemed).await.assert_error(400, "invalid_grant");
        assert_eq!(app.ask(&browser, json!({ "prompt": "none" })).await["error"], afterwards);
    }
    world.client("spa").refresh(&other).await.ok();
}

#[tokio::test]
async fn signing_out_everywhere_reaches_every_api_and_no_other_user() {
    let world = World::oidc("").await;
    let (offline, logintoo) = (
        world.client("web").tokens(json!({ "scope": "offline_access" })).await,
        world.tokens().await,
    );
    let ((ben, _), (ana, page)) =
        (open_account(&world, BEN).await, open_account(&world, ANA).await);
    ana.submit(&page, "sign_out_everywhere", &[]).await.reply.assert_says("You are signed out");
    world.client("web").refresh(&offline).await.assert_error(400, "invalid_grant");
    world.refresh(&logintoo).await.assert_error(400, "invalid_grant");
    assert_eq!(world.database.count("browser_sessions").await, 1);
    ben.open("/account").await.assert_at("/account");
}

#[tokio::test]
async fn a_new_address_is_verified_there_and_announced_at_the_old_one() {
    let world = World::oidc("").await;
    let (app, (browser, _)) = (world.client("web"), open_account(&world, ANA).await);
    let (tokens, logintoo) = (
        app.single_sign_on(&browser, json!({ "scope": "openid email" })).await,
        world.tokens().await,
    );
    let page =
        browser.enter_address(&browser.open("/account/email").await, "Ana@New.example").await;
    let mail = world.only_mail().await;
    assert!(
        mail.envelope.ends_with("<ana@new.example>")
            && mail.text().contains("move your Postern account")
    );
    assert_eq!(world.userinfo(&tokens["access_token"]).await.ok()["email"], ANA);

    browser.enter_code(&page, &mail.code()).await.reply.assert_says("Changed the email address");
    let notice = world.only_mail().await;
    assert!(
        notice.envelope.ends_with("<ana@example.com>") && notice.text().contains("ana@new.example")
    );
    let claims = world.userinfo(&app.refresh(&tokens).await.ok()["access_token"]).await.ok();
    assert_eq!(
        [&claims["email"], &claims["sub"]],
        [&json!("ana@new.example"), &jwt_part(&tokens["id_token"], 1)["sub"]]
    );
    browser.open("/logout").await.reply.assert_says("ana@new.example");
    world.refresh(&logintoo).await.assert_error(400, "invalid_grant");
    assert_ne!(jwt_part(&app.tokens(json!({})).await["id_token"], 1)["sub"], claims["sub"]);
}

#[tokio::test]
async fn only_someone_who_verifies_an_address_learns_that_it_is_taken() {
    let world = World::oidc("").await;
    let (_, (browser, _)) = (open_account(&world, BEN).await, open_account(&world, ANA).await);
    let page = browser.enter_address(&browser.open("/account/email").await, BEN).await;
    page.reply.assert_says("Check your email");
    browser
        .enter_code(&page, &world.code().await)
        .await
        .reply
        .assert_says("already has an account");
    assert_eq!(world.database.column("SELECT email FROM users ORDER BY email").await, [ANA, BEN]);
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn a_code_for_a_new_address_signs_nobody_in_and_moves_no_other_account() {
    let world = World::oidc("").await;
    let (browser, _) = open_account(&world, ANA).await;
    let page =
        browser.enter_address(&browser.open("/account/email").await, "new@example.com").await;
    let form = [("intent", "enter_code"), ("code", &world.code().await)];
    browser
        .post(&page.url.replace("/account/email", "/login"), &form)
        .await
        .reply
        .assert_says("has expired");
    browser.sign_in(&browser.open("/login?returnUrl=/account").await, BEN).await;
    browser.post(&page.url, &form).await.reply.assert_says("has expired");
    assert_eq!(world.database.column("SELECT email FROM users ORDER BY email").await, [ANA, BEN]);
}

#[tokio::test]
async fn sensitive_steps_ask_for_a_sign_in_from_the_last_ten_minutes() {
    let world = World::oidc("").await;
    let (browser, _) = open_account(&world, ANA).await;
    world.advance(599);
    let (deletion, change) =
        (browser.open("/account/delete").await, browser.open("/account/email").await);
    world.advance(1);
    let detours = [
        browser.submit(&deletion, "delete", &[]).await,
        browser.enter_address(&change, BEN).await,
        browser.open("/account/export").await,
    ];
    for page in &detours {
        page.assert_at("/login");
        page.reply.assert_says("confirm that it’s you");
    }
    assert!(world.mail().await.is_empty());
    browser.sign_in(&detours[0], ANA).await.assert_at("/account/delete");
}

#[tokio::test]
async fn the_download_has_the_users_data_and_nobody_elses() {
    let world = World::oidc("").await;
    let (_, (browser, _)) = (open_account(&world, BEN).await, open_account(&world, ANA).await);
    world.client("web").single_sign_on(&browser, json!({})).await;
    let file = browser.open("/account/export").await.reply;
    assert!(file.header("content-disposition").starts_with("attachment"));
    let (data, now) = (file.ok(), world.now());
    assert_eq!(data["email"], ANA);
    assert_eq!(
        data["grants"],
        json!([{ "app": "web", "scopes": ["openid"], "created_at": now, "expires_at": now + 604_800 }])
    );
    assert_eq!(
        data["browsers"],
        json!([{ "signed_in_at": now, "user_agent": null, "ip_address": "127.0.0.1" }])
    );
    assert_eq!(
        data["events"].as_array().unwrap().iter().map(|event| &event["event"]).collect::<Vec<_>>(),
        ["login", "tokens_issued"]
    );
}

#[tokio::test]
async fn deletion_ends_everything_of_the_user_whom_the_page_showed() {
    let world = World::oidc("").await;
    let ((ben, _), (ana, _)) = (open_account(&world, BEN).await, open_account(&world, ANA).await);
    let tokens = world.client("web").single_sign_on(&ana, json!({})).await;
    let page = ana.open("/account/delete").await;
    let forged = world
        .request(Method::POST, "/account")
        .header("origin", "https://elsewhere.example")
        .form(&page.form("delete").1);
    let cookie = format!("__Host-postern_session={}", ana.cookie("__Host-postern_session"));
    assert_eq!(forged.header("cookie", cookie).reply().await.status, 403);
    ben.submit(&page, "delete", &[]).await.assert_at("/account");
    assert_eq!(world.database.count("users").await, 2);

    ana.submit(&page, "delete", &[]).await.reply.assert_says("Your account was deleted");
    assert!(world.only_mail().await.envelope.ends_with("<ana@example.com>"));
    world.userinfo(&tokens["access_token"]).await.assert_error(401, "invalid_token");
    assert_eq!(world.database.column("SELECT email FROM users").await, [BEN]);
    for (table, bens_rows) in [("browser_sessions", 1), ("enrollments", 1), ("grants", 0)] {
        assert_eq!(world.database.count(table).await, bens_rows, "{table}");
    }
}
