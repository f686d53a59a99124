use serde_json::json;

use super::{log_in, service_token, verify};
use crate::support::{
    ANA, CLIENT_ID, ISSUER, OTHER_CLIENT_ID, Sending,
    tenancy::{text, world},
    with,
};

#[tokio::test]
async fn a_reused_refresh_token_ends_all_of_the_users_in_that_app() {
    let (world, _) = world("", "").await;
    world.register_at("", ANA).await;
    let (first, other) = (log_in(&world, ANA).await.ok(), log_in(&world, ANA).await.ok());
    world
        .keymaster("/token/refresh", with(&first, json!({ "app_id": OTHER_CLIENT_ID })))
        .await
        .assert_detail(401, "Token does not belong to this app");
    let second = world.keymaster("/token/refresh", first.clone()).await.ok();
    world.advance(10);
    for tokens in [first, second, other] {
        world
            .keymaster("/token/refresh", tokens)
            .await
            .assert_detail(401, "Invalid or expired refresh token");
    }
}

#[tokio::test]
async fn verification_knows_of_audience_expiry_and_revocation() {
    let (world, _) = world("", "").await;
    world.register_at("", ANA).await;
    let (tokens, revoked) = (log_in(&world, ANA).await.ok(), log_in(&world, ANA).await.ok());
    assert_eq!(verify(&world, &tokens).await.ok(), world.verified(&tokens["access_token"]).await);
    let elsewhere = world
        .keymaster(
            "/token/verify",
            json!({ "token": tokens["access_token"], "audience": OTHER_CLIENT_ID }),
        )
        .await
        .ok();
    assert_eq!(elsewhere, json!({ "valid": false, "error": "Invalid audience" }));
    for body in [revoked.clone(), json!({ "refresh_token": "" })] {
        assert_eq!(world.keymaster("/token/revoke", body).await.ok(), json!({ "status": "ok" }));
    }
    assert_eq!(verify(&world, &revoked).await, Err(json!("Token has been revoked")));
    world.advance(900);
    assert_eq!(verify(&world, &tokens).await, Err(json!("Token has expired")));

    let discovery = world.get("/keymaster/.well-known/openid-configuration").await.ok();
    assert_eq!(
        (
            &discovery["issuer"],
            &world.get(text(&discovery["jwks_uri"])).await.ok()["keys"][0]["alg"]
        ),
        (&json!(ISSUER), &json!("RS256"))
    );
}

#[tokio::test]
async fn a_service_token_has_the_apps_scopes_and_a_rate() {
    let (world, _) = world("limits.burst = 1000", "").await;
    let token = service_token(&world, json!({ "scope": "users:read" })).await.ok();
    assert_eq!(
        with(&token, json!({ "access_token": null })),
        json!({ "token_type": "bearer", "expires_in": 900, "scope": "users:read" })
    );
    let claims = verify(&world, &token).await.unwrap();
    assert_eq!(
        (&claims["sub"], &claims["token_type"], &claims["scope"]),
        (&json!(CLIENT_ID), &json!("service"), &json!("users:read"))
    );
    service_token(&world, json!({ "grant_type": "password" }))
        .await
        .assert_detail(400, "unsupported_grant_type");
    assert!(
        text(&service_token(&world, json!({ "scope": "push:send" })).await.json()["detail"])
            .starts_with("invalid_scope: ")
    );
    service_token(&world, json!({ "client_id": "main" }))
        .await
        .assert_detail(401, "invalid_client");
    for _ in 0..8 {
        service_token(&world, json!({ "client_secret": "wrong" }))
            .await
            .assert_detail(401, "invalid_client");
    }
    service_token(&world, json!({})).await.assert_error(429, "rate_limited");
}

#[tokio::test]
async fn a_revocation_always_answers_ok_and_a_scanners_head_spends_no_link() {
    let (world, _) = world("", "").await;
    world.post("/keymaster/token/revoke", json!({})).await.ok();
    world.keymaster("/auth/magic-link/request", json!({ "email": ANA })).await.ok();
    let link =
        format!("/keymaster/auth/magic-link/verify?token={}", world.only_mail().await.token());
    assert_eq!(world.route(&format!("HEAD {link}")).reply().await.status, 405);
    assert!(world.get(&link).await.header("location").contains("access_token="));
}
