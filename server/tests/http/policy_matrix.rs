//! Every way in, at every door, against every condition that the gate weighs. A new door or method
//! adds a row to `WAYS`; a new condition adds a test and a column.

use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    passwords::{PASSWORD, register},
    support::{
        ANA, Browser, CLIENT_ID, REDIRECT_URI, Tab, World, app, authenticator::Passkey,
        oidc::SECRET, query_of, to_query,
    },
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Condition {
    Clear,
    Suspended,
    FactorEnrolled,
    FactorMissing,
    Unproved,
    RiskBlocked,
}

#[derive(Clone, Copy, Debug)]
enum Way {
    OidcCode,
    OidcLink,
    OidcPassword,
    OidcSignUp,
    OidcReset,
    OidcPasskey,
    OidcSession,
    DeviceSession,
    LogintooApi,
    LogintooPage,
    AuthagonalPassword,
    AuthagonalConsent,
    AuthagonalDevice,
}

const IN: bool = true;
const NO: bool = false;

#[rustfmt::skip]
const WAYS: [(Way, [bool; 6]); 13] = [
    // The columns are the conditions, in their order.
    (Way::OidcCode,           [IN, NO, NO, NO, IN, NO]),
    (Way::OidcLink,           [IN, NO, NO, NO, IN, NO]),
    (Way::OidcPassword,       [IN, NO, NO, NO, NO, NO]),
    (Way::OidcSignUp,         [IN, NO, NO, NO, IN, NO]),
    (Way::OidcReset,          [IN, NO, NO, NO, IN, NO]),
    (Way::OidcPasskey,        [IN, NO, IN, IN, NO, NO]),
    (Way::OidcSession,        [IN, NO, NO, NO, NO, NO]),
    (Way::DeviceSession,      [IN, NO, NO, NO, NO, NO]),
    (Way::LogintooApi,        [IN, NO, NO, NO, IN, NO]),
    (Way::LogintooPage,       [IN, NO, NO, NO, IN, NO]),
    (Way::AuthagonalPassword, [IN, NO, NO, NO, NO, NO]),
    (Way::AuthagonalConsent,  [IN, NO, NO, NO, NO, NO]),
    (Way::AuthagonalDevice,   [IN, NO, NO, NO, NO, NO]),
];

/// `web` asks for no second factor, and is where Ana got her password, passkey and session.
fn settings(condition: Condition) -> String {
    let common = format!(
        "secret = '{SECRET}'\nmethods = ['password', 'email_code', 'magic_link', 'passkey']"
    );
    let mfa = if condition == Condition::FactorMissing { "required" } else { "enabled" };
    let doors = "apis = ['oidc', 'logintoo', 'authagonal']\ngrants = ['authorization_code', 'refresh_token', 'device_code']";
    let risk = "limits.burst = 1000\nrisk = { velocity_threshold = 1, velocity_score = 100, block_score = 70 }\n";
    [
        risk.to_owned(),
        app("web", &format!("{common}\nmfa = 'disabled'")),
        app(CLIENT_ID, &format!("{common}\n{doors}\nmfa = '{mfa}'")),
    ]
    .concat()
}

async fn bring_about(condition: Condition, world: &World) {
    match condition {
        Condition::Clear | Condition::FactorMissing => {}
        Condition::Suspended => world.database.execute("UPDATE users SET suspended = TRUE").await,
        Condition::Unproved => {
            world.database.execute("UPDATE users SET email_verified = FALSE").await
        }
        Condition::FactorEnrolled => {
            let browser = world.browser();
            let page = browser.enter_address(&browser.open("/account").await, ANA).await;
            browser.submit(&page, "enter_password", &[("password", PASSWORD)]).await;
            browser.set_up_totp(world).await;
        }
        Condition::RiskBlocked => {
            for _ in 0..2 {
                let guess = json!({ "email": "ben@example.com", "password": "wrong" });
                world
                    .json(Method::POST, "/api/auth/login", &guess)
                    .await
                    .assert_error(401, "invalid_credentials");
            }
        }
    }
}

/// Goes as far as it can without a second factor, and says whether the app got tokens.
async fn gets_in(way: Way, world: &World, browser: &Browser<'_>, passkey: &mut Passkey) -> bool {
    let client = world.client(CLIENT_ID);
    let (request, attempt) = (client.url(json!({})), world.attempt(json!({})));
    let page = async |path: &str| {
        browser.open(&format!("{path}?{}", to_query(&json!({ "returnUrl": request })))).await
    };
    let address = async |path| browser.enter_address(&page(path).await, ANA).await;
    let switch = async |method| {
        browser.submit(&address("/login").await, method, &[("method", method)]).await
    };
    let password = async || {
        browser.submit(&address("/login").await, "enter_password", &[("password", PASSWORD)]).await
    };
    let call = async |path: &str, body: Value| browser.fetch(Method::POST, path, Some(&body)).await;
    let is_at_app = |url: &str| url.starts_with(REDIRECT_URI) && query_of(url)["code"].is_string();

    match way {
        Way::OidcCode => {
            _ = browser.enter_code(&switch("email_code").await, &world.code().await).await
        }
        Way::OidcLink => {
            switch("magic_link").await;
            browser.confirm(&browser.open(&world.only_mail().await.link()).await).await;
        }
        Way::OidcPassword => _ = password().await,
        Way::OidcSignUp => {
            let sent = browser
                .submit(
                    &page("/register").await,
                    "send_code",
                    &[("email", ANA), ("password", PASSWORD)],
                )
                .await;
            browser.enter_code(&sent, &world.code().await).await;
        }
        Way::OidcReset => {
            address("/forgot-password").await;
            browser.post(&world.only_mail().await.link(), &[("password", PASSWORD)]).await;
            password().await;
        }
        Way::OidcPasskey => _ = browser.press(&page("/login").await, "use_passkey", passkey).await,
        Way::OidcSession => {}
        Way::AuthagonalPassword => {
            let path = format!("/api/auth/login?{}", to_query(&json!({ "returnUrl": request })));
            call(&path, json!({ "email": ANA, "password": PASSWORD })).await;
        }
        Way::AuthagonalConsent => {
            _ = call("/consent", json!({ "returnUrl": request, "allow": true })).await
        }
        Way::DeviceSession | Way::AuthagonalDevice => {
            let device = client.start_device().await;
            match way {
                Way::DeviceSession => {
                    _ = browser
                        .decide(
                            &browser
                                .open(device["verification_uri_complete"].as_str().unwrap())
                                .await,
                            "approve",
                        )
                        .await
                }
                _ => {
                    _ = call("/api/auth/device/approve", json!({ "userCode": device["user_code"] }))
                        .await
                }
            }
            return client.poll(&device).await.status == 200;
        }
        Way::LogintooApi | Way::LogintooPage => {
            let url = match way {
                Way::LogintooApi => {
                    attempt.otp(&attempt.mailed_code().await).await.header("location").to_owned()
                }
                _ => browser.sign_in(&browser.open(&attempt.page()).await, ANA).await.url,
            };
            return is_at_app(&url) && attempt.exchange(&url).await.status == 200;
        }
    }
    // Whatever the last page said, the cookies are put to the test.
    let end: Tab = browser.open(&request).await;
    is_at_app(&end.url) && client.exchange(&client.answer(&end)).await.status == 200
}

async fn credentials(world: &World) -> Vec<String> {
    let tables = "SELECT cookie_hash FROM browser_sessions UNION SELECT id FROM authorization_codes UNION SELECT id FROM grants UNION SELECT id FROM trusted_devices UNION SELECT app_id FROM consents";
    world.database.column(tables).await
}

async fn check(condition: Condition) {
    for (way, expected) in WAYS {
        let world = World::with_settings(&settings(condition)).await;
        let signed_in = register(&world, PASSWORD).await;
        let mut passkey = signed_in.add_passkey(&world).await;
        bring_about(condition, &world).await;
        let has_session = matches!(
            way,
            Way::OidcSession | Way::DeviceSession | Way::AuthagonalConsent | Way::AuthagonalDevice
        );
        let browser = if has_session { signed_in } else { world.browser() };

        let (before, is_let_in) = (credentials(&world).await, expected[condition as usize]);
        assert_eq!(
            gets_in(way, &world, &browser, &mut passkey).await,
            is_let_in,
            "{way:?}, {condition:?}"
        );
        let has_gained = credentials(&world).await.iter().any(|each| !before.contains(each));
        assert_eq!(has_gained, is_let_in, "what {way:?} stored, {condition:?}");
    }
}

#[tokio::test]
async fn with_nothing_in_the_way() {
    check(Condition::Clear).await;
}

#[tokio::test]
async fn suspended() {
    check(Condition::Suspended).await;
}

#[tokio::test]
async fn with_a_second_factor_enrolled() {
    check(Condition::FactorEnrolled).await;
}

#[tokio::test]
async fn with_a_second_factor_required_but_missing() {
    check(Condition::FactorMissing).await;
}

#[tokio::test]
async fn with_the_address_unproved() {
    check(Condition::Unproved).await;
}

#[tokio::test]
async fn blocked_for_risk() {
    check(Condition::RiskBlocked).await;
}
