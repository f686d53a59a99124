use serde_json::{Value, json};

use super::{as_user, auth, kind, log_in};
use crate::support::{
    ANA, REDIRECT_URI, Reply, World,
    authenticator::{Passkey, TotpApp},
    tenancy::{BEN, NEW_PASSWORD, PASSWORD, text, world},
};

async fn signed_in(world: &World, address: &str) -> Value {
    world.register_at("", address).await;
    log_in(world, address, json!({})).await.ok()
}

fn answer(passkey: &mut Passkey, challenge: &Value) -> Value {
    json!({ "challenge_id": challenge["challenge_id"], "credential": passkey.respond(&challenge["options"]).parse::<Value>().unwrap() })
}

#[tokio::test]
async fn mfa_is_set_up_renewed_and_turned_off() {
    let (world, _) = world("", "").await;
    let tokens = signed_in(&world, ANA).await;
    let call = async |route: &str, body| {
        as_user(&world, &tokens, &route.replace(' ', " /api/user/mfa"), body).await
    };
    assert_eq!(
        call("GET /status", json!({})).await.ok(),
        json!({ "enabled": false, "has_backup_codes": false })
    );
    assert_eq!(call("POST /verify", json!({ "code": "123456" })).await.status, 400);
    call("POST /backup-codes/regenerate", json!({})).await.assert_error(400, "MFA is not enabled");
    let setup = call("POST /setup", json!({})).await.ok();
    assert!(
        text(&setup["qr_code_svg"]).contains("<svg")
            && text(&setup["qr_code_uri"]).contains(text(&setup["secret"]))
    );
    let totp = TotpApp::new(text(&setup["secret"]));
    call("POST /verify", json!({ "code": totp.code_at(world.now() + 300) }))
        .await
        .assert_error(400, "Invalid MFA code");
    let first = call("POST /verify", json!({ "code": totp.code_at(world.now()) })).await.ok();
    assert_eq!(
        (&first["enabled"], first["backup_codes"].as_array().unwrap().len()),
        (&json!(true), 10)
    );
    assert_eq!(
        call("GET /status", json!({})).await.ok(),
        json!({ "enabled": true, "has_backup_codes": true })
    );
    call("POST /setup", json!({})).await.assert_error(400, "MFA is already enabled");

    let renewed = call("POST /backup-codes/regenerate", json!({})).await.ok();
    let halfway = log_in(&world, ANA, json!({})).await.ok();
    let verify = async |codes: &Value| {
        auth(
            &world,
            "mfa/verify",
            json!({ "preauth_token": halfway["access_token"], "code": codes["backup_codes"][0] }),
        )
        .await
    };
    assert_eq!(verify(&first).await.status, 400);
    world.advance(599);
    let fresh = verify(&renewed).await.ok();
    assert_eq!(
        as_user(&world, &fresh, "DELETE /api/user/mfa", json!({})).await.ok()["success"],
        true
    );
    assert!(log_in(&world, ANA, json!({})).await.ok()["mfa_required"].is_null());
    world.advance(1);
    call("POST /setup", json!({})).await.assert_says("last 10 minutes");
}

#[tokio::test]
async fn a_token_from_before_the_second_factor_cannot_remove_it() {
    let (world, _) = world("", "").await;
    let browser = world.register_at("", ANA).await;
    let earlier = log_in(&world, ANA, json!({})).await.ok();
    browser.set_up_totp(&world).await;
    for route in [
        "DELETE /api/user/mfa",
        "POST /api/user/mfa/backup-codes/regenerate",
        "POST /auth/passkeys/register/start",
    ] {
        as_user(&world, &earlier, route, json!({})).await.assert_code(403, "FORBIDDEN");
    }
}

#[tokio::test]
async fn a_services_token_cannot_change_the_account_that_all_services_share() {
    let (world, provider) = world("", "").await;
    let tokens = provider
        .upstream_login(&world, &world.browser(), "/authos/auth/idp?org=acme&service=main", ANA)
        .await
        .tokens_at(REDIRECT_URI);
    for route in [
        "POST /api/user/mfa/setup",
        "DELETE /api/user/mfa",
        "POST /auth/passkeys/register/start",
        "POST /api/user/change-password",
        "GET /api/organizations/acme/risk-settings",
    ] {
        as_user(&world, &tokens, route, json!({})).await.assert_code(403, "FORBIDDEN");
    }
}

#[tokio::test]
async fn changing_the_password_takes_the_present_one_and_ends_all_sessions() {
    let (world, _) = world("", "").await;
    let tokens = signed_in(&world, ANA).await;
    world.advance(3600);
    let change = async |present, new| {
        as_user(
            &world,
            &tokens,
            "POST /api/user/change-password",
            json!({ "current_password": present, "new_password": new }),
        )
        .await
    };
    change("wrong", NEW_PASSWORD).await.assert_error(401, "Current password is incorrect");
    change(PASSWORD, "short").await.assert_code(400, "BAD_REQUEST");
    change(PASSWORD, NEW_PASSWORD).await.ok();
    assert_eq!(auth(&world, "refresh", tokens.clone()).await.status, 401);
    log_in(&world, ANA, json!({ "password": NEW_PASSWORD })).await.ok();
}

#[tokio::test]
async fn a_passkey_is_registered_and_signs_in_at_both_spellings_of_the_path() {
    let (world, _) = world("", "").await;
    let (ana, ben) = (signed_in(&world, ANA).await, signed_in(&world, BEN).await);
    for base in ["/auth/passkeys", "/api/auth/passkeys"] {
        let register = async |who: &Value, half, body| {
            as_user(&world, who, &format!("POST {base}/register/{half}"), body).await
        };
        let sign_in = async |half, body| -> Reply {
            world.post(&format!("/authos{base}/authenticate/{half}"), body).await
        };
        sign_in("start", json!({ "email": "nobody@example.com" }))
            .await
            .assert_error(404, "User not found");
        sign_in("start", json!({ "email": BEN }))
            .await
            .assert_error(400, "No passkeys registered for this user");

        let mut passkey = Passkey::new();
        let challenge = register(&ana, "start", json!({ "name": "Desk key. Blue" })).await.ok();
        assert_eq!(
            (&challenge["options"]["rp"]["id"], &challenge["options"]["user"]["name"]),
            (&json!("login.example.com"), &json!(ANA))
        );
        let made = answer(&mut passkey, &challenge);
        register(&ben, "finish", made.clone())
            .await
            .assert_error(401, "Challenge doesn't belong to user");
        let registered = register(&ana, "finish", made.clone()).await.ok();
        assert!(registered["success"] == true && registered["passkey_id"].is_string());
        register(&ana, "finish", made).await.assert_error(400, "Invalid or expired challenge");
        let garbled = json!({ "challenge_id": register(&ana, "start", json!({})).await.ok()["challenge_id"], "credential": {} });
        register(&ana, "finish", garbled).await.assert_code(400, "BAD_REQUEST");

        let signed = answer(&mut passkey, &sign_in("start", json!({ "email": ANA })).await.ok());
        let reply = sign_in("finish", signed.clone()).await;
        assert_eq!(
            kind(&json!({ "access_token": reply.ok()["token"] })),
            json!([false, null, null])
        );
        assert!(
            reply.header("set-cookie").contains(text(&reply.ok()["device_trust_token"]))
                && reply.ok()["user_id"].is_string()
        );
        sign_in("finish", signed).await.assert_error(400, "Invalid or expired challenge");
        let late = answer(&mut passkey, &sign_in("start", json!({ "email": ANA })).await.ok());
        world.advance(300);
        sign_in("finish", late).await.assert_error(400, "Invalid or expired challenge");
    }
    assert_eq!(world.database.column("SELECT name FROM factors").await, ["Desk key. Blue"; 2]);
}
