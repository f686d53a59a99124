use reqwest::Method;
use serde_json::{Value, json};

use super::{BEN, operator, sign_in, text, tokens_at, world_with};
use crate::{
    passwords::PASSWORD,
    support::{ANA, Browser, Tab, World, app, jwt_part},
};

const NOT_INVITED: &str = "by invitation only";
const UNKNOWN: &str = "wrong, used up or expired";

async fn invite(world: &World, fields: Value) -> Value {
    operator(world).must("POST /apps/web/invites", fields).await
}

async fn accept(browser: &Browser<'_>, code: &str) -> Tab {
    browser.post("/invite", &[("code", code)]).await
}

#[tokio::test]
async fn a_mailed_invite_enrolls_its_address_and_no_other() {
    let world = world_with("invite").await;
    let made = invite(&world, json!({ "email": " Ana@Example.com", "roles": ["editor"] })).await;
    assert!(made["code"].is_null() && made["url"].is_null());
    let (link, thief) = (world.only_mail().await.link(), world.browser());
    let page =
        thief.submit(&thief.open(&link).await, link.split_once("token=").unwrap().1, &[]).await;
    thief.sign_in(&page, BEN).await.reply.assert_says(NOT_INVITED);

    let tokens =
        tokens_at(&world, "web", &sign_in(&world, &world.browser(), "web", ANA).await).await;
    assert_eq!(jwt_part(&tokens["access_token"], 1)["roles"], json!(["editor"]));
    world.browser().open(&link).await.reply.assert_says(UNKNOWN);
}

#[tokio::test]
async fn a_shared_code_has_a_number_of_uses_and_is_typed_any_way() {
    let world = world_with("invite").await;
    let made = invite(&world, json!({ "uses": 2 })).await;
    let typed = format!(" {} ", text(&made["code"]).to_lowercase().replace('-', " "));
    let mut waiting = Vec::new();
    for address in [ANA, BEN, "cy@example.com"] {
        let browser = world.browser();
        waiting.push((accept(&browser, &typed).await, browser, address));
    }
    for ((page, browser, address), message) in
        waiting.iter().zip(["Welcome to", "Welcome to", NOT_INVITED])
    {
        browser.sign_in(page, address).await.reply.assert_says(message);
    }
    assert_eq!(operator(&world).list("/apps/web/enrollments").await.len(), 2);
    assert!(operator(&world).list("/apps/web/invites").await.is_empty());
}

#[tokio::test]
async fn of_several_who_go_for_the_last_use_one_gets_it() {
    let world = world_with("invite").await;
    let made = invite(&world, json!({})).await;
    let mut browsers = Vec::new();
    for index in 0..6 {
        let browser = world.browser();
        sign_in(&world, &browser, "spa", &format!("user{index}@example.com")).await;
        browser.post("/invite?returnUrl=/device", &[("code", text(&made["code"]))]).await;
        browsers.push(browser);
    }
    futures_util::future::join_all(
        browsers.iter().map(|browser| browser.open("/invite/welcome/web")),
    )
    .await;
    assert_eq!(operator(&world).list("/apps/web/enrollments").await.len(), 1);
}

#[tokio::test]
async fn opening_the_link_uses_nothing_and_a_stranger_gets_no_account() {
    let world = world_with("invite").await;
    let (made, browser) = (invite(&world, json!({})).await, world.browser());
    browser.open(text(&made["url"])).await.reply.assert_says("invited to Trailhead");
    sign_in(&world, &browser, "web", ANA).await.reply.assert_says(NOT_INVITED);
    assert_eq!(operator(&world).list("/apps/web/invites").await[0]["uses_left"], 1);
    assert_eq!(world.database.count("users").await, 0);
    assert!(!world.database.dump().await.contains(&text(&made["code"]).replace('-', "")));
}

#[tokio::test]
async fn an_expired_or_revoked_invite_is_no_use_to_a_browser_that_accepted_it() {
    let world = world_with("invite").await;
    for is_revoked in [true, false] {
        let (made, browser) = (invite(&world, json!({ "expires_in": 60 })).await, world.browser());
        let page = accept(&browser, text(&made["code"])).await;
        match is_revoked {
            true => {
                _ = operator(&world)
                    .must(&format!("DELETE /apps/web/invites/{}", text(&made["id"])), json!({}))
                    .await
            }
            false => world.advance(60),
        }
        browser.sign_in(&page, ANA).await.reply.assert_says(NOT_INVITED);
        accept(&browser, text(&made["code"])).await.reply.assert_says(UNKNOWN);
    }
}

#[tokio::test]
async fn an_invite_stands_in_for_an_approval_but_lifts_no_suspension() {
    let world = world_with("approval").await;
    sign_in(&world, &world.browser(), "web", ANA).await;
    let admin = operator(&world);
    for message in ["Welcome to", "can’t sign in"] {
        let browser = world.browser();
        let page = accept(&browser, text(&invite(&world, json!({})).await["code"])).await;
        browser.sign_in(&page, ANA).await.reply.assert_says(message);
        admin
            .must(
                &format!("PATCH {}", admin.enrollment_in("web").await),
                json!({ "status": "suspended" }),
            )
            .await;
    }
}

#[tokio::test]
async fn an_invite_opens_only_its_own_app_and_its_id_is_not_a_code() {
    let world = world_with("invite").await;
    let (made, browser) = (invite(&world, json!({})).await, world.browser());
    accept(&browser, text(&made["code"])).await;
    sign_in(&world, &browser, "other", ANA).await.reply.assert_says(NOT_INVITED);
    assert!(browser.cookie("__Host-postern_invite").starts_with(text(&made["id"])));
    browser.set_cookie("__Host-postern_invite", &format!("{}.forged", text(&made["id"])));
    sign_in(&world, &browser, "web", ANA).await.reply.assert_says(NOT_INVITED);
}

#[tokio::test]
async fn guesses_and_mails_are_bounded() {
    let world = world_with("invite").await;
    let (made, browser) = (invite(&world, json!({})).await, world.browser());
    for _ in 0..10 {
        accept(&browser, "AAAA-AAAA").await.reply.assert_says(UNKNOWN);
    }
    assert_eq!(accept(&browser, text(&made["code"])).await.reply.status, 429);
    world.advance(600);
    accept(&browser, text(&made["code"])).await.assert_at("/login");

    for _ in 0..3 {
        invite(&world, json!({ "email": ANA })).await;
    }
    operator(&world)
        .call("POST /apps/web/invites", json!({ "email": "ana+4@example.com" }))
        .await
        .assert_error(409, "conflict");
    assert_eq!(operator(&world).list("/apps/web/invites").await.len(), 2);
}

#[tokio::test]
async fn a_sign_up_gets_a_stranger_nothing_where_every_app_is_by_invite() {
    let settings = "enrollment = 'invite'\nmethods = ['email_code', 'password']\napis = ['oidc', 'authagonal']";
    let world = World::with_settings(&app("web", settings)).await;
    let (browser, fields) = (world.browser(), [("email", ANA), ("password", PASSWORD)]);
    let sent = browser.submit(&browser.open("/register").await, "send_code", &fields).await;
    browser.enter_code(&sent, &world.code().await).await.reply.assert_says(NOT_INVITED);
    assert_eq!(world.database.count("users").await, 0);

    let sign_up = json!({ "email": ANA, "password": "Correct-horse 7 battery" });
    assert_eq!(world.json(Method::POST, "/api/auth/register", &sign_up).await.status, 201);
    world.only_mail().await;
    browser.sign_in(&browser.open("/account").await, ANA).await.reply.assert_says(NOT_INVITED);
}

#[tokio::test]
async fn removing_a_user_withdraws_their_invite() {
    let world = world_with("invite").await;
    invite(&world, json!({ "email": ANA })).await;
    world.only_mail().await;
    sign_in(&world, &world.browser(), "web", ANA).await;
    invite(&world, json!({ "email": ANA })).await;
    world.only_mail().await;
    let admin = operator(&world);
    admin.must(&format!("DELETE {}", admin.enrollment_in("web").await), json!({})).await;
    sign_in(&world, &world.browser(), "web", ANA).await.reply.assert_says(NOT_INVITED);
    assert_eq!(admin.list("/apps/account/enrollments").await.len(), 1);
}
