//! Each API's token replies, with the JWTs in them decoded.

use reqwest::Method;
use serde_json::{Value, json};

use super::{assert_json, mask::Mask};
use crate::support::{
    ANA, CLIENT_ID, REDIRECT_URI, Sending, World,
    oidc::{SECRET, TOKEN},
    tenancy::{BEN, CONSOLE, OPERATOR, credentials, text, world},
    two_apps, with,
};

const ALL_SCOPES: &str = "openid profile email offline_access read";

fn assert_tokens(name: &str, replies: Value) {
    assert_json(&format!("tokens_{name}"), Mask::default().json(&replies));
}

/// Gives the app's only user a role and a plan.
async fn entitle(world: &World, app: &str) {
    let plan = json!({ "features": ["export"] });
    world.operate("PUT /admin/api/organizations/acme/plans/pro", plan).await;
    let path = format!("/admin/api/apps/{app}/enrollments");
    let list = world.operate(&format!("GET {path}"), json!({})).await;
    let route = format!("PATCH {path}/{}", text(&list["items"][0]["user_id"]));
    world.operate(&route, json!({ "roles": ["editor"], "plan": "pro" })).await;
}

#[tokio::test]
async fn oidc_authorization_code() {
    let world = World::oidc("").await;
    let app = world.client("web");
    let browser = world.browser();
    let account = browser.sign_in(&browser.open("/account").await, ANA).await;
    browser.submit(&account, "rename", &[("name", "Ana Lee")]).await;
    world.advance(5);
    let tokens = app.single_sign_on(&browser, json!({ "scope": ALL_SCOPES })).await;
    world.advance(5);
    let replies = json!({
        "exchange": tokens,
        "userinfo": world.userinfo(&tokens["access_token"]).await.ok(),
        "introspection_of_access_token": app.introspect(&tokens["access_token"]).await,
        "introspection_of_refresh_token": app.introspect(&tokens["refresh_token"]).await,
        "refresh": app.refresh(&tokens).await.ok(),
    });
    assert_tokens("oidc_authorization_code", replies);
}

#[tokio::test]
async fn oidc_public_client() {
    let world = World::oidc("").await;
    let app = world.client("spa");
    let browser = world.browser();
    let tokens = app.sign_in(&browser, json!({})).await;
    let device = app.start_device().await;
    let approval = browser.open(text(&device["verification_uri_complete"])).await;
    browser.decide(&approval, "approve").await;
    world.advance(5);
    let replies = json!({
        "exchange": tokens,
        "userinfo": world.userinfo(&tokens["access_token"]).await.ok(),
        "device_code": app.poll(&device).await.ok(),
    });
    assert_tokens("oidc_public_client", replies);
}

#[tokio::test]
async fn oidc_client_credentials() {
    let world = World::oidc("signing_alg = 'ES256'").await;
    let mut replies = json!({});
    for id in ["web", "other"] {
        let app = world.client(id);
        let tokens = app.post(TOKEN, &json!({ "grant_type": "client_credentials" })).await.ok();
        let introspection = app.introspect(&tokens["access_token"]).await;
        replies[id] = json!({ "reply": tokens, "introspection": introspection });
    }
    assert_tokens("oidc_client_credentials", replies);
}

#[tokio::test]
async fn oidc_with_mfa_and_entitlements() {
    let (world, _) = world("", "").await;
    let (totp, _) = world.ana_with_totp_at("").await;
    let app = world.client("main");
    let browser = world.browser();
    let page = browser.sign_in(&browser.open(&app.url(json!({}))).await, ANA).await;
    let end = browser.enter_totp(&page, &totp.code_at(world.now())).await;
    entitle(&world, "main").await;
    let tokens = app.exchange(&app.answer(&end)).await.ok();
    let replies = json!({
        "exchange": tokens,
        "userinfo": world.userinfo(&tokens["access_token"]).await.ok(),
        "introspection": app.introspect(&tokens["access_token"]).await,
    });
    assert_tokens("oidc_mfa_and_entitlements", replies);
}

#[tokio::test]
async fn logintoo() {
    let world = World::with_app("audience = 'https://api.example.com'").await;
    let request = json!({ "email": "Ana+tag@Example.com", "language": "de", "locale": "de-CH" });
    let tokens = world.attempt(request).tokens().await;
    world.advance(5);
    let replies = json!({
        "exchange": tokens,
        "refresh": world.refresh(&tokens).await.ok(),
        "without_options": World::first_start(&two_apps("")).await.tokens().await,
    });
    assert_tokens("logintoo", replies);
}

#[tokio::test]
async fn authagonal() {
    let world = World::oidc("methods = ['password']\napis = ['oidc', 'authagonal']").await;
    world.register_at("", ANA).await;
    let browser = world.browser();
    let body = credentials(ANA);
    let login = browser.fetch(Method::POST, "/api/auth/login", Some(&body)).await.ok();
    let session = browser.fetch(Method::GET, "/api/auth/session", None).await.ok();
    world.advance(5);
    let tokens = world.client("web").single_sign_on(&browser, json!({ "scope": ALL_SCOPES })).await;
    browser.set_up_totp(&world).await;
    let challenge = world.browser().fetch(Method::POST, "/api/auth/login", Some(&body)).await.ok();
    let replies = json!({ "login": login, "session": session, "exchange": tokens, "mfa_challenge": challenge });
    assert_tokens("authagonal", replies);
}

#[tokio::test]
async fn authos() {
    let (world, provider) = world("", "").await;
    world.register_at("", ANA).await;
    let log_in = async |body| world.post("/authos/api/auth/login", body).await.ok();
    let without_service = log_in(credentials(ANA)).await;
    let service = json!({ "org_slug": "acme", "service_slug": "main" });
    let at_service = log_in(with(&credentials(ANA), service)).await;
    entitle(&world, "main").await;
    world.advance(5);
    let refresh = world.post("/authos/api/auth/refresh", at_service.clone()).await.ok();

    let member = format!("PUT /admin/api/organizations/acme/members/{BEN}");
    world.operate(&member, json!({ "role": "admin" })).await;
    let as_admin = async |address| {
        let end = provider
            .upstream_login(&world, &world.browser(), "/authos/auth/admin/idp", address)
            .await;
        end.tokens_at(CONSOLE)
    };
    let replies = json!({
        "login_without_service": without_service,
        "login_at_service": at_service,
        "refresh_with_plan": refresh,
        "operator": as_admin(OPERATOR).await,
        "organization_admin": as_admin(BEN).await,
    });
    assert_tokens("authos", replies);
}

#[tokio::test]
async fn butterbase() {
    let (world, _) = world("", "").await;
    let signup = world.post("/auth/shop/signup", credentials(ANA)).await.json();
    let code = json!({ "email": ANA, "code": world.code().await });
    world.post("/auth/shop/verify-email", code).await.ok();
    world.advance(5);
    let login = world.post("/auth/shop/login", credentials(ANA)).await.ok();
    world.advance(5);
    let body = json!({ "refresh_token": login["refresh_token"] });
    let refresh = world.post("/auth/shop/refresh", body).await.ok();
    assert_tokens("butterbase", json!({ "signup": signup, "login": login, "refresh": refresh }));
}

#[tokio::test]
async fn keymaster() {
    let (world, _) = world("", "").await;
    let browser = world.browser();
    let page = format!("/keymaster/login?app_id={CLIENT_ID}&redirect_uri={REDIRECT_URI}");
    let hosted = browser.sign_in(&browser.open(&page).await, ANA).await.tokens_at(REDIRECT_URI);
    entitle(&world, CLIENT_ID).await;
    world.advance(5);
    let refresh = world.keymaster("/token/refresh", hosted.clone()).await.ok();
    let verify = json!({ "token": refresh["access_token"], "audience": CLIENT_ID });
    let service = json!({
        "grant_type": "client_credentials", "client_id": CLIENT_ID, "client_secret": SECRET, "scope": "users:read",
    });
    let replies = json!({
        "hosted_page": hosted,
        "refresh_with_role": refresh,
        "verify": world.keymaster("/token/verify", verify).await.ok(),
        "signup": world.keymaster("/auth/signup", credentials(BEN)).await.json(),
        "login": world.keymaster("/auth/login", credentials(BEN)).await.ok(),
        "service": world.route("POST /keymaster/auth/token").form(&service).reply().await.ok(),
    });
    assert_tokens("keymaster", replies);
}

#[tokio::test]
async fn mfa_tickets() {
    let (world, _) = world("", "").await;
    let (totp, _) = world.ana_with_totp_at("").await;
    let authos = world.post("/authos/api/auth/login", credentials(ANA)).await.ok();
    let body =
        json!({ "preauth_token": authos["access_token"], "code": totp.code_at(world.now()) });
    let authos_verified = world.post("/authos/api/auth/mfa/verify", body).await.ok();
    world.advance(30);
    let keymaster = world.keymaster("/auth/login", credentials(ANA)).await.ok();
    let body = with(&keymaster, json!({ "code": totp.code_at(world.now()) }));
    let keymaster_verified = world.keymaster("/auth/totp/verify", body).await.ok();
    let replies = json!({
        "authos": authos,
        "authos_verified": authos_verified,
        "keymaster": keymaster,
        "keymaster_verified": keymaster_verified,
    });
    assert_tokens("mfa_tickets", replies);
}
