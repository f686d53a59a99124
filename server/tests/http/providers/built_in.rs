//! Each built-in provider, with the quirks that it is documented to have.

use aws_lc_rs::hmac;
use base64::prelude::*;
use postern_engine::base::secrets::Secret;
use serde_json::{Value, json};

use super::{assert_asks_for_address, assert_failed, start_login, user_at, world_with};
use crate::support::{
    ANA, ISSUER, Tab, World, app, jwt_part, query_of,
    upstream::{StandIn, callback},
    with,
};

const CONSUMERS: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";
const TENANT: &str = "11111111-2222-4333-8444-555555555555";

/// Runs an upstream login in a new browser. Returns the parameters sent to the provider, and the
/// last page.
async fn with_profile(world: &World, provider: &StandIn, profile: Value) -> (Value, Tab) {
    provider.answer("/user", 200, profile);
    let browser = world.browser();
    let away = start_login(world, &browser, "oidc").await;
    (query_of(&away.url), browser.open(&callback(&away, json!({}))).await)
}

async fn with_id_token(world: &World, provider: &StandIn, claims: Value) -> (Value, Tab) {
    let browser = world.browser();
    let away = start_login(world, &browser, "oidc").await;
    (query_of(&away.url), provider.sign_in(world, &browser, &away, claims).await)
}

async fn plain(kind: &str, more: &str) -> (World, StandIn) {
    let (world, provider) = world_with(kind, more).await;
    provider.answer("/token", 200, json!({ "access_token": "access" }));
    (world, provider)
}

async fn assert_is(world: &World, end: &Tab, email: &str, name: &str) {
    let user = user_at(world, end).await;
    assert_eq!([&user["email"], &user["name"]], [email, name]);
}

#[tokio::test]
async fn an_id_and_a_secret_are_enough_to_leave_for_each() {
    let targets = [
        (
            "google",
            "Google",
            "https://accounts.google.com/o/oauth2/v2/auth",
            "openid%20email%20profile",
        ),
        (
            "github",
            "GitHub",
            "https://github.com/login/oauth/authorize",
            "read%3Auser%20user%3Aemail",
        ),
        ("discord", "Discord", "https://discord.com/oauth2/authorize", "identify%20email"),
        (
            "facebook",
            "Facebook",
            "https://www.facebook.com/v25.0/dialog/oauth",
            "email%20public_profile",
        ),
        (
            "linkedin",
            "LinkedIn",
            "https://www.linkedin.com/oauth/v2/authorization",
            "openid%20profile%20email",
        ),
        (
            "microsoft",
            "Microsoft",
            "https://login.microsoftonline.com/common/oauth2/v2.0/authorize",
            "openid%20profile%20email",
        ),
        ("apple", "Apple", "https://appleid.apple.com/auth/authorize", "name%20email"),
        ("x", "X", "https://x.com/i/oauth2/authorize", "users.read%20tweet.read%20users.email"),
    ];
    let providers = targets.map(|(kind, ..)| format!("[[providers]]\nid = '{kind}'\nkind = '{kind}'\nclient_id = 'id'\nclient_secret = 'secret'\n"));
    let world = World::with_settings(
        &(app("web", &format!("methods = {:?}", targets.map(|(kind, ..)| kind)))
            + &providers.concat()),
    )
    .await;
    let page = world.get("/login").await;
    assert!(!page.text.contains("type=\"email\""));
    for (kind, name, url, scope) in targets {
        page.assert_says(&format!("Continue with {name}"));
        // The redirect is read, and not followed.
        let location =
            world.get(&format!("/oidc/{kind}/login")).await.header("location").to_owned();
        assert!(
            location.starts_with(&format!("{url}?"))
                && location.contains(&format!("&scope={scope}&")),
            "{location}"
        );
        assert_eq!(query_of(&location)["redirect_uri"], format!("{ISSUER}/oidc/callback"));
    }
}

#[tokio::test]
async fn google() {
    let (world, provider) = world_with("google", "").await;
    let usual = json!({ "iss": "accounts.google.com", "email": "ana@gmail.com", "email_verified": true, "name": "Ana" });
    let (sent, end) = with_id_token(&world, &provider, usual.clone()).await;
    assert_is(&world, &end, "ana@gmail.com", "Ana").await;
    assert_eq!(
        Secret::from(provider.last("/token").form["code_verifier"].as_str().unwrap()).hash(),
        sent["code_challenge"]
    );
    assert!(provider.asked("/user").is_empty());

    let elsewhere =
        with(&usual, json!({ "iss": "https://accounts.google.com", "sub": "8", "email": ANA }));
    assert_asks_for_address(&with_id_token(&world, &provider, elsewhere.clone()).await.1);
    assert_is(
        &world,
        &with_id_token(&world, &provider, with(&elsewhere, json!({ "hd": "example.com" }))).await.1,
        ANA,
        "Ana",
    )
    .await;

    let (world, provider) = world_with("google", "hosted_domain = 'example.com'").await;
    let (sent, end) = with_id_token(&world, &provider, usual).await;
    assert_eq!(sent["hd"], "example.com");
    assert_failed(&world, &end, "hosted domain").await;
}

#[tokio::test]
async fn github() {
    let (world, provider) = world_with("github", "").await;
    let emails = |verified| json!([{ "email": "old@example.com", "primary": false, "verified": true }, { "email": ANA, "primary": true, "verified": verified }]);
    let profile =
        json!({ "id": 9_007_199_254_740_993_u64, "login": "ana", "name": null, "email": null });
    provider.answer("/token", 200, json!({ "error": "bad_verification_code" }));
    assert_failed(
        &world,
        &with_profile(&world, &provider, profile.clone()).await.1,
        "bad_verification_code",
    )
    .await;

    provider.answer("/token", 200, "access_token=access&scope=read%3Auser%2Cuser%3Aemail");
    for (status, list) in
        [(200, emails(false)), (403, json!({ "message": "Resource not accessible" }))]
    {
        provider.answer("/user/emails", status, list);
        assert_asks_for_address(
            &with_profile(
                &world,
                &provider,
                with(&profile, json!({ "email": ANA, "email_verified": true })),
            )
            .await
            .1,
        );
    }
    provider.answer("/user/emails", 200, emails(true));
    let browser = world.browser();
    let away = start_login(&world, &browser, "oidc").await;
    assert_is(
        &world,
        &browser.open(&callback(&away, json!({ "iss": "https://github.com/login/oauth" }))).await,
        ANA,
        "ana",
    )
    .await;
    assert_eq!(world.database.column("SELECT subject FROM identities").await, ["9007199254740993"]);
    assert!(provider.last("/user").headers["user-agent"].to_str().unwrap().starts_with("Postern/"));
    assert_eq!(provider.last("/token").headers["accept"], "application/json");
}

#[tokio::test]
async fn discord() {
    let (world, provider) = plain("discord", "").await;
    let profile = |verified| json!({ "id": "80351110224678912", "username": "ana", "global_name": null, "email": ANA, "verified": verified });
    for verified in [json!(false), Value::Null] {
        assert_asks_for_address(&with_profile(&world, &provider, profile(verified)).await.1);
    }
    assert_is(&world, &with_profile(&world, &provider, profile(json!(true))).await.1, ANA, "ana")
        .await;
    assert_eq!(
        provider.last("/token").headers["content-type"],
        "application/x-www-form-urlencoded"
    );
    provider.answer("/token", 401, json!({ "error": "invalid_client" }));
    assert_failed(&world, &with_profile(&world, &provider, json!({})).await.1, "invalid_client")
        .await;
}

#[tokio::test]
async fn facebook() {
    let (world, provider) = plain("facebook", "api_version = '26.0'").await;
    for profile in [
        json!({ "id": "1", "name": "Ana" }),
        json!({ "id": "1", "email": ANA, "email_verified": true }),
    ] {
        let (sent, end) = with_profile(&world, &provider, profile).await;
        assert!(sent["code_challenge"].is_null());
        assert_asks_for_address(&end);
    }
    let proof = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, b"sec ret"), b"access");
    let proof: String = proof.as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(
        provider.last("/user").query,
        json!({ "fields": "id,name,email", "appsecret_proof": proof })
    );

    provider.answer("/token", 400, json!({ "error": { "message": "This code has expired", "type": "OAuthException", "code": 100 } }));
    assert_failed(
        &world,
        &with_profile(&world, &provider, json!({})).await.1,
        "This code has expired",
    )
    .await;
}

#[tokio::test]
async fn linkedin() {
    let (world, provider) = world_with("linkedin", "").await;
    let claims = json!({ "iss": "https://www.linkedin.com/oauth", "nonce": null, "email": ANA, "email_verified": "true", "given_name": "Ana", "family_name": "Lee", "locale": { "country": "US" } });
    assert_asks_for_address(
        &with_id_token(&world, &provider, with(&claims, json!({ "email_verified": "false" })))
            .await
            .1,
    );
    assert_failed(
        &world,
        &with_id_token(
            &world,
            &provider,
            with(&claims, json!({ "iss": "https://www.linkedin.com" })),
        )
        .await
        .1,
        "issuer",
    )
    .await;
    let (sent, end) = with_id_token(&world, &provider, claims).await;
    assert_is(&world, &end, ANA, "Ana Lee").await;
    assert!(
        sent["code_challenge"].is_null() && provider.last("/token").form["code_verifier"].is_null()
    );

    let browser = world.browser();
    let away = start_login(&world, &browser, "oidc").await;
    browser
        .open(&callback(&away, json!({ "code": null, "error": "user_cancelled_login" })))
        .await
        .reply
        .assert_says("was cancelled or denied");
}

#[tokio::test]
async fn microsoft() {
    let issuer = |tenant| format!("https://login.microsoftonline.com/{tenant}/v2.0");
    let claims = |tenant| json!({ "iss": issuer(tenant), "tid": tenant, "oid": "o-1", "email": ANA, "email_verified": true, "name": "Ana" });
    let (world, provider) = world_with("microsoft", "").await;
    provider.publish_key(0, json!({ "issuer": issuer("{tenantid}") }));
    assert_asks_for_address(&with_id_token(&world, &provider, claims(TENANT)).await.1);
    assert_is(
        &world,
        &with_id_token(&world, &provider, with(&claims(TENANT), json!({ "xms_edov": "1" })))
            .await
            .1,
        ANA,
        "Ana",
    )
    .await;
    assert_asks_for_address(&with_id_token(&world, &provider, claims(CONSUMERS)).await.1);
    assert_failed(
        &world,
        &with_id_token(&world, &provider, with(&claims(TENANT), json!({ "tid": CONSUMERS })))
            .await
            .1,
        "issuer",
    )
    .await;
    provider.publish_key(0, json!({ "issuer": issuer(CONSUMERS) }));
    world.advance(3600);
    assert_failed(
        &world,
        &with_id_token(&world, &provider, claims(TENANT)).await.1,
        "another tenant's key",
    )
    .await;

    for (setting, refused, allowed) in [
        ("organizations", CONSUMERS, TENANT),
        ("consumers", TENANT, CONSUMERS),
        (TENANT, CONSUMERS, TENANT),
    ] {
        let (world, provider) =
            world_with("microsoft", &format!("tenant = '{setting}'\ndomains = ['example.com']"))
                .await;
        assert_failed(
            &world,
            &with_id_token(&world, &provider, claims(refused)).await.1,
            "outside the tenant",
        )
        .await;
        // Microsoft's email claim counts as verified only if the provider is limited to one tenant.
        let end = with_id_token(&world, &provider, claims(allowed)).await.1;
        assert_eq!(end.url.starts_with("/login/address"), setting != TENANT);
    }
}

#[tokio::test]
async fn apple() {
    let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
    let (world, provider) = world_with(
        "apple",
        &format!("team_id = 'TEAM'\nkey_id = 'KEY'\nprivate_key = '''{}'''", key.serialize_pem()),
    )
    .await;
    let log_in = async |claims: Value, fields: Value| {
        let browser = world.browser();
        let away = start_login(&world, &browser, "oidc").await;
        assert!(
            query_of(&away.url)["response_mode"] == "form_post"
                && query_of(&away.url)["code_challenge"].is_null()
        );
        provider.issue(&world, &away, 0, claims);
        browser.post_from_elsewhere("/oidc/callback", &query_of(&callback(&away, fields))).await
    };
    let user =
        json!({ "name": { "firstName": "Ana", "lastName": "Lee" }, "email": "forged@example.com" })
            .to_string();
    let first = json!({ "iss": "https://appleid.apple.com", "email": "x7@privaterelay.appleid.com", "email_verified": "true" });
    assert_is(
        &world,
        &log_in(first, json!({ "user": user })).await,
        "x7@privaterelay.appleid.com",
        "Ana Lee",
    )
    .await;
    provider.answer("/user", 200, json!({ "sub": "7" }));
    assert_is(
        &world,
        &log_in(json!({ "iss": "https://account.apple.com" }), json!({})).await,
        "x7@privaterelay.appleid.com",
        "Ana Lee",
    )
    .await;
    log_in(json!({}), json!({ "code": null, "error": "user_cancelled_authorize" }))
        .await
        .reply
        .assert_says("was cancelled or denied");

    let secret = provider.last("/token").form["client_secret"].take();
    let now = world.now();
    assert_eq!(jwt_part(&secret, 0)["kid"], "KEY");
    let mut validation = jsonwebtoken::Validation::new(jsonwebtoken::Algorithm::ES256);
    (validation.validate_exp, validation.validate_aud) = (false, false);
    let claims = jsonwebtoken::decode::<Value>(
        secret.as_str().unwrap(),
        &jsonwebtoken::DecodingKey::from_ec_der(key.public_key_raw()),
        &validation,
    )
    .unwrap()
    .claims;
    assert_eq!(
        claims,
        json!({ "iss": "TEAM", "sub": "postern", "aud": "https://appleid.apple.com", "iat": now, "exp": now + 300 })
    );
}

#[tokio::test]
async fn x() {
    let (world, provider) = plain("x", "").await;
    let profile = |email| json!({ "data": { "id": "2244994945", "username": "ana", "verified": true, "confirmed_email": email } });
    assert_asks_for_address(&with_profile(&world, &provider, profile("")).await.1);
    let (sent, end) = with_profile(&world, &provider, profile(ANA)).await;
    assert_is(&world, &end, ANA, "ana").await;
    let token = provider.last("/token");
    assert!(sent["code_challenge"].is_string() && token.form["client_secret"].is_null());
    assert_eq!(
        token.headers["authorization"],
        format!("Basic {}", BASE64_STANDARD.encode("postern:sec+ret"))
    );

    provider.answer("/user?user.fields=confirmed_email", 403, json!({ "title": "Forbidden" }));
    assert_asks_for_address(
        &with_profile(&world, &provider, json!({ "data": { "id": "2" } })).await.1,
    );
    assert_failed(
        &world,
        &with_profile(&world, &provider, json!({ "errors": [{ "title": "Too Many Requests" }] }))
            .await
            .1,
        "no id",
    )
    .await;
}

#[tokio::test]
async fn a_custom_provider_is_read_by_its_claim_mapping() {
    let mapping = "claims = { id = 'user.number', email = 'user.mails.0', email_verified = 'https://x.example/ok', name = 'user.nick' }";
    let (world, provider) =
        plain("oauth2", &format!("scopes = ['me']\npkce = false\n{mapping}")).await;
    let profile = |ok| json!({ "id": "decoy", "https://x.example/ok": ok, "user": { "number": 5, "mails": [ANA], "nick": format!("<b>\0{}", "é".repeat(200)) } });
    for unverified in [json!("yes"), json!(1), json!("false")] {
        assert_asks_for_address(&with_profile(&world, &provider, profile(unverified)).await.1);
    }
    let (sent, end) = with_profile(&world, &provider, profile(json!("true"))).await;
    assert!(sent["scope"] == "me" && sent["code_challenge"].is_null());
    assert_is(&world, &end, ANA, &format!("<b>{}", "é".repeat(97))).await;
    assert_eq!(world.database.column("SELECT subject FROM identities").await, ["5"]);
    assert!(!world.database.dump().await.contains("sec ret"));
}
