//! Authagonal takes a mailed token only if the token's app lists that API, or is the built-in app.

use serde_json::{Value, json};

use crate::support::{
    ANA, CLIENT_ID, Mail, Reply, World, app,
    tenancy::{NEW_PASSWORD, PASSWORD, credentials},
    to_query, with,
};

/// The error for an AuthOS token, which has another format and is refused before it is looked up.
const OF_AUTHOS: &str = "invalid_token";

async fn world() -> World {
    let with_apis = |id, apis| {
        let methods = "methods = ['password', 'email_code']";
        app(id, &format!("apis = [{apis}]\n{methods}\norganization = 'acme'"))
    };
    let settings = [
        "organizations = [{ slug = 'acme', name = 'Acme' }]\n".to_owned(),
        with_apis("web", "'oidc', 'authagonal'"),
        with_apis("plain", "'oidc'"),
        with_apis("main", "'authos'"),
        with_apis(CLIENT_ID, "'keymaster'"),
    ];
    World::with_settings(&settings.concat()).await
}

/// The query that names an app to the hosted pages and to Authagonal. `None` is the built-in app.
fn query_for(world: &World, app_id: Option<&str>) -> String {
    let return_url = app_id.map_or("/account".to_owned(), |id| world.client(id).url(json!({})));
    to_query(&json!({ "returnUrl": return_url }))
}

fn at_authos(body: &Value) -> Value {
    with(body, json!({ "org": "acme", "service": "main" }))
}

async fn ask_for_reset_on_page(world: &World, app_id: Option<&str>, email: &str) -> Mail {
    let browser = world.browser();
    let page = browser.open(&format!("/forgot-password?{}", query_for(world, app_id))).await;
    browser.enter_address(&page, email).await;
    world.only_mail().await
}

async fn reset(world: &World, token: &str) -> Reply {
    let body = json!({ "token": token, "newPassword": NEW_PASSWORD });
    world.post("/api/auth/reset-password", body).await
}

async fn confirm(world: &World, token: &str) -> Reply {
    world.post("/api/auth/confirm-email", json!({ "token": token })).await
}

async fn assert_signs_in(world: &World, email: &str, password: &str) {
    world.post("/api/auth/login", json!({ "email": email, "password": password })).await.ok();
}

#[tokio::test]
async fn a_reset_token_of_keymaster_is_refused_and_stays_usable() {
    let world = world().await;
    world.register_at("", ANA).await;
    world.keymaster("/auth/forgot-password", json!({ "email": ANA })).await.ok();
    let token = world.only_mail().await.token();
    reset(&world, &token).await.assert_error(400, "token_expired");
    assert_signs_in(&world, ANA, PASSWORD).await;
    let body = json!({ "token": token, "password": NEW_PASSWORD });
    world.keymaster("/auth/reset-password", body).await.ok();
}

#[tokio::test]
async fn a_reset_token_of_authos_is_refused_and_stays_usable() {
    let world = world().await;
    world.register_at("", ANA).await;
    world.post("/authos/api/auth/forgot-password", at_authos(&json!({ "email": ANA }))).await.ok();
    let token = world.only_mail().await.token();
    reset(&world, &token).await.assert_error(400, OF_AUTHOS);
    let body = json!({ "token": token, "new_password": NEW_PASSWORD });
    world.post("/authos/api/auth/reset-password", body).await.ok();
}

#[tokio::test]
async fn a_reset_token_of_an_oidc_app_is_refused_and_stays_usable() {
    let world = world().await;
    world.register_at("", ANA).await;
    let mail = ask_for_reset_on_page(&world, Some("plain"), ANA).await;
    reset(&world, &mail.token()).await.assert_error(400, "token_expired");
    world.browser().post(&mail.link(), &[("password", NEW_PASSWORD)]).await;
    assert_signs_in(&world, ANA, NEW_PASSWORD).await;
}

#[tokio::test]
async fn a_confirmation_token_of_authos_is_refused_and_stays_usable() {
    let world = world().await;
    world.post("/authos/api/auth/register", at_authos(&credentials(ANA))).await.ok();
    let token = world.only_mail().await.token();
    confirm(&world, &token).await.assert_error(400, OF_AUTHOS);
    assert_eq!(world.get(&format!("/authos/auth/verify-email?token={token}")).await.status, 200);
    assert_signs_in(&world, ANA, PASSWORD).await;
}

#[tokio::test]
async fn a_confirmation_token_of_keymaster_is_refused_and_stays_usable() {
    let world = world().await;
    world.keymaster("/auth/signup", credentials(ANA)).await.ok();
    let mail = world.only_mail().await;
    confirm(&world, &mail.token()).await.assert_error(400, "token_expired");
    world.browser().post(&mail.link(), &[("password", PASSWORD)]).await;
    assert_signs_in(&world, ANA, PASSWORD).await;
}

#[tokio::test]
async fn tokens_of_an_authagonal_app_and_of_the_built_in_app_work() {
    let world = world().await;
    for (app_id, email) in [(Some("web"), ANA), (None, "ben@example.com")] {
        let query = query_for(&world, app_id);
        let reply = world.post(&format!("/api/auth/register?{query}"), credentials(email)).await;
        assert_eq!(reply.status, 201, "{}", reply.text);
        confirm(&world, &world.only_mail().await.token()).await.ok();

        let forgot = format!("/api/auth/forgot-password?{query}");
        world.post(&forgot, json!({ "email": email })).await.ok();
        reset(&world, &world.only_mail().await.token()).await.ok();
        assert_signs_in(&world, email, NEW_PASSWORD).await;
        world.mail().await;
    }
}

#[tokio::test]
async fn their_reset_tokens_from_the_hosted_page_work_too() {
    let world = world().await;
    for (app_id, email) in [(Some("web"), ANA), (None, "ben@example.com")] {
        world.register_at("", email).await;
        reset(&world, &ask_for_reset_on_page(&world, app_id, email).await.token()).await.ok();
        assert_signs_in(&world, email, NEW_PASSWORD).await;
        world.mail().await;
    }
}
