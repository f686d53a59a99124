use serde_json::{Value, json};

use super::{as_user, at_main, auth, kind, log_in};
use crate::support::{
    ANA, REDIRECT_URI, Reply, Sending, World, jwt_part,
    tenancy::{BEN, NEW_PASSWORD, OPERATOR, credentials, text, world},
    with,
};

async fn link(world: &World, more: Value) -> String {
    let sent = auth(world, "magic-link/request", with(&json!({ "email": ANA }), more)).await.ok();
    assert_eq!(sent["message"], "If the email exists, a magic link has been sent.");
    world.only_mail().await.token()
}

async fn follow(world: &World, token: &str) -> Reply {
    world.get(&format!("/authos/api/auth/magic-link/verify?token={token}")).await
}

fn is_uuid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && text[14..].starts_with('4')
}

#[tokio::test]
async fn registering_takes_a_verified_address_before_the_first_login() {
    let (world, _) = world("", "").await;
    let registered =
        auth(&world, "register", with(&credentials(ANA), json!({ "org_slug": "acme" }))).await.ok();
    assert_eq!(
        registered["message"],
        "Registration successful. Please check your email to verify your account."
    );
    let mail = world.only_mail().await;
    assert!(is_uuid(&mail.token()) && mail.text().contains("Acme"));
    let taken = auth(&world, "register", credentials(ANA)).await;
    taken.assert_error(400, "User with this email already exists");
    taken.assert_code(400, "BAD_REQUEST");
    assert!(text(&taken.json()["timestamp"]).ends_with('Z'));
    auth(&world, "register", credentials("nobody")).await.assert_error(400, "Invalid email format");
    auth(&world, "register", json!({ "email": BEN, "password": "short" }))
        .await
        .assert_error(400, "Password must be at least 8 characters");
    log_in(&world, ANA, json!({}))
        .await
        .assert_error(401, "Please verify your email address before logging in");

    let verify =
        async |token: &str| world.get(&format!("/authos/auth/verify-email?token={token}")).await;
    verify("other").await.assert_error(400, "Invalid verification token");
    verify(&mail.token()).await.assert_says("Address confirmed");
    verify(&mail.token()).await.assert_error(400, "Verification token has already been used");
    let tokens = log_in(&world, ANA, json!({})).await.ok();
    assert_eq!(
        (&tokens["expires_in"], kind(&tokens)),
        (&json!(86_400), json!([false, null, null]))
    );
    assert!(is_uuid(text(&tokens["refresh_token"])));
    let wrong = log_in(&world, ANA, json!({ "password": NEW_PASSWORD })).await;
    wrong.assert_error(401, "Invalid email or password");
    wrong.assert_code(401, "UNAUTHORIZED");
    log_in(&world, ANA, json!({ "saml_state": "1" }))
        .await
        .assert_says("not a SAML identity provider");

    auth(&world, "register", credentials(BEN)).await.ok();
    let late = world.only_mail().await.token();
    world.advance(86_400);
    verify(&late).await.assert_error(400, "Verification token has expired");
}

#[tokio::test]
async fn a_login_gets_the_kind_of_jwt_that_its_user_and_context_call_for() {
    let (world, _) = world("", "").await;
    for address in [ANA, OPERATOR] {
        world.register_at("", address).await;
    }
    assert_eq!(kind(&log_in(&world, OPERATOR, json!({})).await.ok()), json!([true, null, null]));
    assert_eq!(
        kind(&log_in(&world, OPERATOR, at_main()).await.ok()),
        json!([false, "acme", "main"])
    );
    log_in(&world, ANA, json!({ "org_slug": "acme" })).await.assert_code(403, "FORBIDDEN");
    world
        .operate(
            &format!("PUT /admin/api/organizations/acme/members/{ANA}"),
            json!({ "role": "member" }),
        )
        .await;
    let managing = log_in(&world, ANA, json!({ "org_slug": "Acme" })).await.ok();
    assert_eq!(kind(&managing), json!([false, "acme", null]));
    world.operate(&format!("DELETE /admin/api/organizations/acme/members/{ANA}"), json!({})).await;
    assert_eq!(auth(&world, "refresh", managing).await.status, 401);

    let tokens = log_in(&world, ANA, at_main()).await.ok();
    let claims = world.verified(&tokens["access_token"]).await.unwrap();
    assert_eq!(
        (&claims["plan"], &claims["features"], &claims["email"]),
        (&json!("free"), &json!([]), &json!(ANA))
    );
    assert_eq!(
        claims["kid"],
        world.get("/authos/.well-known/jwks.json").await.ok()["keys"][0]["kid"]
    );
    world
        .operate("PUT /admin/api/organizations/acme/plans/pro", json!({ "features": ["export"] }))
        .await;
    world
        .operate(
            &format!("PATCH /admin/api/apps/main/enrollments/{}", text(&claims["sub"])),
            json!({ "plan": "pro" }),
        )
        .await;
    let tokens = auth(&world, "refresh", tokens).await.ok();
    assert_eq!(jwt_part(&tokens["access_token"], 1)["features"], json!(["export"]));
    assert_eq!(
        as_user(&world, &tokens, "GET /api/subscription", json!({})).await.ok(),
        json!({ "service": "main", "plan": "pro", "features": ["export"], "status": "active" })
    );
    let user = as_user(&world, &tokens, "GET /api/user", json!({})).await.ok();
    assert_eq!(
        (&user["id"], &user["org"], &user["service"]),
        (&claims["sub"], &json!("acme"), &json!("main"))
    );

    log_in(&world, ANA, json!({ "org_slug": "acme", "service_slug": "side" }))
        .await
        .assert_code(404, "NOT_FOUND");
    world.operate("PATCH /admin/api/organizations/acme", json!({ "status": "suspended" })).await;
    for reply in [
        log_in(&world, ANA, at_main()).await,
        log_in(&world, OPERATOR, json!({ "org_slug": "acme" })).await,
        auth(&world, "refresh", tokens).await,
    ] {
        reply.assert_code(403, "ORGANIZATION_NOT_ACTIVE");
    }
}

#[tokio::test]
async fn a_pre_auth_token_opens_nothing_but_its_second_factor() {
    let (world, _) = world("", "").await;
    let (totp, recovery) = world.ana_with_totp_at("").await;
    let halfway = log_in(&world, ANA, json!({})).await.ok();
    assert_eq!(
        with(&halfway, json!({ "access_token": null })),
        json!({ "refresh_token": "", "expires_in": 600, "mfa_required": true })
    );
    let jwt = json!(text(&halfway["access_token"]).strip_prefix("preauth_token_").unwrap());
    assert_eq!(
        (&jwt_part(&jwt, 1)["mfa_required"], world.verified(&jwt).await),
        (&json!(true), None)
    );
    as_user(&world, &json!({ "access_token": jwt }), "GET /api/user", json!({}))
        .await
        .assert_code(401, "JWT_ERROR");

    let verify = async |token: &Value, code: &str| {
        auth(&world, "mfa/verify", json!({ "preauth_token": token["access_token"], "code": code }))
            .await
    };
    let code = totp.code_at(world.now());
    verify(&halfway, "nonsense").await.assert_error(400, "Invalid MFA code");
    let tokens = verify(&halfway, &code).await.ok();
    verify(&halfway, &recovery[0]).await.assert_error(400, "Invalid pre-auth token");
    verify(&tokens, &recovery[0]).await.assert_error(400, "Invalid pre-auth token");
    verify(&log_in(&world, ANA, json!({})).await.ok(), &recovery[0].to_lowercase()).await.ok();

    let halfway = log_in(&world, ANA, json!({})).await.ok();
    for _ in 0..4 {
        verify(&halfway, &recovery[0]).await.assert_error(400, "Invalid MFA code");
    }
    let locked = verify(&halfway, &recovery[1]).await;
    locked.assert_error(429, "Too many failed attempts. Please try again later.");
    locked.assert_code(429, "RATE_LIMIT_EXCEEDED");
    world.advance(600);
    verify(&halfway, &recovery[1]).await.assert_error(400, "Invalid pre-auth token");

    let risky = follow(&world, &link(&world, json!({})).await).await.ok();
    assert_eq!(
        (&risky["requires_mfa"], &risky["message"]),
        (&json!(true), &json!("Additional verification required"))
    );
    verify(&json!({ "access_token": risky["preauth_token"] }), &recovery[1]).await.ok();
}

#[tokio::test]
async fn a_reset_link_works_once_and_ends_all_sessions() {
    let (world, _) = world("", "").await;
    world.register_at("", ANA).await;
    let tokens = log_in(&world, ANA, json!({})).await.ok();
    let ask =
        async |address| auth(&world, "forgot-password", json!({ "email": address })).await.ok();
    assert_eq!(
        ask(BEN).await["message"],
        "If an account with that email exists, a password reset link has been sent."
    );
    let reset = async |token: &str, password| {
        auth(&world, "reset-password", json!({ "token": token, "new_password": password })).await
    };
    ask(ANA).await;
    let late = world.only_mail().await.token();
    world.advance(3600);
    reset(&late, NEW_PASSWORD).await.assert_error(400, "Reset token has expired");
    ask(ANA).await;
    let token = world.only_mail().await.token();
    reset("other", NEW_PASSWORD).await.assert_error(400, "Invalid reset token");
    reset(&token, "short").await.assert_code(400, "BAD_REQUEST");
    assert_eq!(
        reset(&token, NEW_PASSWORD).await.ok()["message"],
        "Password has been reset successfully. Please log in with your new password."
    );
    reset(&token, NEW_PASSWORD).await.assert_error(400, "Reset token has already been used");
    auth(&world, "refresh", tokens).await.assert_error(401, "Invalid refresh token");
    log_in(&world, ANA, json!({ "password": NEW_PASSWORD })).await.ok();
}

#[tokio::test]
async fn a_magic_link_signs_in_a_registered_user_and_trusts_the_device() {
    let (world, _) = world("", "").await;
    follow(&world, &link(&world, json!({})).await)
        .await
        .assert_error(400, "User not found. Please register first.");
    world.register_at("", ANA).await;
    let token = link(&world, json!({ "orgSlug": "acme" })).await;
    let reply = follow(&world, &token).await;
    assert_eq!(
        (&reply.ok()["expires_in"], kind(&reply.ok())),
        (&json!(900), json!([false, null, null]))
    );
    let cookie = reply.header("set-cookie");
    assert!(
        cookie.starts_with("device_token=")
            && ["HttpOnly", "Secure", "SameSite=Lax", "Path=/", "Max-Age=7776000"]
                .iter()
                .all(|part| cookie.contains(part))
    );
    follow(&world, &token).await.assert_error(400, "Invalid or expired magic link");

    let token = link(&world, json!({})).await;
    assert_eq!(
        follow(&world, &format!("{token}&redirect_uri=https://elsewhere.example/")).await.status,
        400
    );
    let tokens = world
        .browser()
        .open(&format!(
            "/authos/api/auth/magic-link/verify?token={token}&redirect_uri={REDIRECT_URI}"
        ))
        .await
        .tokens_at(REDIRECT_URI);
    assert_eq!(kind(&tokens), json!([false, "acme", "main"]));

    for (more, end) in [(at_main(), REDIRECT_URI), (json!({}), "/account")] {
        let (browser, url) =
            (world.browser(), format!("/login/link?token={}", link(&world, more).await));
        assert!(browser.confirm(&browser.open(&url).await).await.url.starts_with(end));
    }
    auth(&world, "magic-link/request", json!({ "email": "nobody" }))
        .await
        .assert_error(400, "Invalid email format");
    let tokens = [
        link(&world, json!({})).await,
        link(&world, json!({})).await,
        link(&world, json!({})).await,
    ];
    auth(&world, "magic-link/request", json!({ "email": ANA }))
        .await
        .assert_error(429, "Too many magic link requests. Please try again later.");
    world.advance(900);
    follow(&world, &tokens[2]).await.assert_error(400, "Invalid or expired magic link");
}

#[tokio::test]
async fn an_organizations_risk_rules_only_log_until_it_enforces_them() {
    let (world, _) = world("", "").await;
    world.register_at("", ANA).await;
    let (tokens, route) =
        (log_in(&world, ANA, json!({})).await.ok(), "/api/organizations/acme/risk-settings");
    as_user(&world, &tokens, &format!("GET {route}"), json!({}))
        .await
        .assert_code(404, "NOT_FOUND");
    world
        .operate(
            &format!("PUT /admin/api/organizations/acme/members/{ANA}"),
            json!({ "role": "admin" }),
        )
        .await;
    let set = async |rules| as_user(&world, &tokens, &format!("PUT {route}"), rules).await;
    let rules = set(json!({ "new_device_score": 40 })).await.ok();
    assert_eq!(
        (&rules["enforcement_mode"], &rules["medium_threshold"]),
        (&json!("log_only"), &json!(70))
    );
    assert_eq!(as_user(&world, &tokens, &format!("GET {route}"), json!({})).await.ok(), rules);
    set(json!({ "low_threshold": 0 })).await.assert_code(400, "BAD_REQUEST");
    let trusted = log_in(&world, ANA, at_main()).await;

    set(json!({ "enforcement_mode": "enforce" })).await.ok();
    let stepped_up = log_in(&world, ANA, at_main()).await;
    stepped_up
        .assert_error(403, "Additional verification required. Please use another login method.");
    let browser = world.browser();
    let page = browser.open(text(&stepped_up.json()["url"])).await;
    browser.enter_code(&page, &world.code().await).await.tokens_at(REDIRECT_URI);

    set(json!({ "medium_threshold": 40 })).await.ok();
    for reply in
        [log_in(&world, ANA, at_main()).await, follow(&world, &link(&world, at_main()).await).await]
    {
        reply.assert_error(403, "Suspicious login detected. Please contact support.");
    }
    let cookie = trusted.header("set-cookie").split(';').next().unwrap();
    world
        .route("POST /authos/api/auth/login")
        .header("cookie", cookie)
        .json(&with(&credentials(ANA), at_main()))
        .reply()
        .await
        .ok();
    log_in(&world, ANA, json!({ "org_slug": "zenith", "service_slug": "side" })).await.ok();
}

#[tokio::test]
async fn tokens_rotate_expire_and_end_with_a_logout() {
    let (world, _) = world("", "").await;
    world.register_at("", ANA).await;
    let first = log_in(&world, ANA, json!({})).await.ok();
    world.advance(29 * 86_400);
    as_user(&world, &first, "GET /api/user", json!({})).await.assert_code(401, "TOKEN_EXPIRED");
    let second = auth(&world, "refresh", first.clone()).await.ok();
    auth(&world, "refresh", first).await.assert_error(401, "Invalid refresh token");
    world.advance(29 * 86_400);
    let third = auth(&world, "refresh", second).await.ok();
    world.advance(30 * 86_400);
    auth(&world, "refresh", third).await.assert_error(401, "Refresh token expired");

    let tokens = log_in(&world, ANA, json!({})).await.ok();
    auth(&world, "logout", json!({}))
        .await
        .assert_error(401, "Missing or invalid Authorization header");
    assert_eq!(as_user(&world, &tokens, "POST /api/auth/logout", json!({})).await.status, 204);
    as_user(&world, &tokens, "GET /api/user", json!({})).await.assert_code(401, "UNAUTHORIZED");
    assert_eq!(auth(&world, "refresh", tokens).await.status, 401);
}

#[tokio::test]
async fn the_rates_hold_and_an_unlisted_api_is_not_found() {
    let (world, _) = world("limits.burst = 1000", "").await;
    for (path, requests) in [("/authos/api/auth/login", 100), ("/authos/auth/token", 20)] {
        for _ in 0..requests {
            world.post(path, json!({})).await.assert_code(400, "BAD_REQUEST");
        }
        world.post(path, json!({})).await.assert_code(429, "RATE_LIMIT_EXCEEDED");
    }
    let shut = World::new().await;
    shut.get("/authos/.well-known/jwks.json").await.assert_code(404, "NOT_FOUND");
    assert_eq!(shut.get("/keymaster/.well-known/jwks.json").await.status, 404);

    let outage = world.database.take_away().await;
    world.advance(900);
    log_in(&world, ANA, json!({})).await.assert_code(503, "INTERNAL_SERVER_ERROR");
    outage.end().await;
}
