use reqwest::Method;
use serde_json::{Value, json};

use super::{me, plain_world, refresh, shop, sign_up};
use crate::support::{
    ANA, ISSUER, REDIRECT_URI, Sending, World, jwt_part, other_than,
    tenancy::{BEN, NEW_PASSWORD, PASSWORD, credentials, settings, text, world},
    with,
};

fn coded(code: &str) -> Value {
    json!({ "email": ANA, "code": code, "new_password": NEW_PASSWORD })
}

async fn ask(world: &World, route: &str) -> String {
    shop(world, route, json!({ "email": ANA })).await.ok();
    world.code().await
}

#[tokio::test]
async fn a_sign_up_gets_tokens_at_once_and_a_verified_address_by_its_code() {
    let world = plain_world().await;
    let reply = shop(
        &world,
        "signup",
        with(&credentials(" Ana@Example.com "), json!({ "display_name": "Ana Lee" })),
    )
    .await;
    let (tokens, id) = (reply.json(), reply.json()["user"]["id"].take());
    assert_eq!((reply.status, &tokens["message"]), (201, &json!("Verification email sent")));
    assert_eq!(
        tokens["user"],
        json!({ "id": id, "email": ANA, "email_verified": false, "display_name": "Ana Lee", "avatar_url": null })
    );
    assert_eq!(
        (&tokens["expires_in"], &tokens["token_type"], text(&tokens["refresh_token"]).len()),
        (&json!(3600), &json!("Bearer"), 32)
    );
    assert_eq!(reply.header("set-cookie"), "");
    let claims = jwt_part(&tokens["access_token"], 1);
    let expected = json!({ "iss": format!("{ISSUER}/auth/shop"), "sub": id, "email": ANA, "email_verified": false, "app_id": "shop", "exp": world.now() + 3600 });
    assert_eq!(with(&claims, json!({ "iat": null, "jti": null, "grant_id": null })), expected);

    let code = world.code().await;
    shop(&world, "verify-email", coded(&other_than(&code)))
        .await
        .assert_error(400, "Invalid verification code");
    assert_eq!(
        shop(&world, "verify-email", coded(&code)).await.ok()["message"],
        "Email verified successfully"
    );
    shop(&world, "verify-email", coded(&code))
        .await
        .assert_error(400, "Verification code already used");
    let profile = me(&world, &tokens).await.ok();
    assert_eq!(
        (&profile["email_verified"], &profile["provider"], &profile["id"]),
        (&json!(true), &json!("email"), &id)
    );
    assert!(
        text(&profile["created_at"]).ends_with('Z')
            && profile["last_sign_in_at"] == profile["created_at"]
    );
    assert_eq!(shop(&world, "login", credentials(ANA)).await.ok()["user"]["id"], id);
}

#[tokio::test]
async fn a_sign_up_is_refused_with_its_cause() {
    let world = plain_world().await;
    let (_, code) = sign_up(&world).await;
    shop(&world, "signup", credentials(ANA)).await.assert_error(409, "User already exists");
    let weak = shop(&world, "signup", json!({ "email": BEN, "password": "short" })).await;
    assert_eq!((weak.status, weak.json()["details"].as_array().unwrap().len()), (400, 4));
    for body in [
        json!({ "email": BEN }),
        credentials("no address"),
        json!({ "email": 7, "password": PASSWORD }),
        json!([]),
    ] {
        shop(&world, "signup", body).await.assert_error(400, "Invalid request body");
    }
    for app in ["nowhere", "main", "SHOP"] {
        world
            .post(&format!("/auth/{app}/signup"), credentials(BEN))
            .await
            .assert_error(404, "App not found");
        world
            .get(&format!("/auth/{app}/.well-known/jwks.json"))
            .await
            .assert_error(404, "App not found");
    }
    world.advance(24 * 3600);
    world.engine.purge.purge_expired().await.unwrap();
    shop(&world, "verify-email", coded(&code)).await.assert_error(400, "Verification code expired");
}

#[tokio::test]
async fn a_login_needs_the_password_and_the_method() {
    let (world, provider) = world("", "").await;
    sign_up(&world).await;
    assert_eq!(shop(&world, "login", credentials(ANA)).await.ok()["user"]["email_verified"], false);
    for body in [credentials(BEN), json!({ "email": ANA, "password": NEW_PASSWORD })] {
        shop(&world, "login", body).await.assert_error(401, "Invalid credentials");
    }
    let node = world.node(&settings(&provider, "", "methods = ['passkey']")).await.unwrap();
    for route in ["login", "signup", "forgot-password", "magic-link"] {
        let reply = shop(&node, route, credentials(ANA)).await;
        assert!(reply.status == 400 && reply.text.contains("methods do not list"), "{route}");
    }
}

#[tokio::test]
async fn a_mailed_code_signs_in_once_and_makes_the_user() {
    let world = plain_world().await;
    let sent = shop(&world, "magic-link", json!({ "email": ANA })).await.ok();
    assert_eq!(
        sent,
        json!({ "message": "If an account exists with that email, a sign-in code has been sent" })
    );
    let code = world.code().await;
    for wrong in [
        coded(&other_than(&code)),
        coded("x"),
        json!({ "email": "ana+x@example.com", "code": code }),
    ] {
        shop(&world, "magic-link/verify", wrong).await.assert_error(400, "Invalid sign-in code");
    }
    for route in ["verify-email", "reset-password"] {
        assert_eq!(shop(&world, route, coded(&code)).await.status, 400);
    }
    world.advance(899);
    assert_eq!(
        shop(&world, "magic-link/verify", coded(&code)).await.ok()["user"]["email_verified"],
        true
    );
    shop(&world, "magic-link/verify", coded(&code))
        .await
        .assert_error(400, "Sign-in code already used");

    let late = ask(&world, "magic-link").await;
    world.advance(900);
    shop(&world, "magic-link/verify", coded(&late)).await.assert_error(400, "Sign-in code expired");
}

#[tokio::test]
async fn asking_again_renews_neither_the_tries_nor_the_cap() {
    let world = plain_world().await;
    let mut codes = Vec::new();
    for _ in 0..2 {
        codes.push(ask(&world, "magic-link").await);
        for _ in 0..2 {
            assert_eq!(shop(&world, "magic-link/verify", coded("0000000")).await.status, 400);
        }
    }
    shop(&world, "magic-link/verify", coded(&codes[1]))
        .await
        .assert_error(400, "Invalid sign-in code");
    let third = ask(&world, "magic-link").await;
    shop(&world, "magic-link", json!({ "email": "ana+more@example.com" })).await.ok();
    assert!(world.mail().await.is_empty());
    shop(&world, "magic-link/verify", coded(&third)).await.ok();
}

#[tokio::test]
async fn whoever_verifies_the_address_takes_it_from_a_sign_up() {
    let world = plain_world().await;
    let (squatter, confirmation) = sign_up(&world).await;
    shop(&world, "magic-link/verify", coded(&ask(&world, "magic-link").await)).await.ok();
    shop(&world, "verify-email", coded(&confirmation)).await;
    assert_eq!(
        (me(&world, &squatter).await.status, refresh(&world, &squatter).await.status),
        (401, 401)
    );
    shop(&world, "login", credentials(ANA)).await.assert_error(401, "Invalid credentials");
}

#[tokio::test]
async fn a_reset_code_replaces_the_password_and_ends_all_tokens() {
    let world = plain_world().await;
    let (tokens, _) = sign_up(&world).await;
    let unknown = shop(&world, "forgot-password", json!({ "email": BEN })).await.ok();
    assert_eq!(
        unknown["message"],
        "If an account exists with that email, a password reset code has been sent"
    );
    let late = ask(&world, "forgot-password").await;
    world.advance(3600);
    shop(&world, "reset-password", coded(&late)).await.assert_error(400, "Reset code expired");

    let (code, spare) =
        (ask(&world, "forgot-password").await, ask(&world, "forgot-password").await);
    shop(&world, "reset-password", coded(&other_than(&code)))
        .await
        .assert_error(400, "Invalid reset code");
    shop(&world, "magic-link/verify", coded(&code)).await.assert_error(400, "Invalid sign-in code");
    assert_eq!(
        shop(&world, "reset-password", with(&coded(&code), json!({ "new_password": "weak" })))
            .await
            .status,
        400
    );
    let as_the_sdk = json!({ "email": ANA, "token": code, "newPassword": NEW_PASSWORD });
    assert_eq!(
        shop(&world, "reset-password", as_the_sdk).await.ok()["message"],
        "Password reset successfully"
    );
    shop(&world, "reset-password", coded(&code)).await.assert_error(400, "Reset code already used");
    shop(&world, "reset-password", coded(&spare)).await.assert_error(400, "Invalid reset code");
    refresh(&world, &tokens).await.assert_error(401, "Invalid or expired refresh token");
    shop(&world, "login", json!({ "email": ANA, "password": NEW_PASSWORD })).await.ok();
}

#[tokio::test]
async fn tokens_rotate_and_a_logout_ends_all_of_them() {
    let world = plain_world().await;
    let (first, _) = sign_up(&world).await;
    world.advance(6 * 86_400);
    me(&world, &first).await.assert_error(401, "Invalid token");
    let second = refresh(&world, &first).await.ok();
    refresh(&world, &first).await.assert_error(401, "Invalid or expired refresh token");
    world.advance(6 * 86_400);
    let (third, other) =
        (refresh(&world, &second).await.ok(), shop(&world, "login", credentials(ANA)).await.ok());

    shop(&world, "logout", json!({}))
        .await
        .assert_error(401, "Missing or invalid Authorization header");
    world
        .call_with(&json!("a.b.c"), "POST /auth/shop/logout", json!({}))
        .await
        .assert_error(401, "Invalid token");
    let out = world
        .route("POST /auth/shop/logout")
        .bearer_auth(text(&third["access_token"]))
        .reply()
        .await;
    assert_eq!(out.ok()["message"], "Logged out successfully");
    for tokens in [third, other] {
        assert_eq!(
            (me(&world, &tokens).await.status, refresh(&world, &tokens).await.status),
            (401, 401)
        );
    }
    let last = shop(&world, "login", credentials(ANA)).await.ok();
    world.database.execute("DELETE FROM users").await;
    me(&world, &last).await.assert_error(404, "User not found");
}

#[tokio::test]
async fn a_second_factor_is_given_on_the_hosted_page() {
    let world = plain_world().await;
    let (totp, _) = world.ana_with_totp_at("/auth/shop").await;
    let refused = shop(&world, "login", credentials(ANA)).await;
    refused.assert_error(403, "Additional verification required");
    let browser = world.browser();
    let page = browser.open(text(&refused.json()["details"]["url"])).await;
    let tokens =
        browser.enter_totp(&page, &totp.code_at(world.now())).await.tokens_at(REDIRECT_URI);
    me(&world, &tokens).await.ok();
}

#[tokio::test]
async fn each_route_has_its_rate_on_all_nodes_together() {
    let top = "limits.burst = 1000\nlimits.butterbase_refresh = '2/1m'";
    let (world, provider) = world(top, "").await;
    let node = world.node(&settings(&provider, top, "")).await.unwrap();
    for (route, requests, seconds) in [
        ("signup", 5, "900"),
        ("login", 10, "900"),
        ("magic-link", 5, "900"),
        ("magic-link/verify", 10, "900"),
        ("verify-email", 10, "900"),
        ("forgot-password", 3, "900"),
        ("reset-password", 5, "900"),
        ("refresh", 2, "60"),
    ] {
        for each in [&world, &node].into_iter().cycle().take(requests) {
            assert_eq!(shop(each, route, json!({})).await.status, 400, "{route}");
        }
        let refused = shop(&world, route, json!({})).await;
        refused.assert_code(429, "REQUEST_ERROR");
        assert_eq!(refused.header("retry-after"), seconds);
        assert_eq!(world.post(&format!("/auth/blog/{route}"), json!({})).await.status, 400);
    }
    world.advance(900);
    assert_eq!(shop(&world, "signup", json!({})).await.status, 400);
}

#[tokio::test]
async fn the_keys_are_the_apps_own_and_cached_for_five_minutes() {
    let world = plain_world().await;
    let (reply, (tokens, _)) =
        (world.get("/auth/shop/.well-known/jwks.json").await, sign_up(&world).await);
    assert_eq!(
        (reply.header("cache-control"), reply.header("access-control-allow-origin")),
        ("public, max-age=300", "*")
    );
    let kid = jwt_part(&tokens["access_token"], 0)["kid"].take();
    assert_eq!(reply.ok()["keys"][0]["kid"], kid);
    for others in ["/auth/blog/.well-known/jwks.json", "/.well-known/jwks.json"] {
        assert!(!world.get(others).await.text.contains(text(&kid)));
    }
    assert_eq!(world.request(Method::PUT, "/auth/shop/signup").reply().await.status, 405);
}

#[tokio::test]
async fn a_logout_with_a_bearer_token_is_the_apis_even_as_a_form_and_is_audited_once() {
    let world = plain_world().await;
    let (tokens, _) = sign_up(&world).await;
    shop(&world, "login", credentials(ANA)).await.ok();
    let logout = world.route("POST /auth/shop/logout").bearer_auth(text(&tokens["access_token"]));
    logout.form(&json!({})).reply().await.ok();
    assert_eq!(me(&world, &tokens).await.status, 401);
    assert_eq!(world.audited().await.iter().filter(|event| *event == "logout").count(), 1);
}
