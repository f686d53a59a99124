//! Every kind of mail that a request can cause.

use serde_json::json;

use super::{assert_text, mask::Mask};
use crate::{
    providers::start_login,
    support::{
        ANA, Mail, World,
        authenticator::Passkey,
        oidc::settings,
        tenancy::{BEN, NEW_PASSWORD, PASSWORD, credentials, text, world},
        upstream::StandIn,
    },
};

/// Takes the one mail that has arrived, and compares it with its snapshot.
async fn assert_mail(world: &World, name: &str) -> Mail {
    let mail = world.only_mail().await;
    let mut whole = String::new();
    for name in ["From", "To", "Reply-To", "Auto-Submitted"] {
        if let Some(value) = mail.message.header_raw(name) {
            whole += &format!("{name}: {}\n", value.trim());
        }
    }
    whole += &format!("Subject: {}\n\n{}\n", mail.message.subject().unwrap(), mail.text());
    whole += &mail.message.body_html(0).unwrap().replace("><", ">\n<");
    let mut whole = Mask::default().text(&whole.replace("\r\n", "\n"));
    if let Some(code) = mail.code_if_any() {
        whole = whole.replace(&code, &format!("[{} digits]", code.len()));
    }
    // An invite code is too short for `Mask` to tell it from a word.
    if mail.link_if_any().is_some_and(|link| link.contains("/invite?")) {
        let code = mail.token();
        whole = whole.replace(&code, &code.replace(char::is_alphanumeric, "X"));
    }
    assert_text(&format!("mail_{name}"), &whole);
    mail
}

#[tokio::test]
async fn sign_in() {
    let world = World::new().await;
    world.attempt(json!({})).auth().await.ok();
    assert_mail(&world, "sign_in_code").await;
    world.attempt(json!({ "email": BEN, "language": "de" })).auth().await.ok();
    assert_mail(&world, "sign_in_code_in_german").await;

    let world = World::oidc("methods = ['magic_link']").await;
    let browser = world.browser();
    browser.enter_address(&browser.open(&world.client("web").url(json!({}))).await, ANA).await;
    assert_mail(&world, "sign_in_link").await;
}

#[tokio::test]
async fn branding() {
    let world = World::with_app(
        "logo = 'https://app.example.com/logo.png'\ncolor = '#0f766e'\n\
         support_email = 'help@example.com'\nmail_subject = 'Welcome back'\ncode_length = 8",
    )
    .await;
    world.attempt(json!({})).auth().await.ok();
    assert_mail(&world, "sign_in_code_with_branding").await;
}

#[tokio::test]
async fn passwords() {
    let world = World::oidc("methods = ['password']\napis = ['oidc', 'authagonal']").await;
    let browser = world.browser();
    let page = browser.open("/register").await;
    browser.submit(&page, "send_code", &[("email", BEN), ("password", PASSWORD)]).await;
    assert_mail(&world, "sign_up_code").await;

    world.post("/api/auth/register", credentials(ANA)).await;
    let token = assert_mail(&world, "verification_link").await.token();
    world.post("/api/auth/confirm-email", json!({ "token": token })).await.ok();
    world.post("/api/auth/forgot-password", json!({ "email": ANA })).await.ok();
    let token = assert_mail(&world, "reset_link").await.token();
    let reset = json!({ "token": token, "newPassword": NEW_PASSWORD });
    world.post("/api/auth/reset-password", reset).await.ok();
    assert_mail(&world, "password_changed").await;
}

#[tokio::test]
async fn butterbase_codes() {
    let (world, _) = world("", "").await;
    world.post("/auth/shop/signup", credentials(ANA)).await;
    assert_mail(&world, "verification_code").await;
    world.post("/auth/shop/forgot-password", json!({ "email": ANA })).await.ok();
    assert_mail(&world, "reset_code").await;
}

#[tokio::test]
async fn account() {
    let world = World::oidc("").await;
    let browser = world.browser();
    browser.sign_in(&browser.open("/account").await, ANA).await;
    let page = browser.enter_address(&browser.open("/account/email").await, BEN).await;
    let code = assert_mail(&world, "new_address_code").await.code();
    browser.enter_code(&page, &code).await;
    assert_mail(&world, "address_changed").await;
    browser.submit(&browser.open("/account/delete").await, "delete", &[]).await;
    assert_mail(&world, "account_deleted").await;
}

#[tokio::test]
async fn factors() {
    let (world, _) = world("", "").await;
    let browser = world.register_at("", ANA).await;
    let act = async |intent| browser.submit(&browser.open("/account").await, intent, &[]).await;

    let page = browser.open("/account/authenticator").await;
    browser.enter_totp(&page, &page.totp_app().code_at(world.now())).await;
    assert_mail(&world, "totp_added").await;
    act("new_recovery_codes").await;
    assert_mail(&world, "recovery_codes_replaced").await;
    act("remove_factor").await;
    assert_mail(&world, "totp_removed").await;

    let mut passkey = Passkey::new();
    browser.press(&browser.open("/account").await, "add_passkey", &mut passkey).await.unwrap();
    assert_mail(&world, "passkey_added").await;
    browser.press(&browser.open("/account").await, "use_passkey", &mut passkey).await.unwrap();
    assert_mail(&world, "mfa_turned_on").await;
    act("turn_off_two_step").await;
    assert_mail(&world, "mfa_turned_off").await;
    act("remove_factor").await;
    assert_mail(&world, "passkey_removed").await;

    browser.add_passkey(&world).await;
    let user = world.database.column("SELECT id FROM users").await.remove(0);
    world.operate(&format!("DELETE /admin/api/users/{user}/factors"), json!({})).await;
    assert_mail(&world, "factors_reset").await;
}

#[tokio::test]
async fn providers() {
    let provider = StandIn::start().await;
    let apps = settings("methods = ['email_code', 'idp']");
    let world = World::with_settings(&(apps + &provider.settings("oidc", ""))).await;
    let owner = world.browser();
    owner.sign_in(&owner.open("/account").await, ANA).await;

    let browser = world.browser();
    let away = start_login(&world, &browser, "oidc").await;
    let page = provider.sign_in(&world, &browser, &away, json!({ "email": ANA })).await;
    let page = browser.enter_address(&page, ANA).await;
    let code = assert_mail(&world, "provider_code").await.code();
    browser.enter_code(&page, &code).await;
    assert_mail(&world, "provider_linked").await;
    owner.submit(&owner.open("/account").await, "unlink_provider", &[]).await;
    assert_mail(&world, "provider_unlinked").await;
}

#[tokio::test]
async fn enrollment() {
    let (world, _) = world("", "enrollment = 'approval'").await;
    world.operate("POST /admin/api/apps/main/invites", json!({ "email": BEN })).await;
    assert_mail(&world, "invite").await;

    let browser = world.browser();
    browser.sign_in(&browser.open(&world.client("main").url(json!({}))).await, ANA).await;
    let path = "/admin/api/apps/main/enrollments";
    let list = world.operate(&format!("GET {path}"), json!({})).await;
    let route = format!("PATCH {path}/{}", text(&list["items"][0]["user_id"]));
    world.operate(&route, json!({ "status": "active" })).await;
    assert_mail(&world, "approved").await;
}
