use jsonwebtoken::{Algorithm, DecodingKey, Validation, jwk::JwkSet};
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{
    ANA, CLIENT_ID, ISSUER, OTHER_CLIENT_ID, UNKNOWN_CLIENT_ID, World, jwt_part,
    logintoo::{JWKS, TOKEN},
    with,
};

#[tokio::test]
async fn answers_with_both_tokens_and_their_times() {
    let world = World::new().await;
    let attempt = world.attempt(json!({}));
    let (tokens, now) = (attempt.tokens().await, world.now());
    let expected = json!({
        "statusMessage": "200 OK", "token_type": "Bearer", "expires_in": 3600, "exp": now + 3600, "rt_exp": now + 604_800,
        "state": attempt.fields["state"], "access_token": tokens["access_token"], "refresh_token": tokens["refresh_token"],
    });
    assert_eq!(tokens, expected);

    let access = jwt_part(&tokens["access_token"], 1);
    let expected = json!({
        "iss": ISSUER, "token_use": "access", "sub": ANA, "iat": now, "exp": now + 3600, "jti": access["jti"],
        "email": ANA, "email_verified": true, "email_normalized": ANA, "hd": "example.com",
    });
    assert_eq!(access, expected);

    let refresh = jwt_part(&tokens["refresh_token"], 1);
    let expected = json!({
        "iss": ISSUER, "token_use": "refresh", "sub": ANA, "iat": now, "exp": now + 604_800, "jti": refresh["jti"],
        "client_id": CLIENT_ID, "auth_record_id": refresh["auth_record_id"],
    });
    assert_eq!(refresh, expected);
    assert_eq!([&access["jti"], &refresh["jti"]].map(|jti| jti.as_str().unwrap().len()), [43, 43]);
    assert_ne!(access["jti"], refresh["jti"]);
}

#[tokio::test]
async fn carries_the_audience_the_language_and_each_form_of_the_address() {
    let world = World::with_app("audience = 'api.example.com'").await;
    let first = world
        .attempt(json!({ "email": "Ana.Lee+News@GMail.com", "language": "en", "locale": "en-CA" }))
        .tokens()
        .await;
    for tokens in [world.refresh(&first).await.ok(), first] {
        let claims = jwt_part(&tokens["access_token"], 1);
        let expected = json!({
            "aud": "api.example.com", "language": "en", "locale": "en-CA", "email": "Ana.Lee+News@GMail.com",
            "sub": "analee@gmail.com", "email_normalized": "analee@gmail.com", "hd": "gmail.com",
        });
        assert_eq!(with(&claims, expected), claims);
        assert_eq!([&tokens["language"], &tokens["locale"]], ["en", "en-CA"]);
        assert_eq!(jwt_part(&tokens["refresh_token"], 1).get("aud"), None);
    }
}

#[tokio::test]
async fn tokens_live_as_long_as_the_app_says() {
    for (access, refresh) in [(60, 3600), (86_400, 2_592_000)] {
        let world = World::with_app(&format!(
            "access_token_lifetime = '{access}s'\nrefresh_token_lifetime = '{refresh}s'"
        ))
        .await;
        let tokens = world.tokens().await;
        assert_eq!(
            [&tokens["expires_in"], &tokens["exp"], &tokens["rt_exp"]],
            [access, world.now() + access, world.now() + refresh]
        );
    }
}

#[tokio::test]
async fn the_published_key_verifies_both_tokens() {
    let world = World::new().await;
    let (tokens, published) = (world.tokens().await, world.get(JWKS).await.ok());
    let key = &published["keys"][0];
    let expected = json!({ "kty": "RSA", "use": "sig", "alg": "RS256", "kid": key["kid"], "n": key["n"], "e": "AQAB" });
    assert_eq!(published, json!({ "keys": [expected] }));

    let keys: JwkSet = serde_json::from_value(published.clone()).unwrap();
    let mut validation = Validation::new(Algorithm::RS256);
    validation.validate_exp = false;
    for token in [&tokens["access_token"], &tokens["refresh_token"]] {
        assert_eq!(jwt_part(token, 0), json!({ "alg": "RS256", "kid": key["kid"], "typ": "JWT" }));
        jsonwebtoken::decode::<Value>(
            token.as_str().unwrap(),
            &DecodingKey::from_jwk(&keys.keys[0]).unwrap(),
            &validation,
        )
        .unwrap();
    }
}

#[tokio::test]
async fn a_code_is_bound_to_its_request_and_works_once() {
    let world = World::new().await;
    let attempt = world.attempt(json!({}));
    let body = attempt.token_body(&attempt.callback().await);
    for changes in [
        json!({ "code": "c".repeat(43) }),
        json!({ "code_verifier": "v.~".repeat(15) }),
        json!({ "code_verifier": attempt.fields["code_challenge"] }),
        json!({ "redirect_uri": "http://127.0.0.1/cb" }),
        json!({ "client_id": OTHER_CLIENT_ID }),
    ] {
        world
            .json(Method::POST, TOKEN, &with(&body, changes))
            .await
            .assert_error(400, "invalid_grant");
    }
    let unknown = with(&body, json!({ "client_id": UNKNOWN_CLIENT_ID }));
    world.json(Method::POST, TOKEN, &unknown).await.assert_error(403, "access_denied");

    world.json(Method::POST, TOKEN, &body).await.ok();
    let expected = json!({
        "statusMessage": "400 Bad Request",
        "error": "invalid_grant",
        "error_description": "The provided authorization grant or refresh token is invalid, expired, or revoked.",
    });
    assert_eq!(world.json(Method::POST, TOKEN, &body).await.json(), expected);
}

#[tokio::test]
async fn a_code_lives_120_seconds() {
    let world = World::new().await;
    let (early, late) = (world.attempt(json!({})), world.attempt(json!({})));
    let (early_callback, late_callback) = (early.callback().await, late.callback().await);
    world.advance(119);
    early.exchange(&early_callback).await.ok();
    world.advance(1);
    late.exchange(&late_callback).await.assert_error(400, "invalid_grant");
}
