//! Logintoo treats `ana+z@` and `ana@` as one user. Anyone can sign up with either, so only a
//! verified account may count against the other.

use serde_json::{Value, json};

use crate::support::{
    ANA, CLIENT_ID, REDIRECT_URI, World, app,
    tenancy::{ADMIN_TOKEN, credentials, text},
    with,
};

const TAGGED: &str = "ana+z@example.com";

async fn world() -> World {
    let keymaster = "apis = ['keymaster']\nmethods = ['password']";
    let settings = [
        format!("admin_token = '{ADMIN_TOKEN}'\n"),
        app(CLIENT_ID, "apis = ['oidc', 'logintoo', 'keymaster']"),
        app("lax", keymaster),
        app("strict", &format!("{keymaster}\nmfa = 'required'")),
    ];
    World::with_settings(&settings.concat()).await
}

/// Signs up with the plus-tag, and leaves the confirmation mail unanswered.
async fn sign_up_unverified(world: &World, app_id: &str) -> Value {
    let body = with(&credentials(TAGGED), json!({ "app_id": app_id }));
    let reply = world.keymaster("/auth/signup", body).await;
    world.mail().await;
    reply.json()
}

async fn add_unverified_account_with_totp(world: &World) {
    let refusal = sign_up_unverified(world, "strict").await;
    let browser = world.browser();
    let page = browser.open(text(&refusal["detail"]["setup_url"])).await;
    browser.enter_totp(&page, &page.totp_app().code_at(world.now())).await;
    world.mail().await;
    let query = "SELECT email FROM users WHERE two_step AND NOT email_verified";
    assert_eq!(world.database.column(query).await, [TAGGED]);
}

async fn user_id(world: &World, email: &str) -> String {
    world.database.column(&format!("SELECT id FROM users WHERE email = '{email}'")).await.remove(0)
}

async fn suspend(world: &World, email: &str) {
    let route = format!("PATCH /admin/api/users/{}", user_id(world, email).await);
    world.operate(&route, json!({ "suspended": true })).await;
}

async fn assert_signs_in(world: &World) {
    let attempt = world.attempt(json!({}));
    let callback = attempt.callback().await;
    assert!(callback.starts_with(REDIRECT_URI), "Ana was sent to {callback}");
    attempt.exchange(&callback).await.ok();
}

async fn assert_refused(world: &World, email: &str, reason: &str) {
    let attempt = world.attempt(json!({ "email": email }));
    attempt.otp(&attempt.mailed_code().await).await.assert_error(403, "access_denied");
    let query = "SELECT detail FROM audit_events WHERE event = 'login_failed' ORDER BY id DESC";
    assert_eq!(world.database.column(query).await[0], reason);
}

#[tokio::test]
async fn the_totp_of_an_unverified_account_is_not_asked_for() {
    let world = world().await;
    let tokens = world.tokens().await;
    add_unverified_account_with_totp(&world).await;
    world.refresh(&tokens).await.ok();
    assert_signs_in(&world).await;
}

#[tokio::test]
async fn the_totp_of_an_unverified_account_is_not_asked_for_at_the_first_sign_in() {
    let world = world().await;
    add_unverified_account_with_totp(&world).await;
    assert_signs_in(&world).await;
}

#[tokio::test]
async fn a_suspended_unverified_account_does_not_stop_a_sign_in() {
    let world = world().await;
    sign_up_unverified(&world, "lax").await;
    suspend(&world, TAGGED).await;
    assert_signs_in(&world).await;
}

#[tokio::test]
async fn a_suspended_unverified_account_does_not_stop_a_refresh() {
    let world = world().await;
    let tokens = world.tokens().await;
    sign_up_unverified(&world, "lax").await;
    suspend(&world, TAGGED).await;
    world.refresh(&tokens).await.ok();
}

#[tokio::test]
async fn the_totp_of_a_verified_account_is_asked_for() {
    let world = world().await;
    let (totp, _) = world.register_at("", TAGGED).await.set_up_totp(&world).await;
    world.advance(30);
    let browser = world.browser();
    let step = browser.follow(&world.attempt(json!({})).callback().await).await;
    assert!(!step.url.starts_with(REDIRECT_URI), "{}", step.url);
    let end = browser.enter_totp(&step, &totp.code_at(world.now())).await;
    assert!(end.url.starts_with(REDIRECT_URI), "{}", end.url);
}

#[tokio::test]
async fn a_suspended_verified_account_stops_a_sign_in_and_a_refresh() {
    let world = world().await;
    let tokens = world.tokens().await;
    world.register_at("", TAGGED).await;
    suspend(&world, TAGGED).await;
    world.refresh(&tokens).await.assert_error(400, "invalid_grant");
    assert_refused(&world, ANA, "the account is suspended").await;
}

/// This account has no password and is as old as its enrollment, so it is much like a placeholder.
#[tokio::test]
async fn a_suspended_enrollment_from_a_shared_invite_does_not_stop_a_sign_in() {
    let world = world().await;
    let code = world.invite(CLIENT_ID, json!({})).await;
    let body = json!({ "app_id": CLIENT_ID, "email": TAGGED, "invite_code": code });
    world.keymaster("/auth/accept-invite", body).await.ok();
    world.mail().await;
    let id = user_id(&world, TAGGED).await;
    let route = format!("PATCH /admin/api/apps/{CLIENT_ID}/enrollments/{id}");
    world.operate(&route, json!({ "status": "suspended" })).await;
    assert_signs_in(&world).await;
}

/// The suspension outlives the account on an unverified placeholder, which must still count.
#[tokio::test]
async fn deleting_the_account_and_returning_with_a_plus_tag_lifts_no_suspension() {
    let world = world().await;
    let browser = world.register_at("", ANA).await;
    world.tokens().await;
    let id = user_id(&world, ANA).await;
    let route = format!("PATCH /admin/api/apps/{CLIENT_ID}/enrollments/{id}");
    world.operate(&route, json!({ "status": "suspended" })).await;

    let page = browser.open("/account/delete").await;
    browser.submit(&page, "delete", &[]).await.reply.assert_says("Your account was deleted");
    world.mail().await;
    assert_refused(&world, TAGGED, "the enrollment in this app is not active").await;
}
