use serde_json::{Value, json};

use super::{log_in, verify};
use crate::support::{
    ANA, CLIENT_ID, ISSUER, REDIRECT_URI, UNKNOWN_CLIENT_ID, jwt_part,
    tenancy::{BEN, NEW_PASSWORD, credentials, settings, text, world},
    with,
};

#[tokio::test]
async fn a_sign_up_gets_tokens_for_an_unverified_address_and_no_session() {
    let (world, _) = world("", "").await;
    let reply = world
        .keymaster("/auth/signup", with(&credentials(ANA), json!({ "display_name": "Ana Lee" })))
        .await;
    let tokens = reply.ok();
    assert_eq!(
        (&tokens["token_type"], &tokens["expires_in"], reply.header("set-cookie")),
        (&json!("Bearer"), &json!(900), "")
    );
    assert!(
        text(&tokens["refresh_token"]).len() == 64
            && text(&tokens["refresh_token"]).bytes().all(|byte| byte.is_ascii_hexdigit())
    );
    let claims = with(
        &verify(&world, &tokens).await.unwrap(),
        json!({ "sub": null, "jti": null, "grant_id": null }),
    );
    assert_eq!(
        claims,
        json!({ "iss": ISSUER, "aud": CLIENT_ID, "email": ANA, "email_verified": false, "name": "Ana Lee", "roles": [], "iat": world.now(), "exp": world.now() + 900 })
    );

    let browser = world.browser();
    browser
        .post(&world.only_mail().await.link(), &[("password", text(&credentials(ANA)["password"]))])
        .await;
    assert_eq!(
        verify(&world, &log_in(&world, ANA).await.ok()).await.unwrap()["email_verified"],
        true
    );
    world
        .keymaster("/auth/signup", credentials(ANA))
        .await
        .assert_detail(400, "Account already exists");
    world
        .keymaster("/auth/signup", json!({ "email": BEN, "password": "short" }))
        .await
        .assert_detail(400, "Password must be at least 8 characters");
}

#[tokio::test]
async fn enrollment_decides_on_sign_ups_and_logins() {
    let (world, provider) = world("", "enrollment = 'invite'").await;
    world
        .keymaster("/auth/signup", credentials(BEN))
        .await
        .assert_detail(400, "This app requires an invite code");
    assert!(
        world.mail().await.is_empty()
            && world.database.column("SELECT id FROM users").await.is_empty()
    );
    world.register_at("", ANA).await;
    log_in(&world, ANA).await.assert_detail(403, "You do not have access");

    let world = world.node(&settings(&provider, "", "enrollment = 'approval'")).await.unwrap();
    for reply in
        [world.keymaster("/auth/signup", credentials(BEN)).await, log_in(&world, BEN).await]
    {
        assert!(
            reply.status == 403
                && reply.text.contains("awaits approval")
                && !reply.text.contains("token")
        );
    }
    let waiting = world
        .operate(&format!("GET /admin/api/apps/{CLIENT_ID}/enrollments"), json!({}))
        .await["items"][0]
        .take();
    assert_eq!(waiting["email_verified"], false);
    let enrollment =
        format!("PATCH /admin/api/apps/{CLIENT_ID}/enrollments/{}", text(&waiting["user_id"]));
    world.operate(&enrollment, json!({ "status": "active", "roles": ["editor"] })).await;
    let tokens = log_in(&world, BEN).await.ok();
    assert_eq!(verify(&world, &tokens).await.unwrap()["roles"], json!(["editor"]));
    world.operate(&enrollment, json!({ "status": "suspended" })).await;
    log_in(&world, BEN).await.assert_detail(403, "Account suspended");
    world.keymaster("/token/refresh", tokens).await.assert_detail(403, "Account suspended");
}

#[tokio::test]
async fn a_login_is_refused_with_the_contracts_details() {
    let (world, provider) = world("", "").await;
    world.register_at("", ANA).await;
    for body in [credentials(BEN), json!({ "email": ANA, "password": "wrong" })] {
        world.keymaster("/auth/login", body).await.assert_detail(401, "Invalid email or password");
    }
    for id in [UNKNOWN_CLIENT_ID, "main", "account", "\u{0}"] {
        world
            .keymaster("/auth/login", with(&credentials(ANA), json!({ "app_id": id })))
            .await
            .assert_detail(400, "Invalid app_id");
    }
    world
        .keymaster("/auth/login", json!({ "email": ANA }))
        .await
        .assert_detail(400, "password is required");
    world
        .keymaster(
            "/auth/login",
            with(
                &credentials(ANA),
                json!({ "app_id": CLIENT_ID.to_uppercase(), "device_id": "desk" }),
            ),
        )
        .await
        .ok();
    let node = world.node(&settings(&provider, "", "methods = ['email_code']")).await.unwrap();
    log_in(&node, ANA).await.assert_detail(400, "Password login not enabled");
    node.operate("PATCH /admin/api/organizations/acme", json!({ "status": "suspended" })).await;
    log_in(&node, ANA).await.assert_detail(400, "Invalid app_id");
}

#[tokio::test]
async fn logins_are_limited_by_email_and_by_address() {
    let (world, _) = world("limits.burst = 1000", "").await;
    world.register_at("", ANA).await;
    for _ in 0..5 {
        log_in(&world, ANA).await.ok();
    }
    let limited = log_in(&world, "ANA@example.com").await;
    limited.assert_error(429, "rate_limited");
    assert_eq!(
        (&limited.json()["retry_after"], limited.header("retry-after")),
        (&json!(900), "900")
    );
    for number in 0..14 {
        assert_eq!(log_in(&world, &format!("user{number}@example.com")).await.status, 401);
    }
    log_in(&world, BEN).await.assert_error(429, "rate_limited");
    world.advance(900);
    log_in(&world, ANA).await.ok();
}

#[tokio::test]
async fn a_totp_session_takes_one_right_code() {
    let (world, _) = world("", "").await;
    let (totp, _) = world.ana_with_totp_at("").await;
    let halfway = log_in(&world, ANA).await.ok();
    assert_eq!(
        (&halfway["status"], &jwt_part(&halfway["totp_session"], 0)["alg"]),
        (&json!("totp_required"), &json!("HS256"))
    );
    assert!(verify(&world, &json!({ "access_token": halfway["totp_session"] })).await.is_err());
    let enter = async |halfway: &Value, at| {
        world
            .keymaster("/auth/totp/verify", with(halfway, json!({ "code": totp.code_at(at) })))
            .await
    };
    let at_authos =
        json!({ "preauth_token": halfway["totp_session"], "code": totp.code_at(world.now()) });
    assert_eq!(world.post("/authos/api/auth/mfa/verify", at_authos).await.status, 400);
    enter(&halfway, 0).await.assert_detail(401, "Invalid TOTP code");
    verify(&world, &enter(&halfway, world.now()).await.ok()).await.unwrap();
    enter(&halfway, world.now() + 30).await.assert_detail(400, "Invalid or expired TOTP session");

    let halfway = log_in(&world, ANA).await.ok();
    for _ in 0..4 {
        assert_eq!(enter(&halfway, 0).await.status, 401);
    }
    enter(&halfway, world.now() + 30).await.assert_detail(429, "Too many TOTP attempts");
    world.advance(300);
    enter(&halfway, world.now()).await.assert_detail(400, "Invalid or expired TOTP session");
}

#[tokio::test]
async fn a_required_factor_is_set_up_at_the_setup_url() {
    let (world, _) = world("", "mfa = 'required'").await;
    let browser = world.browser();
    world.register_at("", ANA).await;
    let refused = log_in(&world, ANA).await;
    assert_eq!((refused.status, &refused.json()["detail"]["error"]), (403, &json!("2fa_required")));
    let page = browser.open(text(&refused.json()["detail"]["setup_url"])).await;
    let codes = browser.enter_totp(&page, &page.totp_app().code_at(world.now())).await;
    verify(&world, &browser.submit(&codes, "continue", &[]).await.tokens_at(REDIRECT_URI))
        .await
        .unwrap();
}

#[tokio::test]
async fn a_reset_ends_sessions_and_the_other_reset_tokens() {
    let (world, _) = world("", "").await;
    let browser = world.register_at("", ANA).await;
    let ask = async |address| {
        world.keymaster("/auth/forgot-password", json!({ "email": address })).await.ok()
    };
    assert_eq!(
        ask(BEN).await,
        json!({ "detail": "If an account exists with that email, a reset link has been sent." })
    );
    let mut tokens = Vec::new();
    for _ in 0..2 {
        ask(ANA).await;
        tokens.push(world.only_mail().await.token());
    }
    let reset = async |token: &str| {
        world
            .keymaster("/auth/reset-password", json!({ "token": token, "password": NEW_PASSWORD }))
            .await
    };
    assert_eq!(
        world
            .post(
                "/authos/api/auth/reset-password",
                json!({ "token": tokens[0], "new_password": NEW_PASSWORD })
            )
            .await
            .status,
        400
    );
    assert_eq!(reset(&tokens[0]).await.ok(), json!({ "status": "ok" }));
    for token in &tokens {
        reset(token).await.assert_detail(400, "Invalid or expired reset token");
    }
    browser.open("/account").await.assert_at("/login");
    world.keymaster("/auth/login", json!({ "email": ANA, "password": NEW_PASSWORD })).await.ok();
}
