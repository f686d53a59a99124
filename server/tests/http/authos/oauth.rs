use serde_json::json;

use super::{as_user, kind};
use crate::support::{
    ANA, ISSUER, REDIRECT_URI, Sending, World,
    tenancy::{CONSOLE, OPERATOR, settings, world},
    upstream::{StandIn, callback},
};

const START: &str = "/authos/auth/idp?org=acme&service=main";

#[tokio::test]
async fn a_provider_sends_the_user_to_the_service_with_tokens() {
    let (world, provider) = world("", "").await;
    assert_eq!(world.get(START).await.status, 302);
    let uri = "http://127.0.0.1:4000/cb";
    let tokens = provider
        .upstream_login(&world, &world.browser(), &format!("{START}&redirect_uri={uri}"), ANA)
        .await
        .tokens_at(uri);
    assert_eq!(kind(&tokens), json!([false, "acme", "main"]));
    assert_eq!(
        provider.last("/token").form["redirect_uri"],
        format!("{ISSUER}/authos/auth/idp/callback")
    );
    as_user(&world, &tokens, "GET /api/user", json!({})).await.ok();

    for (query, status, code) in [
        ("idp?org=acme", 400, "BAD_REQUEST"),
        ("idp?org=acme&service=side", 404, "NOT_FOUND"),
        ("idp?org=nobody&service=main", 404, "NOT_FOUND"),
        ("github?org=acme&service=main", 400, "BAD_REQUEST"),
        ("idp?org=acme&service=main&redirect_uri=https://elsewhere.example/", 400, "BAD_REQUEST"),
        ("idp?org=acme&service=main&saml_state=1", 400, "BAD_REQUEST"),
    ] {
        world.get(&format!("/authos/auth/{query}")).await.assert_code(status, code);
    }
}

#[tokio::test]
async fn a_failure_is_a_page_and_so_is_success_without_a_redirect_uri() {
    let (world, provider) = world("", "grants = ['device_code']\nredirect_uris = []").await;
    let browser = world.browser();
    provider
        .upstream_login(&world, &browser, START, ANA)
        .await
        .reply
        .assert_says("You are signed in");
    let declined = browser
        .open(&callback(&browser.open(START).await, json!({ "error": "access_denied" })))
        .await;
    declined.assert_dead_end("cancelled or denied");
    browser.open("/authos/auth/idp/callback?code=1&state=2").await.assert_dead_end("Start again");

    let url = callback(&browser.open(START).await, json!({ "error": "server_error" }));
    let cookie = format!("__Host-postern_browser={}", browser.cookie("__Host-postern_browser"));
    world
        .route(&format!("GET {url}"))
        .header("accept", "application/json")
        .header("cookie", cookie)
        .reply()
        .await
        .assert_code(400, "OAUTH_ERROR");
}

#[tokio::test]
async fn a_second_factor_comes_between_the_provider_and_the_tokens() {
    let (world, provider) = world("", "").await;
    let ((totp, _), browser) = (world.ana_with_totp_at("").await, world.browser());
    let page = provider.upstream_login(&world, &browser, START, ANA).await;
    page.assert_at("/login/verify");
    browser.enter_totp(&page, &totp.code_at(world.now())).await.tokens_at(REDIRECT_URI);
}

#[tokio::test]
async fn admin_sign_in_is_for_operators_and_organizations_admins() {
    let (world, provider) = world("", "").await;
    let sign_in = async |query: &str, address| {
        provider
            .upstream_login(
                &world,
                &world.browser(),
                &format!("/authos/auth/admin/idp{query}"),
                address,
            )
            .await
    };
    assert_eq!(kind(&sign_in("", OPERATOR).await.tokens_at(CONSOLE)), json!([true, null, null]));
    assert_eq!(
        provider.last("/token").form["redirect_uri"],
        format!("{ISSUER}/authos/auth/admin/idp/callback")
    );
    let member = format!("PUT /admin/api/organizations/acme/members/{ANA}");
    world.operate(&member, json!({ "role": "member" })).await;
    for query in ["", "?org_slug=acme"] {
        assert_eq!(sign_in(query, ANA).await.reply.status, 403);
    }
    world.operate(&member, json!({ "role": "admin" })).await;
    for query in ["", "?org_slug=acme"] {
        assert_eq!(
            kind(&sign_in(query, ANA).await.tokens_at(CONSOLE)),
            json!([false, "acme", null])
        );
    }
    assert_eq!(sign_in("?org_slug=zenith", ANA).await.reply.status, 403);
}

#[tokio::test]
async fn a_user_who_must_use_a_provider_changes_no_password() {
    let provider = StandIn::start().await;
    let world =
        World::with_settings(&(settings(&provider, "", "") + "\ndomains = ['example.com']")).await;
    let tokens =
        provider.upstream_login(&world, &world.browser(), START, ANA).await.tokens_at(REDIRECT_URI);
    let change = json!({ "current_password": "any", "new_password": "Correct-horse 7 battery" });
    as_user(&world, &tokens, "POST /api/user/change-password", change)
        .await
        .assert_code(403, "FORBIDDEN");
}
