//! Upstream login through a generic OpenID Connect provider.

use futures_util::future::join_all;
use reqwest::Method;
use serde_json::{Value, json};

use super::{APP, assert_failed, start_login, user_at, world_with};
use crate::support::{
    ANA, REDIRECT_URI, Sending, World, jwt_part,
    oidc::settings,
    query_of, to_query,
    upstream::{StandIn, callback},
    with,
};

fn ana() -> Value {
    json!({ "email": ANA, "email_verified": true, "name": "Ana" })
}

#[tokio::test]
async fn a_long_request_stays_here_and_comes_back_whole() {
    let (world, provider) = world_with("oidc", "").await;
    let (app, browser) = (world.client("web"), world.browser());
    let state = "a+b%2B ".repeat(300);
    let away = browser
        .open(&app.url(json!({ "state": state, "idp_hint": "idp", "login_hint": ANA })))
        .await;
    let sent = query_of(&away.url);
    assert!(
        sent["login_hint"] == ANA
            && sent["prompt"].is_null()
            && sent["state"].as_str().unwrap().len() == 43
    );
    let answer = app.answer(&provider.sign_in(&world, &browser, &away, ana()).await);
    assert_eq!(answer["state"], state);
    assert_eq!(jwt_part(&app.exchange(&answer).await.ok()["id_token"], 1)["amr"], json!(["fed"]));
    assert!(provider.last("/token").headers.contains_key("authorization"));

    browser.open(&world.client("other").url(json!({}))).await.assert_at("/login");
    assert_eq!(query_of(&start_login(&world, &browser, "oidc").await.url)["prompt"], "login");
}

#[tokio::test]
async fn each_flaw_in_an_id_token_is_refused_with_its_cause() {
    let (world, provider) = world_with("oidc", "").await;
    let (browser, now) = (world.browser(), world.now());
    for (flaw, cause) in [
        (json!({ "iss": "https://other.example" }), "issuer"),
        (json!({ "aud": ["other"] }), "audience"),
        (json!({ "aud": ["postern", "other"], "azp": "other" }), "audience"),
        (json!({ "nonce": "other" }), "nonce"),
        (json!({ "nonce": null }), "nonce"),
        (json!({ "exp": now - 200 }), "expired 200 s ago"),
        (json!({ "exp": null }), "no exp"),
        (json!({ "iat": now + 200 }), "s ahead"),
        (json!({ "sub": null }), "no id"),
        (json!({ "sub": "a\0b" }), "control characters"),
    ] {
        let away = start_login(&world, &browser, "oidc").await;
        let mut claims = ana();
        claims.as_object_mut().unwrap().extend(flaw.as_object().unwrap().clone());
        assert_failed(&world, &provider.sign_in(&world, &browser, &away, claims).await, cause)
            .await;
    }
    assert_eq!(world.database.count("users").await, 0);
    let away = start_login(&world, &browser, "oidc").await;
    user_at(
        &world,
        &provider
            .sign_in(
                &world,
                &browser,
                &away,
                with(&ana(), json!({ "aud": ["other", "postern"], "iat": now + 2 })),
            )
            .await,
    )
    .await;
}

#[tokio::test]
async fn an_unknown_key_has_the_set_read_again_but_not_at_every_try() {
    let (world, provider) = world_with("oidc", "").await;
    let log_in = async |key| {
        let browser = world.browser();
        let away = start_login(&world, &browser, "oidc").await;
        provider.issue(&world, &away, key, ana());
        browser.open(&callback(&away, json!({}))).await
    };
    user_at(&world, &log_in(0).await).await;
    provider.publish_key(1, json!({}));
    user_at(&world, &log_in(1).await).await;
    for _ in 0..3 {
        assert_failed(&world, &log_in(0).await, "no published key").await;
    }
    assert_eq!(provider.asked("/keys").len(), 2);

    provider.answer("/keys", 503, "");
    world.advance(3600);
    user_at(&world, &log_in(1).await).await;
    world.advance(23 * 3600);
    assert_failed(&world, &log_in(1).await, "503").await;
}

#[tokio::test]
async fn a_reduced_id_token_is_filled_from_the_same_users_info() {
    let (world, provider) = world_with("oidc", "").await;
    provider.publish_discovery(
        json!({ "token_endpoint_auth_methods_supported": ["client_secret_post"] }),
    );
    let log_in = async |sub| {
        let browser = world.browser();
        let away = start_login(&world, &browser, "oidc").await;
        provider.issue(&world, &away, 0, json!({}));
        provider.answer(
            "/user",
            200,
            with(&ana(), json!({ "sub": sub, "email_verified": "true" })),
        );
        browser.open(&callback(&away, json!({}))).await
    };
    assert_failed(&world, &log_in("8").await, "someone other").await;
    assert_eq!(user_at(&world, &log_in("7").await).await["name"], "Ana");
    assert_eq!(provider.last("/token").form["client_secret"], "sec ret");
}

#[tokio::test]
async fn an_id_token_with_an_address_does_without_user_info() {
    let (world, provider) = world_with("oidc", "domains = ['example.com']").await;
    let browser = world.browser();
    let away = start_login(&world, &browser, "oidc").await;
    provider.issue(&world, &away, 0, json!({ "email": ANA }));
    provider.answer("/user", 500, "");
    assert_eq!(
        user_at(&world, &browser.open(&callback(&away, json!({}))).await).await["email"],
        ANA
    );
}

#[tokio::test]
async fn the_reason_for_a_refusal_is_audited() {
    let (world, _provider) = world_with("oidc", "").await;
    let (browser, refusal) =
        (world.browser(), json!({ "error": "access_denied", "error_description": "Not assigned" }));
    browser.open(&callback(&start_login(&world, &browser, "oidc").await, refusal)).await;
    let causes = world
        .database
        .column("SELECT detail FROM audit_events WHERE event = 'provider_failed'")
        .await;
    assert_eq!(causes, ["idp: it sent the user back with access_denied: Not assigned"]);
}

#[tokio::test]
async fn an_outage_or_a_garbled_reply_leads_back_to_the_page() {
    let (world, provider) = world_with("oidc", "").await;
    let browser = world.browser();
    for (changes, cause) in [
        (
            json!({ "issuer": "https://login.microsoftonline.com/{tenantid}/v2.0" }),
            "another issuer",
        ),
        (json!({ "token_endpoint": "http://idp.example/" }), "must be an https"),
        (json!({ "jwks_uri": null }), "no discovery document"),
    ] {
        provider.publish_discovery(changes);
        assert_failed(&world, &start_login(&world, &browser, "oidc").await, cause).await;
    }
    provider.publish_discovery(json!({ "authorization_response_iss_parameter_supported": true }));
    let own = json!({ "iss": provider.url });
    for (status, body, fields, cause) in [
        (200, String::new(), json!({}), "lacks the iss"),
        (200, String::new(), json!({ "iss": "https://other.example" }), "another issuer"),
        (
            200,
            String::new(),
            json!({ "error": "server_error", "error_description": "<b>\0oops" }),
            "server_error: <b>oops",
        ),
        (502, "<html>".to_owned(), own.clone(), "502"),
        (200, "<html>".to_owned(), own.clone(), "not JSON"),
        (200, "[]".to_owned(), own.clone(), "no id_token"),
        (
            200,
            r#"{"id_token": "eyJhbGciOiJub25lIn0.e30."}"#.to_owned(),
            own.clone(),
            "no published key",
        ),
        (200, " ".repeat(2 << 20), own.clone(), "larger than 1 MiB"),
        (0, String::new(), own, "timed out"),
    ] {
        provider.answer("/token", status, body);
        let end =
            browser.open(&callback(&start_login(&world, &browser, "oidc").await, fields)).await;
        assert_eq!(query_of(&end.url)["error"], "oidc_error");
        assert_failed(&world, &end, cause).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_state_works_once_for_ten_minutes_in_its_own_browser() {
    let (world, provider) = world_with("oidc", "").await;
    let browser = world.browser();
    let (away, late) =
        (start_login(&world, &browser, "oidc").await, start_login(&world, &browser, "oidc").await);
    world.advance(599);
    provider.issue(&world, &away, 0, ana());
    let back = callback(&away, json!({}));
    world.browser().open(&back).await.assert_dead_end("invalid_state");
    let ends = join_all((0..4).map(|_| browser.open(&back))).await;
    assert_eq!(
        (
            ends.iter().filter(|end| end.url.starts_with(REDIRECT_URI)).count(),
            provider.asked("/token").len()
        ),
        (1, 1)
    );

    world.advance(1);
    let end = provider.sign_in(&world, &browser, &late, ana()).await;
    end.assert_dead_end("invalid_state");
    end.reply.assert_says("href=\"/login?returnUrl=%2Fconnect%2Fauthorize");
    for (path, status, error) in [
        ("/oidc/callback?code=c", 400, "missing_parameters"),
        ("/oidc/callback?code=c&state=%00", 400, "invalid_state"),
        ("/oidc/nobody/login", 404, "not_found"),
        ("/saml/idp/login", 404, "not_found"),
        ("/saml/idp/metadata", 404, "not_found"),
    ] {
        world.get(path).await.assert_error(status, error);
    }
    browser
        .open("/oidc/idp/login?returnUrl=//elsewhere.example")
        .await
        .assert_dead_end("returnUrl");
}

#[tokio::test]
async fn a_reply_that_another_browser_posted_cannot_be_collected() {
    let (world, provider) = world_with("oidc", "").await;
    let starter = world.browser();
    let away = start_login(&world, &starter, "oidc").await;
    provider.issue(&world, &away, 0, ana());
    let fields = query_of(&callback(&away, json!({})));
    world
        .browser()
        .post_from_elsewhere("/oidc/callback", &fields)
        .await
        .assert_dead_end("invalid_state");
    starter
        .open(&format!(
            "/oidc/callback?{}",
            to_query(&json!({ "state": fields["state"], "parked": "guess" }))
        ))
        .await
        .assert_dead_end("invalid_state");
    assert!(provider.asked("/token").is_empty());
}

#[tokio::test]
async fn a_tenants_provider_is_not_called_on_loopback_until_the_operator_allows_it() {
    let provider = StandIn::start().await;
    let rest = settings(APP) + &provider.settings("oidc", "tenant_supplied = true");
    let world = World::with_settings(&rest).await;
    assert_failed(
        &world,
        &start_login(&world, &world.browser(), "oidc").await,
        "not a public address",
    )
    .await;
    assert!(provider.asked("/.well-known/openid-configuration").is_empty());

    let world = World::with_settings(&format!("tenant_networks = ['127.0.0.1']\n{rest}")).await;
    let browser = world.browser();
    let page = provider
        .sign_in(&world, &browser, &start_login(&world, &browser, "oidc").await, ana())
        .await;
    // Outside its domains the provider verifies no email address, and does not open the account page.
    user_at(&world, &browser.sign_in(&page, ANA).await).await;
    browser.open("/account").await.assert_at("/login");
    assert_eq!(
        world.request(Method::GET, "/api/auth/providers").reply().await.ok(),
        json!({ "providers": [] })
    );
}

#[tokio::test]
async fn mistakes_in_the_settings_are_named() {
    let world = World::new().await;
    let entry = |more: &str| format!("[[providers]]\nid = 'idp'\nclient_id = 'id'\n{more}\n");
    let google = "kind = 'google'\nclient_secret = 's'\ndomains = ['Acme.example']";
    for (settings, problem) in [
        (entry("kind = 'okta'"), "`providers.kind` must be one of: google"),
        (entry("kind = 'oidc'\nclient_secret = 's'"), "`providers.issuer` is required"),
        (
            entry("kind = 'oidc'\nissuer = 'https://login.microsoftonline.com/common/v2.0'"),
            "use the kind microsoft",
        ),
        (entry("kind = 'oauth2'"), "`providers.userinfo_url` is required"),
        (
            entry("kind = 'apple'\nteam_id = 't'\nkey_id = 'k'\nprivate_key = 'x'"),
            "Apple's .p8 file",
        ),
        (entry("kind = 'saml'\nmetadata = 'missing.xml'"), "missing.xml"),
        (entry(google) + &entry(google), "id of an earlier provider"),
        (entry(google) + &entry(google).replace("'idp'", "'other'"), "`providers.domains` lists"),
        (settings("methods = ['gogle']") + &entry(google), "passkey, idp"),
    ] {
        let error = world.node(&settings).await.map(drop).unwrap_err().to_string();
        assert!(error.contains(problem), "{error}");
    }
}
