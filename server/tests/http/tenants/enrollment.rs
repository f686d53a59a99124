//! Approval, suspension, roles and plans, as users and apps see them.

use reqwest::Method;
use serde_json::{Value, json};

use super::{BEN, operator, sign_in, tokens_at, world_with};
use crate::{
    passwords::PASSWORD,
    support::{ANA, World, jwt_part, to_query},
};

#[tokio::test]
async fn a_new_user_waits_until_approved_and_is_then_told() {
    let world = world_with("approval").await;
    for _ in 0..2 {
        sign_in(&world, &world.browser(), "web", ANA)
            .await
            .reply
            .assert_says("Waiting for approval");
    }
    let admin = operator(&world);
    assert_eq!(admin.list("/apps/web/enrollments?status=pending").await[0]["email"], ANA);
    assert!(admin.list("/apps/web/enrollments?status=active").await.is_empty());

    admin
        .must(&format!("PATCH {}", admin.enrollment_in("web").await), json!({ "status": "active" }))
        .await;
    let browser = world.browser();
    browser
        .sign_in(&browser.open(&world.only_mail().await.link()).await, ANA)
        .await
        .reply
        .assert_says("Welcome to");
    tokens_at(&world, "web", &sign_in(&world, &world.browser(), "web", ANA).await).await;
}

#[tokio::test]
async fn a_session_from_another_app_asks_for_approval_too() {
    let world = world_with("approval").await;
    let browser = world.browser();
    sign_in(&world, &browser, "spa", ANA).await;
    let web = world.client("web");
    assert!(web.ask(&browser, json!({ "prompt": "none" })).await["error"].is_string());
    browser.open(&web.url(json!({}))).await.reply.assert_says("Waiting for approval");
    assert_eq!(operator(&world).list("/apps/web/enrollments?status=pending").await.len(), 1);
}

#[tokio::test]
async fn the_cookie_api_names_what_is_missing() {
    for (policy, error) in [("approval", "approval_pending"), ("invite", "invite_required")] {
        let world = world_with(policy).await;
        let browser = world.browser();
        sign_in(&world, &browser, "spa", ANA).await;
        browser
            .submit(&browser.open("/account/password").await, ANA, &[("password", PASSWORD)])
            .await;
        let back = to_query(&json!({ "returnUrl": world.client("web").url(json!({})) }));
        let login = json!({ "email": ANA, "password": PASSWORD });
        world
            .json(Method::POST, &format!("/api/auth/login?{back}"), &login)
            .await
            .assert_error(403, error);
    }
}

#[tokio::test]
async fn roles_and_the_plan_reach_the_apps_claims() {
    let world = world_with("open").await;
    let (admin, web) = (operator(&world), world.client("web"));
    let first = web.tokens(json!({})).await;
    admin
        .must("PUT /organizations/acme/plans/pro", json!({ "features": ["sso", "export", "sso"] }))
        .await;
    let change = format!("PATCH {}", admin.enrollment_in("web").await);
    admin.must(&change, json!({ "roles": ["editor"], "plan": "pro" })).await;

    let entitlements =
        |claims: Value| json!(["org_id", "roles", "plan", "features"].map(|name| &claims[name]));
    let tokens = web.refresh(&first).await.ok();
    for claims in [
        jwt_part(&tokens["access_token"], 1),
        jwt_part(&tokens["id_token"], 1),
        world.userinfo(&first["access_token"]).await.ok(),
        web.introspect(&first["access_token"]).await,
    ] {
        assert_eq!(entitlements(claims), json!(["acme", ["editor"], "pro", ["export", "sso"]]));
    }
    let elsewhere = world.client("spa").tokens(json!({})).await;
    assert_eq!(
        entitlements(jwt_part(&elsewhere["access_token"], 1)),
        json!([null, null, null, null])
    );

    admin
        .call("DELETE /organizations/acme/plans/pro", json!({}))
        .await
        .assert_error(409, "conflict");
    assert_eq!(admin.must(&change, json!({ "plan": null })).await["roles"], json!(["editor"]));
    admin.must("DELETE /organizations/acme/plans/pro", json!({})).await;
    assert_eq!(
        entitlements(web.introspect(&tokens["access_token"]).await),
        json!(["acme", ["editor"], null, null])
    );
}

#[tokio::test]
async fn a_suspension_holds_at_once_for_that_app_alone_and_can_be_lifted() {
    let world = world_with("open").await;
    let (admin, web, spa) = (operator(&world), world.client("web"), world.client("spa"));
    let (tokens, elsewhere) = (web.tokens(json!({})).await, spa.tokens(json!({})).await);
    for path in [admin.enrollment_in("web").await, "/organizations/acme".to_owned()] {
        admin.must(&format!("PATCH {path}"), json!({ "status": "suspended" })).await;
        web.refresh(&tokens).await.assert_error(400, "invalid_grant");
        assert_eq!(world.userinfo(&tokens["access_token"]).await.status, 401);
        sign_in(&world, &world.browser(), "web", ANA).await.reply.assert_says("can’t sign in");
        world.userinfo(&elsewhere["access_token"]).await.ok();
        admin.must(&format!("PATCH {path}"), json!({ "status": "active" })).await;
        assert!(web.is_active(&tokens["access_token"]).await);
    }
}

#[tokio::test]
async fn a_suspended_organizations_app_gets_no_tokens_of_its_own() {
    let world = world_with("open").await;
    let (web, api) = (world.client("web"), world.client("api"));
    let token = web.own_token().await;
    assert!(api.is_active(&token).await);
    operator(&world).must("PATCH /organizations/acme", json!({ "status": "suspended" })).await;
    assert!(!api.is_active(&token).await);
    web.post("/connect/token", &json!({ "grant_type": "client_credentials" }))
        .await
        .assert_error(400, "unauthorized_client");
}

#[tokio::test]
async fn ending_grants_keeps_the_roles_and_unenrolling_does_not() {
    let world = world_with("open").await;
    let (admin, web, spa) = (operator(&world), world.client("web"), world.client("spa"));
    let (mut tokens, elsewhere) = (web.tokens(json!({})).await, spa.tokens(json!({})).await);
    let path = admin.enrollment_in("web").await;
    admin.must(&format!("PATCH {path}"), json!({ "roles": ["editor"] })).await;
    for (end, roles) in [("/grants", json!(["editor"])), ("", Value::Null)] {
        admin.must(&format!("DELETE {path}{end}"), json!({})).await;
        web.refresh(&tokens).await.assert_error(400, "invalid_grant");
        tokens = web.tokens(json!({})).await;
        assert_eq!(jwt_part(&tokens["access_token"], 1)["roles"], roles);
    }
    spa.refresh(&elsewhere).await.ok();
}

#[tokio::test]
async fn a_suspension_stays_with_an_address_that_is_left() {
    for is_deleted in [true, false] {
        let world = world_with("open").await;
        let (admin, ana, ben) = (operator(&world), world.browser(), world.browser());
        sign_in(&world, &ana, "web", ANA).await;
        admin
            .must(
                &format!("PATCH {}", admin.enrollment_in("web").await),
                json!({ "status": "suspended" }),
            )
            .await;
        match is_deleted {
            true => ana.submit(&ana.open("/account/delete").await, "delete", &[]).await,
            false => ana.sign_in(&ana.open("/account/email").await, "ana@new.example").await,
        };
        world.only_mail().await;
        sign_in(&world, &ben, "spa", BEN).await;
        ben.sign_in(&ben.open("/account/email").await, ANA).await;
        assert!(world.only_mail().await.envelope.contains(BEN), "Ben has moved, and is told");
        sign_in(&world, &world.browser(), "web", ANA).await.reply.assert_says("can’t sign in");
        tokens_at(&world, "spa", &sign_in(&world, &world.browser(), "spa", ANA).await).await;
    }
}

#[tokio::test]
async fn a_required_factor_is_set_up_before_the_wait() {
    let world = World::oidc("enrollment = 'approval'\nmfa = 'required'").await;
    let browser = world.browser();
    let page = sign_in(&world, &browser, "web", ANA).await;
    let shown = browser.enter_totp(&page, &page.totp_app().code_at(world.now())).await;
    browser.submit(&shown, "continue", &[]).await.reply.assert_says("Waiting for approval");
}
