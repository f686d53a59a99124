use serde_json::{Value, json};

use super::{auth, kind, log_in};
use crate::support::{
    ANA, ISSUER, Reply, World,
    oidc::DEVICE_GRANT,
    tenancy::{settings, text, world},
    with,
};

async fn start(world: &World, changes: Value) -> Reply {
    world
        .post(
            "/authos/auth/device/code",
            with(&json!({ "client_id": "main", "org": "acme", "service": "main" }), changes),
        )
        .await
}

async fn poll(world: &World, device: &Value, changes: Value) -> Reply {
    let usual = json!({ "grant_type": DEVICE_GRANT, "client_id": "main", "device_code": device["device_code"] });
    world.post("/authos/auth/token", with(&usual, changes)).await
}

async fn describe(world: &World, device: &Value) -> Reply {
    world.post("/authos/auth/device/verify", json!({ "user_code": device["user_code"] })).await
}

#[tokio::test]
async fn a_device_is_approved_after_the_provider_the_second_factor_and_a_button() {
    let (world, provider) = world("", "").await;
    let ((totp, _), browser) = (world.ana_with_totp_at("").await, world.browser());
    let device = start(&world, json!({})).await.ok();
    assert_eq!(
        with(&device, json!({ "device_code": null, "user_code": null })),
        json!({ "verification_uri": format!("{ISSUER}/device"), "expires_in": 900, "interval": 5 })
    );
    assert_eq!(
        describe(&world, &device).await.ok(),
        json!({ "org_slug": "acme", "service_slug": "main", "available_providers": ["idp"] })
    );

    let url =
        format!("/authos/auth/idp?org=acme&service=main&user_code={}", text(&device["user_code"]));
    let page = provider.upstream_login(&world, &browser, &url, ANA).await;
    let page = browser.enter_totp(&page, &totp.code_at(world.now())).await;
    for _ in 0..2 {
        poll(&world, &device, json!({})).await.assert_error(401, "Not authorized");
    }
    browser.decide(&page, "approve").await;
    describe(&world, &device).await.assert_error(400, "Device already authorized");
    world.client("main").poll(&device).await.assert_error(400, "invalid_grant");
    poll(&world, &device, json!({ "client_id": "side" }))
        .await
        .assert_error(400, "Invalid device code");
    let tokens = poll(&world, &device, json!({})).await.ok();
    assert_eq!(
        (kind(&tokens), &tokens["token_type"], &tokens["expires_in"]),
        (json!([false, "acme", "main"]), &json!("Bearer"), &json!(86_400))
    );
    poll(&world, &device, json!({})).await.assert_error(400, "Invalid device code");
}

#[tokio::test]
async fn the_second_factor_can_complete_a_devices_sign_in() {
    let (world, _) = world("", "").await;
    let ((totp, _), device) =
        (world.ana_with_totp_at("").await, start(&world, json!({})).await.ok());
    let halfway = json!({ "preauth_token": log_in(&world, ANA, json!({})).await.ok()["access_token"], "code": totp.code_at(world.now()) });
    auth(&world, "mfa/verify", with(&halfway, json!({ "device_code_id": "other" })))
        .await
        .assert_error(400, "Invalid user code");
    auth(&world, "mfa/verify", with(&halfway, json!({ "device_code_id": device["device_code"] })))
        .await
        .ok();
    assert_eq!(kind(&poll(&world, &device, json!({})).await.ok()), json!([false, "acme", "main"]));
}

#[tokio::test]
async fn each_failure_has_its_error() {
    let (world, provider) =
        world("", "device_activation_uri = 'https://app.example.com/activate'").await;
    for changes in
        [json!({ "client_id": "side" }), json!({ "org": "zenith" }), json!({ "service": null })]
    {
        start(&world, changes).await.assert_code(400, "BAD_REQUEST");
    }
    let device = start(&world, json!({})).await.ok();
    assert_eq!(device["verification_uri"], "https://app.example.com/activate");
    poll(&world, &device, json!({ "grant_type": "password" }))
        .await
        .assert_error(400, "Invalid grant type");
    describe(&world, &json!({ "user_code": "BBBB-BBBB" }))
        .await
        .assert_error(400, "Invalid user code");
    let at_another_api = world.client("main").start_device().await;
    describe(&world, &at_another_api).await.assert_error(400, "Invalid user code");
    poll(&world, &at_another_api, json!({})).await.assert_error(400, "Invalid device code");
    world.advance(900);
    let expired = poll(&world, &device, json!({})).await;
    expired.assert_error(400, "Device code expired");
    expired.assert_code(400, "DEVICE_CODE_EXPIRED");
    assert_eq!(describe(&world, &device).await.status, 400);

    let node =
        world.node(&settings(&provider, "", "grants = ['authorization_code']")).await.unwrap();
    start(&node, json!({}))
        .await
        .assert_error(400, "Device activation URI not configured for this service");
}
