//! Checks that every record that `fill` made still works.

use serde_json::{Value, json};

use super::{IMPORTED, LOCKED_OUT};
use crate::{
    passwords::try_password,
    providers::start_login,
    support::{
        ANA, Browser, Sending, Tab, World,
        authenticator::{Passkey, TotpApp},
        jwt_part, saml,
        saml::{Part, SIGNERS},
        tenancy::{BEN, NEW_PASSWORD, PASSWORD, text},
        upstream::StandIn,
    },
};

pub(super) async fn resume(world: &World, provider: &StandIn, held: &Value) {
    let ana = jwt_part(&held["users"]["tokens"]["id_token"], 1)["sub"].take();
    finish_what_was_begun(world, provider, held, &ana).await;
    refresh_at_each_api(world, held).await;
    sign_in_by_each_method(world, provider, &held["users"], &ana).await;
    check_what_was_managed(world, &held["managed"]).await;

    world
        .browser()
        .post(text(&held["unfinished"]["reset_link"]), &[("password", NEW_PASSWORD)])
        .await;
    assert_eq!(subject(world, &try_password(world, ANA, NEW_PASSWORD).await).await, ana);
}

fn browser_of<'a>(world: &'a World, held: &Value) -> Browser<'a> {
    let browser = world.browser();
    for (name, value) in held["cookies"].as_object().unwrap() {
        browser.set_cookie(name, text(value));
    }
    browser
}

/// Returns the `sub` that `web` gets. The tab must be at its redirect URI.
async fn subject(world: &World, end: &Tab) -> Value {
    let web = world.client("web");
    let tokens = web.refresh(&web.exchange(&web.answer(end)).await.ok()).await.ok();
    jwt_part(&tokens["access_token"], 1)["sub"].take()
}

async fn finish_what_was_begun(world: &World, provider: &StandIn, held: &Value, ana: &Value) {
    let (web, unfinished) = (world.client("web"), &held["unfinished"]);
    web.exchange(&unfinished["authorization"]).await.ok();

    let typing = browser_of(world, &unfinished["code_step"]);
    let page = typing.open(text(&unfinished["code_step"]["url"])).await;
    subject(world, &typing.enter_code(&page, &world.code().await).await).await;

    let at_mfa = browser_of(world, &unfinished["second_step"]);
    let page = at_mfa.open(text(&unfinished["second_step"]["url"])).await;
    subject(
        world,
        &at_mfa
            .enter_totp(&page, &TotpApp::new(text(&held["users"]["totp"])).next_code(world))
            .await,
    )
    .await;

    // The provider sends no email address, so only the stored link can identify Ana.
    let (away, browser) =
        (Tab::of(text(&unfinished["trip"]["url"]), ""), browser_of(world, &unfinished["trip"]));
    provider.sign_in(world, &browser, &away, json!({ "sub": ANA })).await.assert_at("/account");
    assert_eq!(subject(world, &browser.open(&web.url(json!({}))).await).await, *ana);

    browser
        .decide(
            &browser.open(text(&unfinished["device"]["verification_uri_complete"])).await,
            "approve",
        )
        .await;
    web.poll(&unfinished["device"]).await.ok();
}

async fn refresh_at_each_api(world: &World, held: &Value) {
    let (web, apis, tokens) = (world.client("web"), &held["doors"], &held["users"]["tokens"]);
    assert!(world.verified(&tokens["id_token"]).await.is_some());
    world.userinfo(&tokens["access_token"]).await.ok();
    world.client("asking").refresh(tokens).await.ok();
    assert!(web.is_active(&apis["own_token"]).await && !web.is_active(&apis["revoked"]).await);
    world.refresh(&apis["logintoo"]).await.ok();
    assert_eq!(world.refresh(&apis["spent"]).await.status, 400);
    world.post("/authos/api/auth/refresh", apis["authos"].clone()).await.ok();
    world.keymaster("/token/refresh", apis["keymaster"].clone()).await.ok();
    world
        .post("/auth/shop/verify-email", json!({ "email": ANA, "code": apis["butterbase_code"] }))
        .await
        .ok();
    world.post("/auth/shop/refresh", apis["butterbase"].clone()).await.ok();
}

async fn sign_in_by_each_method(world: &World, provider: &StandIn, users: &Value, ana: &Value) {
    let request = world.client("web").url(json!({}));
    world.client("asking").single_sign_on(&browser_of(world, users), json!({})).await;
    assert_eq!(subject(world, &try_password(world, ANA, PASSWORD).await).await, *ana);
    assert_eq!(subject(world, &try_password(world, IMPORTED, PASSWORD).await).await, "old-7");
    try_password(world, LOCKED_OUT, PASSWORD).await.reply.assert_says("Too many");

    for method in ["email_code", "magic_link", "passkey"] {
        let browser = world.browser();
        let page = browser.open(&request).await;
        let switch = async || {
            browser
                .submit(&browser.enter_address(&page, ANA).await, method, &[("method", method)])
                .await
        };
        let end = match method {
            "email_code" => browser.enter_code(&switch().await, &world.code().await).await,
            "magic_link" => {
                switch().await;
                browser.confirm(&browser.open(&world.only_mail().await.link()).await).await
            }
            _ => browser
                .press(&page, "use_passkey", &mut Passkey::load(&users["passkey"]))
                .await
                .unwrap(),
        };
        assert_eq!(subject(world, &end).await, *ana, "{method}");
    }

    let halfway = world
        .post("/authos/api/auth/login", json!({ "email": BEN, "password": PASSWORD }))
        .await
        .ok();
    let recovery =
        json!({ "preauth_token": halfway["access_token"], "code": users["recovery_code"] });
    world.post("/authos/api/auth/mfa/verify", recovery).await.ok();
    world.mail().await;

    let (browser, links) = (world.browser(), world.database.count("identities").await);
    let away = start_login(world, &browser, "saml").await;
    subject(
        world,
        &saml::post(
            &browser,
            &away,
            &SIGNERS[0].sign(&saml::response(world, &away), Part::Assertion),
        )
        .await,
    )
    .await;
    provider
        .upstream_login(world, &world.browser(), "/oidc/social/login", ANA)
        .await
        .assert_at("/account");
    assert_eq!(world.database.count("identities").await, links);
}

async fn check_what_was_managed(world: &World, managed: &Value) {
    for (path, stored) in [
        ("/organizations/zenith", "Zénith & Co"),
        ("/organizations/acme/members", "owner"),
        ("/organizations/acme/plans", "export"),
        ("/organizations/zenith/domains", "zenith.example"),
        ("/organizations/zenith/branding", "#0f766e"),
        ("/organizations/zenith/smtp", "login@zenith.example"),
        ("/organizations/zenith/risk", "90"),
        ("/organizations/zenith/providers", "github"),
        ("/apps/shop", "Stocktaking"),
        ("/keys", "next"),
        ("/audit?event=users_imported", "users_imported"),
    ] {
        let reply = world.operate(&format!("GET /admin/api{path}"), json!({})).await;
        assert!(reply.to_string().contains(stored), "{path}: {reply}");
    }
    let own_token = world.route("POST /connect/token").basic_auth("job", managed["app"].as_str());
    own_token.form(&[("grant_type", "client_credentials")]).reply().await.ok();

    let invited = world.browser();
    let page = invited
        .enter_address(
            &invited.post("/invite", &[("code", text(&managed["invite"]))]).await,
            "fay@example.com",
        )
        .await;
    let page = invited.submit(&page, "email_code", &[("method", "email_code")]).await;
    invited.enter_code(&page, &world.code().await).await;
    let enrolled = world
        .call_with(&managed["api_key"], "GET /admin/api/apps/web/enrollments?q=fay", json!({}))
        .await
        .ok();
    assert_eq!(
        (&enrolled["items"][0]["roles"], &enrolled["items"][0]["plan"]),
        (&json!(["editor"]), &json!("pro"))
    );
}
