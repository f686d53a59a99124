//! Authagonal's MFA routes.

use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    passwords::{PASSWORD, register},
    support::{
        ANA, Browser, Reply, Sending, World,
        authenticator::{Passkey, TotpApp},
        other_than, query_of, to_query,
    },
};

async fn world_with(mfa: &str) -> World {
    World::oidc(&format!("methods = ['password']\napis = ['oidc', 'authagonal']\nmfa = '{mfa}'"))
        .await
}

async fn log_in(world: &World, browser: &Browser<'_>) -> Value {
    let path = format!(
        "/api/auth/login?{}",
        to_query(&json!({ "returnUrl": world.client("web").url(json!({})) }))
    );
    browser
        .fetch(Method::POST, &path, Some(&json!({ "email": ANA, "password": PASSWORD })))
        .await
        .ok()
}

async fn call(browser: &Browser<'_>, path: &str, body: Value) -> Reply {
    browser.fetch(Method::POST, &format!("/api/auth/mfa/{path}"), Some(&body)).await
}

async fn status(browser: &Browser<'_>) -> Reply {
    browser.fetch(Method::GET, "/api/auth/mfa/status", None).await
}

async fn remove(browser: &Browser<'_>, id: &Value) -> Reply {
    browser
        .fetch(Method::DELETE, &format!("/api/auth/mfa/credentials/{}", id.as_str().unwrap()), None)
        .await
}

async fn set_up_totp(world: &World, browser: &Browser<'_>) -> TotpApp {
    let setup = call(browser, "totp/setup", json!({})).await.ok();
    assert!(setup["qrCodeDataUri"].as_str().unwrap().starts_with("data:image/png;base64,iVBOR"));
    let app = TotpApp::new(setup["manualKey"].as_str().unwrap());
    let (token, code) = (&setup["setupToken"], app.code_at(world.now()));
    call(browser, "totp/confirm", json!({ "setupToken": "x", "code": code }))
        .await
        .assert_error(400, "invalid_setup_token");
    call(browser, "totp/confirm", json!({ "setupToken": token, "code": other_than(&code) }))
        .await
        .assert_error(400, "invalid_code");
    assert_eq!(
        call(browser, "totp/confirm", json!({ "setupToken": token, "code": code })).await.ok()["success"],
        true
    );
    app
}

#[tokio::test]
async fn totp_and_recovery_codes_from_setup_to_removal() {
    let world = world_with("enabled").await;
    let owner = register(&world, PASSWORD).await;
    let before = log_in(&world, &owner).await;
    assert_eq!([&before["mfaAvailable"], &before["clientId"]], [&json!(true), &json!("web")]);
    assert_eq!(status(&owner).await.ok(), json!({ "enabled": false, "methods": [] }));
    call(&owner, "recovery/generate", json!({})).await.assert_error(400, "primary_method_required");
    let app = set_up_totp(&world, &owner).await;
    owner.open("/account").await.reply.assert_says("You have no recovery codes");
    call(&owner, "totp/setup", json!({})).await.assert_error(409, "totp_already_enrolled");
    let codes = call(&owner, "recovery/generate", json!({})).await.ok()["codes"].take();
    assert_eq!(codes.as_array().unwrap().len(), 10);

    for (method, code) in [("totp", json!(app.next_code(&world))), ("recovery", codes[0].clone())] {
        let browser = world.browser();
        let login = log_in(&world, &browser).await;
        assert_eq!(
            [&login["mfaRequired"], &login["methods"]],
            [&json!(true), &json!(["totp", "recoverycode"])]
        );
        status(&browser).await.assert_error(401, "not_authenticated");
        let answer = json!({ "challengeId": login["challengeId"], "method": method, "code": code });
        assert_eq!(
            call(&browser, "verify", answer.clone()).await.ok(),
            json!({ "userId": before["userId"], "email": ANA, "name": "" })
        );
        call(&browser, "verify", answer).await.assert_error(400, "invalid_challenge");
        world.client("web").single_sign_on(&browser, json!({})).await;
    }

    let method = status(&owner).await.ok()["methods"][0].take();
    assert_eq!([&method["type"], &method["name"]], ["totp", "Authenticator app"]);
    assert!(method["lastUsedAt"].as_str() > method["createdAt"].as_str());
    for unknown in ["nothing", "%00"] {
        remove(&owner, &json!(unknown)).await.assert_error(404, "credential_not_found");
    }
    assert_eq!(remove(&owner, &method["id"]).await.ok(), json!({ "success": true }));
    assert_eq!(status(&owner).await.ok()["enabled"], false);
    assert_eq!(log_in(&world, &world.browser()).await["email"], ANA);
}

#[tokio::test]
async fn a_challenge_takes_one_attempt_within_five_minutes() {
    let world = world_with("enabled").await;
    let (app, browser) =
        (set_up_totp(&world, &register(&world, PASSWORD).await).await, world.browser());
    let challenge = async || log_in(&world, &browser).await["challengeId"].take();
    let verify = async |id: &Value, code: &str| {
        call(&browser, "verify", json!({ "challengeId": id, "method": "totp", "code": code })).await
    };
    let id = challenge().await;
    for (body, error) in [
        (json!({ "method": "totp" }), "challenge_required"),
        (json!({ "challengeId": id }), "method_required"),
        (json!({ "challengeId": "\0", "method": "totp", "code": "123456" }), "invalid_challenge"),
        (json!({ "challengeId": id, "method": "sms" }), "unsupported_method"),
        (json!({ "challengeId": id, "method": "totp" }), "code_required"),
        (json!({ "challengeId": id, "method": "webauthn" }), "assertion_required"),
    ] {
        call(&browser, "verify", body).await.assert_error(400, error);
    }
    verify(&id, "wrong").await.assert_error(401, "invalid_code");
    verify(&id, &app.next_code(&world)).await.assert_error(400, "invalid_challenge");

    let id = challenge().await;
    world.advance(270);
    verify(&id, &app.next_code(&world)).await.assert_error(400, "invalid_challenge");
    for _ in 0..5 {
        verify(&challenge().await, "wrong").await.assert_error(401, "invalid_code");
    }
    verify(&challenge().await, &app.next_code(&world)).await.assert_error(423, "locked_out");
}

#[tokio::test]
async fn webauthn_is_set_up_and_verified() {
    let world = world_with("enabled").await;
    let (owner, browser, mut passkey) =
        (register(&world, PASSWORD).await, world.browser(), Passkey::new());
    let confirm = async |setup: &Value, response: &str| {
        call(
            &owner,
            "webauthn/confirm",
            json!({ "setupToken": setup["setupToken"], "attestationResponse": response }),
        )
        .await
    };
    let setup = call(&owner, "webauthn/setup", json!({})).await.ok();
    confirm(&setup, "{}").await.assert_error(400, "attestation_failed");
    confirm(&setup, &passkey.respond(&setup["options"]))
        .await
        .assert_error(400, "invalid_setup_token");
    let setup = call(&owner, "webauthn/setup", json!({})).await.ok();
    let id = confirm(&setup, &passkey.respond(&setup["options"])).await.ok()["credentialId"].take();
    let listed = status(&owner).await.ok();
    assert_eq!(
        [&listed["enabled"], &listed["methods"][0]["id"], &listed["methods"][0]["type"]],
        [&json!(true), &id, &json!("webauthn")]
    );

    let (first, second) = (log_in(&world, &browser).await, log_in(&world, &browser).await);
    assert_eq!(first["methods"], json!(["webauthn"]));
    let assertion = passkey.respond(&second["webAuthn"]);
    let verify = async |login: &Value| {
        call(&browser, "verify", json!({ "challengeId": login["challengeId"], "method": "webauthn", "assertion": assertion })).await
    };
    verify(&first).await.assert_error(401, "assertion_failed");
    assert_eq!(verify(&second).await.ok()["email"], ANA);
}

#[tokio::test]
async fn an_account_that_is_suspended_during_a_setup_gains_no_factor() {
    let world = world_with("required").await;
    world.register_at("", ANA).await;
    let token = log_in(&world, &world.browser()).await["setupToken"].take();
    let browser = world.browser().sending("x-mfa-setup-token", token.as_str().unwrap());
    let setup = call(&browser, "totp/setup", json!({})).await.ok();
    let code = TotpApp::new(setup["manualKey"].as_str().unwrap()).code_at(world.now());
    world.database.execute("UPDATE users SET suspended = TRUE").await;
    let confirmation = json!({ "setupToken": setup["setupToken"], "code": code });
    assert_eq!(call(&browser, "totp/confirm", confirmation).await.status, 403);
    assert_eq!(world.database.count("factors").await, 0);
}

#[tokio::test]
async fn the_setup_token_opens_only_the_setup_and_then_sets_the_cookie() {
    let world = world_with("required").await;
    let hosted = world.browser();
    let form = hosted
        .open(&format!(
            "/register?{}",
            to_query(&json!({ "returnUrl": world.client("web").url(json!({})) }))
        ))
        .await;
    let sent = hosted.submit(&form, "send_code", &[("email", ANA), ("password", PASSWORD)]).await;
    let hosted_ticket =
        query_of(&hosted.enter_code(&sent, &world.code().await).await.url)["ticket"].take();
    let with_token =
        |token: &Value| world.browser().sending("x-mfa-setup-token", token.as_str().unwrap());
    let setup_token = async || {
        let login = log_in(&world, &world.browser()).await;
        assert_eq!(login["mfaSetupRequired"], true);
        login["setupToken"].clone()
    };

    let late = setup_token().await;
    world.advance(899);
    for (token, answer) in [(&late, 200), (&hosted_ticket, 400)] {
        assert_eq!(status(&with_token(token)).await.status, answer);
    }
    world.advance(1);
    call(&with_token(&late), "totp/setup", json!({}))
        .await
        .assert_error(400, "invalid_setup_token");

    let (token, spare) = (setup_token().await, setup_token().await);
    let browser = with_token(&token);
    call(&browser, "verify", json!({ "challengeId": token, "method": "totp", "code": "123456" }))
        .await
        .assert_error(400, "invalid_challenge");
    call(&browser, "recovery/generate", json!({})).await.assert_error(401, "not_authenticated");
    assert_eq!(
        world
            .request(Method::GET, "/connect/userinfo")
            .bearer_auth(token.as_str().unwrap())
            .reply()
            .await
            .status,
        401
    );
    set_up_totp(&world, &browser).await;
    call(&browser, "recovery/generate", json!({})).await.ok();
    world.client("web").single_sign_on(&browser, json!({})).await;
    status(&with_token(&spare)).await.assert_error(400, "invalid_setup_token");
    remove(&browser, &status(&browser).await.ok()["methods"][0]["id"]).await.ok();
    status(&with_token(&spare)).await.assert_error(400, "invalid_setup_token");
}

#[tokio::test]
async fn a_password_alone_changes_no_factor() {
    let world = world_with("disabled").await;
    let (owner, thief) = (register(&world, PASSWORD).await, world.browser());
    set_up_totp(&world, &owner).await;
    let id = status(&owner).await.ok()["methods"][0]["id"].take();
    assert_eq!(log_in(&world, &thief).await["mfaAvailable"], false);
    thief.fetch(Method::GET, "/api/auth/session", None).await.ok();
    remove(&thief, &id).await.assert_error(401, "not_authenticated");
    for path in ["recovery/generate", "webauthn/setup"] {
        call(&thief, path, json!({})).await.assert_error(401, "not_authenticated");
    }
    world.advance(600);
    remove(&owner, &id).await.assert_error(403, "recent_login_required");
}
