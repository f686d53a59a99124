//! Basic OP. Form Post OP is the same plan with `response_mode=form_post`.

use base64::prelude::*;
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{
    ANA, ISSUER, REDIRECT_URI, Sending, World,
    oidc::{Client, SECRET, TOKEN, USERINFO, VERIFIER, pkce},
    to_query, with,
};

macro_rules! modules {
    ($($name:ident: |$app:ident| $body:expr;)*) => {$(
        mod $name {
            use super::*;

            async fn run(response_mode: Option<&str>) {
                let world = World::oidc("").await;
                let mut $app = world.client("web");
                $app.response_mode = response_mode;
                $body;
            }

            #[tokio::test]
            async fn query() {
                run(None).await;
            }

            #[tokio::test]
            async fn form_post() {
                run(Some("form_post")).await;
            }
        }
    )*};
}

modules! {
    oidcc_server: |app| server(app).await;
    oidcc_response_type_missing: |app| refused(app, json!({ "response_type": null }), "invalid_request").await;
    oidcc_userinfo_get: |app| userinfo(app, Method::GET, false).await;
    oidcc_userinfo_post_header: |app| userinfo(app, Method::POST, false).await;
    oidcc_userinfo_post_body: |app| userinfo(app, Method::POST, true).await;
    oidcc_ensure_request_without_nonce_succeeds_for_code_flow: |app| signs_in(app, json!({ "nonce": null })).await;
    oidcc_scope_profile: |app| scope(app, "openid profile", &["sub", "updated_at"]).await;
    oidcc_scope_email: |app| scope(app, "openid email", &["email", "email_verified", "sub"]).await;
    oidcc_scope_address: |app| unlisted_scope(app, "address").await;
    oidcc_scope_phone: |app| unlisted_scope(app, "phone").await;
    oidcc_scope_all: |app| scope(app, "openid profile email address phone", &["email", "email_verified", "sub", "updated_at"]).await;
    oidcc_alternate_happy_flow: |app| alternate_order(app).await;
    oidcc_display_page: |app| signs_in(app, json!({ "display": "page" })).await;
    oidcc_display_popup: |app| signs_in(app, json!({ "display": "popup" })).await;
    oidcc_prompt_login: |app| signs_in_again(app, json!({ "prompt": "login" })).await;
    oidcc_prompt_none_not_logged_in: |app| refused(app, json!({ "prompt": "none", "state": "s".repeat(128) }), "login_required").await;
    oidcc_prompt_none_logged_in: |app| stays_signed_in(app, json!({}), |_| json!({ "prompt": "none" })).await;
    oidcc_max_age_1: |app| signs_in_again(app, json!({ "max_age": "1" })).await;
    oidcc_max_age_10000: |app| stays_signed_in(app, json!({ "max_age": "15000" }), |_| json!({ "max_age": "10000" })).await;
    oidcc_ensure_request_with_unknown_parameter_succeeds: |app| signs_in(app, json!({ "extra": "foobar" })).await;
    oidcc_id_token_hint: |app| stays_signed_in(app, json!({}), |token| json!({ "prompt": "none", "id_token_hint": token })).await;
    oidcc_login_hint: |app| signs_in(app, json!({ "login_hint": "someone@example.com" })).await;
    oidcc_ui_locales: |app| signs_in(app, json!({ "ui_locales": "se" })).await;
    oidcc_claims_locales: |app| signs_in(app, json!({ "claims_locales": "se" })).await;
    oidcc_ensure_request_with_acr_values_succeeds: |app| assert_eq!(signs_in(app, json!({ "acr_values": "1 2" })).await["acr"], "1");
    oidcc_codereuse: |app| code_reuse(app, 0).await;
    oidcc_codereuse_30seconds: |app| code_reuse(app, 30).await;
    oidcc_ensure_registered_redirect_uri: |app| unregistered(app, json!({ "redirect_uri": format!("{REDIRECT_URI}extra") })).await;
    oidcc_ensure_post_request_succeeds: |app| posted_request(app).await;
    oidcc_server_client_secret_post: |app| secret_in_body(app).await;
    oidcc_unsigned_request_object_supported_correctly_or_rejected_as_unsupported: |app| {
        refused(app, json!({ "request": request_object(app) }), "request_not_supported").await
    };
    oidcc_ensure_request_object_with_redirect_uri: |app| {
        unregistered(app, json!({ "request": request_object(app), "redirect_uri": "https://app.example.com/bad" })).await
    };
    oidcc_claims_essential: |app| essential_claims(app).await;
    oidcc_refresh_token: |app| refresh(app).await;
    oidcc_ensure_request_with_valid_pkce_succeeds: |app| with_pkce(app).await;
}

async fn identity(app: Client<'_>, tokens: &Value) -> Value {
    let claims = app.world.verified(&tokens["id_token"]).await.unwrap();
    assert_eq!([&claims["iss"], &claims["aud"]], [ISSUER, "web"]);
    assert_eq!([&claims["iat"], &claims["exp"]], [app.world.now(), app.world.now() + 3600]);
    assert_eq!(
        app.world.database.column("SELECT id FROM users").await,
        [claims["sub"].as_str().unwrap()]
    );
    claims
}

async fn signs_in(app: Client<'_>, changes: Value) -> Value {
    let claims = identity(app, &app.tokens(changes.clone()).await).await;
    assert_eq!(claims["nonce"], app.parameters(changes)["nonce"]);
    claims
}

async fn refused(app: Client<'_>, changes: Value, error: &str) {
    let answer = app.ask(&app.world.browser(), changes).await;
    assert_eq!((answer["error"].as_str(), answer.get("code")), (Some(error), None));
}

async fn unregistered(app: Client<'_>, changes: Value) {
    app.world
        .browser()
        .open(&app.url(changes))
        .await
        .assert_dead_end("redirect_uri is not registered");
}

fn names(object: &Value) -> Vec<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

fn request_object(app: Client<'_>) -> String {
    let [header, claims] = [json!({ "alg": "none" }), app.parameters(json!({}))]
        .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()));
    format!("{header}.{claims}.")
}

async fn server(app: Client<'_>) {
    let answer = app.ask_with_login(&app.world.browser(), json!({})).await;
    assert_eq!(
        (names(&answer), answer["code"].as_str().unwrap().len()),
        (vec!["code", "iss", "state"], 43)
    );
    let tokens = app.exchange(&answer).await.ok();
    assert_eq!((&tokens["token_type"], &tokens["expires_in"]), (&json!("Bearer"), &json!(3600)));
    let claims = identity(app, &tokens).await;
    assert_eq!(
        names(&claims),
        ["amr", "aud", "auth_time", "exp", "iat", "iss", "nonce", "sid", "sub"]
    );
    assert_eq!(
        [&claims["nonce"], &claims["amr"], &claims["auth_time"]],
        [&json!("n-0S6"), &json!(["otp"]), &json!(app.world.now())]
    );
}

async fn userinfo(app: Client<'_>, method: Method, in_body: bool) {
    let tokens = app.tokens(json!({ "scope": "openid email" })).await;
    let (request, token) =
        (app.world.request(method, USERINFO), tokens["access_token"].as_str().unwrap());
    let request =
        if in_body { request.form(&[("access_token", token)]) } else { request.bearer_auth(token) };
    let expected =
        json!({ "sub": identity(app, &tokens).await["sub"], "email": ANA, "email_verified": true });
    assert_eq!(request.reply().await.ok(), expected);
}

async fn scope(app: Client<'_>, scope: &str, claims: &[&str]) -> Value {
    let tokens = app.tokens(json!({ "scope": scope })).await;
    assert_eq!(names(&app.world.userinfo(&tokens["access_token"]).await.ok()), claims);
    assert_eq!(identity(app, &tokens).await.get("email"), None);
    tokens
}

/// The suite skips a scope that discovery does not list. Asking for it anyway does no harm.
async fn unlisted_scope(app: Client<'_>, name: &str) {
    let metadata = app.world.get("/.well-known/openid-configuration").await.ok();
    assert!(!metadata["scopes_supported"].as_array().unwrap().contains(&json!(name)));
    assert_eq!(scope(app, &format!("openid {name}"), &["sub"]).await["scope"], "openid");
}

async fn alternate_order(app: Client<'_>) {
    let (browser, query) =
        (app.world.browser(), to_query(&app.parameters(json!({ "scope": "email openid" }))));
    let page = browser
        .open(&format!("/connect/authorize?{}", query.rsplit('&').collect::<Vec<_>>().join("&")))
        .await;
    let tokens = app.exchange(&app.answer(&browser.sign_in(&page, ANA).await)).await.ok();
    assert_eq!(app.world.userinfo(&tokens["access_token"]).await.ok()["email"], ANA);
}

async fn signs_in_again(app: Client<'_>, changes: Value) {
    let browser = app.world.browser();
    app.sign_in(&browser, json!({})).await;
    app.world.advance(2);
    assert_eq!(
        identity(app, &app.sign_in(&browser, changes).await).await["auth_time"],
        app.world.now()
    );
}

async fn stays_signed_in(app: Client<'_>, first: Value, second: impl Fn(&Value) -> Value) {
    let (browser, signed_in_at) = (app.world.browser(), app.world.now());
    let tokens = app.sign_in(&browser, first).await;
    app.world.advance(60);
    let tokens = app.single_sign_on(&browser, second(&tokens["id_token"])).await;
    assert_eq!(identity(app, &tokens).await["auth_time"], signed_in_at);
}

async fn code_reuse(app: Client<'_>, after: u64) {
    let answer = app.ask_with_login(&app.world.browser(), json!({})).await;
    let tokens = app.exchange(&answer).await.ok();
    app.world.advance(after);
    app.world.userinfo(&tokens["access_token"]).await.ok();
    app.exchange(&answer).await.assert_error(400, "invalid_grant");
    app.world.userinfo(&tokens["access_token"]).await.assert_error(401, "invalid_token");
    app.refresh(&tokens).await.assert_error(400, "invalid_grant");
}

async fn posted_request(app: Client<'_>) {
    let request = app
        .world
        .request(Method::POST, "/connect/authorize")
        .header("origin", "https://app.example.com");
    let (browser, reply) =
        (app.world.browser(), request.form(&app.parameters(json!({}))).reply().await);
    let answer =
        app.answer(&browser.sign_in(&browser.open(reply.header("location")).await, ANA).await);
    assert_eq!(answer["state"], app.parameters(json!({}))["state"]);
    identity(app, &app.exchange(&answer).await.ok()).await;
}

async fn secret_in_body(app: Client<'_>) {
    let grant = app.code_grant(&app.ask_with_login(&app.world.browser(), json!({})).await);
    let form = with(&grant, json!({ "client_id": "web", "client_secret": SECRET }));
    identity(app, &app.world.request(Method::POST, TOKEN).form(&form).reply().await.ok()).await;
}

/// The account has no name yet, for which the suite only warns. A claim that it does have must be
/// returned.
async fn essential_claims(app: Client<'_>) {
    let claims =
        json!({ "userinfo": { "name": { "essential": true }, "email": { "essential": true } } });
    let tokens = app.tokens(json!({ "claims": claims.to_string() })).await;
    assert_eq!(names(&app.world.userinfo(&tokens["access_token"]).await.ok()), ["email", "sub"]);
    assert_eq!(identity(app, &tokens).await.get("email"), None);
}

async fn refresh(app: Client<'_>) {
    let tokens = app.tokens(json!({ "scope": "openid offline_access" })).await;
    let first = identity(app, &tokens).await;
    app.world.advance(5);
    app.world.client("other").refresh(&tokens).await.assert_error(400, "invalid_grant");
    let form = json!({ "grant_type": "refresh_token", "refresh_token": tokens["refresh_token"], "scope": "openid offline_access" });
    let reply = app.post(TOKEN, &form).await;
    assert_eq!([reply.header("cache-control"), reply.header("pragma")], ["no-store", "no-cache"]);
    let expected = with(
        &first,
        json!({ "nonce": null, "iat": app.world.now(), "exp": app.world.now() + 3600 }),
    );
    assert_eq!(identity(app, &reply.ok()).await, expected);
}

async fn with_pkce(app: Client<'_>) {
    let grant = app.code_grant(&app.ask_with_login(&app.world.browser(), pkce()).await);
    identity(app, &app.post(TOKEN, &with(&grant, json!({ "code_verifier": VERIFIER }))).await.ok())
        .await;
}
