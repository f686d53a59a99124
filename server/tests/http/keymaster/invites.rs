use serde_json::{Value, json};

use super::{log_in, service_token, verify};
use crate::support::{
    ANA, CLIENT_ID, OTHER_CLIENT_ID, REDIRECT_URI, Reply, World, jwt_part, query_of,
    tenancy::{BEN, NEW_PASSWORD, PASSWORD, credentials, text, world},
    with,
};

const BY_INVITE: &str = "enrollment = 'invite'";
const DEAD: &str = "Invalid or expired invite code";

async fn accept(world: &World, code: &str, more: Value) -> Reply {
    world.keymaster("/auth/accept-invite", with(&json!({ "invite_code": code }), more)).await
}

#[tokio::test]
async fn a_mailed_code_alone_signs_in_its_address_once() {
    let (world, _) = world("", BY_INVITE).await;
    world.register_at("", ANA).await;
    for roles in [json!(["editor"]), json!([])] {
        let code = world.invite(CLIENT_ID, json!({ "email": ANA, "roles": roles })).await;
        assert_eq!(accept(&world, &code, credentials(BEN)).await.status, 400);
        accept(&world, &code, json!({ "app_id": OTHER_CLIENT_ID })).await.assert_detail(400, DEAD);
        let tokens = accept(&world, &code, json!({ "password": NEW_PASSWORD })).await.ok();
        assert_eq!(verify(&world, &tokens).await.unwrap()["roles"], json!(["editor"]));
        accept(&world, &code, json!({})).await.assert_detail(400, DEAD);
    }
    log_in(&world, ANA).await.ok();

    let code = world.invite(CLIENT_ID, json!({ "email": BEN })).await;
    let claims = verify(
        &world,
        &accept(&world, &code, with(&credentials(BEN), json!({ "display_name": "Ben" })))
            .await
            .ok(),
    )
    .await
    .unwrap();
    assert_eq!((&claims["email_verified"], &claims["name"]), (&json!(true), &json!("Ben")));
    log_in(&world, BEN).await.ok();
}

#[tokio::test]
async fn a_mailed_code_is_subject_to_the_access_policy() {
    let (world, _) = world("", BY_INVITE).await;
    let (totp, recovery) = world.ana_with_totp_at("").await;
    let code = world.invite(CLIENT_ID, json!({ "email": ANA })).await;
    let (one, other) =
        (accept(&world, &code, json!({})).await.ok(), accept(&world, &code, json!({})).await.ok());
    assert_eq!(one["status"], "totp_required");
    world
        .keymaster("/auth/totp/verify", with(&one, json!({ "code": totp.code_at(world.now()) })))
        .await
        .ok();
    world
        .keymaster("/auth/totp/verify", with(&other, json!({ "code": recovery[0] })))
        .await
        .assert_detail(403, "You do not have access");
}

#[tokio::test]
async fn a_shared_code_opens_no_account_and_verifies_no_address() {
    let (world, _) = world("", BY_INVITE).await;
    world.register_at("", ANA).await;
    let code = world.invite(CLIENT_ID, json!({ "uses": 3 })).await;
    assert_eq!(accept(&world, &code, json!({})).await.status, 400);
    accept(&world, &code, json!({ "email": ANA }))
        .await
        .assert_detail(400, "Account already exists");
    accept(&world, &code, json!({ "email": ANA, "password": "wrong" }))
        .await
        .assert_detail(401, "Invalid email or password");
    accept(&world, &code, credentials(ANA)).await.ok();

    world.invite(CLIENT_ID, json!({ "email": BEN, "roles": ["admin"] })).await;
    for body in
        [json!({ "email": BEN, "password": PASSWORD }), json!({ "email": "cy@example.com" })]
    {
        let claims = verify(&world, &accept(&world, &code, body).await.ok()).await.unwrap();
        assert_eq!((&claims["email_verified"], &claims["roles"]), (&json!(false), &json!([])));
    }
    accept(&world, &code, credentials("dee@example.com")).await.assert_detail(400, DEAD);
}

#[tokio::test]
async fn a_providers_user_without_an_invite_is_asked_for_one() {
    let (world, provider) = world("", BY_INVITE).await;
    let (browser, start) =
        (world.browser(), format!("/keymaster/oauth/idp/start?app_id={CLIENT_ID}"));
    let (code, anothers) = (
        world.invite(CLIENT_ID, json!({ "uses": 9 })).await,
        world.invite(CLIENT_ID, json!({ "email": "cy@example.com" })).await,
    );
    let page = provider.upstream_login(&world, &browser, &start, ANA).await;
    assert!(world.database.column("SELECT id FROM users").await.is_empty());
    let resume = async |code: &str, token: &Value| {
        world
            .keymaster(
                "/oauth/invite-accept",
                json!({ "oauth_token": token, "invite_code": code, "display_name": "Ana Lee" }),
            )
            .await
    };
    let token = &query_of(&page.url)["oauth_token"];
    resume(&code, &json!("other")).await.assert_detail(400, "Invalid or expired OAuth session");
    for wrong in ["BBBB-BBBB", &anothers] {
        resume(wrong, token).await.assert_detail(400, DEAD);
    }
    let next = resume(&code, token).await.ok();
    assert!(text(&next["redirect"]).starts_with(REDIRECT_URI));
    assert_eq!(
        verify(&world, &query_of(text(&next["redirect"]))).await.unwrap()["name"],
        "Ana Lee"
    );
    resume(&code, token).await.assert_detail(400, "Invalid or expired OAuth session");

    let page = provider.upstream_login(&world, &browser, &start, BEN).await;
    browser.post(&page.url, &[("code", "wrong")]).await.reply.assert_says("That invite is wrong");
    browser.post(&page.url, &[("code", &code)]).await.tokens_at(REDIRECT_URI);
}

#[tokio::test]
async fn a_sign_in_that_waits_for_an_invite_ends_with_the_accounts_sessions() {
    let (world, provider) = world("", BY_INVITE).await;
    world.register_at("", ANA).await;
    let (code, id) = (
        world.invite(CLIENT_ID, json!({})).await,
        world.database.column("SELECT id FROM users").await.remove(0),
    );
    let start = format!("/keymaster/oauth/idp/start?app_id={CLIENT_ID}");
    let wait = async || {
        let page = provider.upstream_login(&world, &world.browser(), &start, ANA).await;
        json!({ "oauth_token": query_of(&page.url)["oauth_token"], "invite_code": code })
    };
    let ended = wait().await;
    world.operate(&format!("DELETE /admin/api/users/{id}/sessions"), json!({})).await;
    world
        .keymaster("/oauth/invite-accept", ended)
        .await
        .assert_detail(400, "Invalid or expired OAuth session");
    world.keymaster("/oauth/invite-accept", wait().await).await.ok();
}

#[tokio::test]
async fn invites_are_made_by_a_service_token_an_admin_or_a_manager() {
    let (world, _) = world("", "").await;
    let invite = async |tokens: &Value, body| {
        world.call_with(&tokens["access_token"], "POST /keymaster/admin/invites", body).await
    };
    assert_eq!(
        invite(&service_token(&world, json!({ "scope": "users:read" })).await.ok(), json!({}))
            .await
            .status,
        403
    );
    let service = service_token(&world, json!({ "scope": "invites:create" })).await.ok();
    assert_eq!(invite(&service, json!({ "app_id": OTHER_CLIENT_ID })).await.status, 403);
    assert_eq!(invite(&service, json!({ "max_uses": 0 })).await.status, 400);
    assert_eq!(invite(&json!({ "access_token": "none" }), json!({})).await.status, 401);
    for (role, of_user, of_admin) in
        [("user", 403, 403), ("manager", 201, 403), ("admin", 201, 201)]
    {
        let made =
            invite(&service, json!({ "email": format!("{role}@example.com"), "roles": [role] }))
                .await;
        assert_eq!((made.status, &made.json()["code"]), (201, &Value::Null));
        let tokens = accept(&world, &world.only_mail().await.token(), json!({})).await.ok();
        assert_eq!(invite(&tokens, json!({ "roles": ["user"] })).await.status, of_user, "{role}");
        assert_eq!(invite(&tokens, json!({ "roles": ["admin"] })).await.status, of_admin, "{role}");
    }
}

#[tokio::test]
async fn a_strangers_sign_up_does_not_cancel_a_mailed_invites_roles() {
    let (world, _) = world("", "").await;
    let code = world.invite(CLIENT_ID, json!({ "email": ANA, "roles": ["admin"] })).await;
    world.keymaster("/auth/signup", credentials(ANA)).await.ok();
    let tokens = world.keymaster("/auth/accept-invite", json!({ "invite_code": code })).await.ok();
    assert_eq!(jwt_part(&tokens["access_token"], 1)["roles"], json!(["admin"]));
}

#[tokio::test]
async fn an_invite_that_a_member_accepts_on_the_hosted_page_signs_nobody_in_afterwards() {
    let (world, _) = world("", "").await;
    let browser = world.register_at("", ANA).await;
    world.keymaster("/auth/login", credentials(ANA)).await.ok();
    let code = world.invite(CLIENT_ID, json!({ "email": ANA })).await;
    let page = browser.open(&format!("/invite?token={code}")).await;
    browser.submit(&page, &code, &[]).await;
    let again = world.keymaster("/auth/accept-invite", json!({ "invite_code": code })).await;
    assert_eq!(again.status, 400);
}
