//! Every way in, at every door, against every condition that the gate weighs. A new door or method
//! adds a row to `WAYS`; a new condition adds a test and a column. `reasons` says how each
//! refusal must be explained.

mod direct;
mod reasons;

use reasons::Transcript;
use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    passwords::{PASSWORD, register},
    support::{
        ANA, Browser, CLIENT_ID, Mail, REDIRECT_URI, Tab, World, app,
        authenticator::Passkey,
        oidc::SECRET,
        query_of, saml,
        saml::{Part, SIGNERS},
        tenancy::ADMIN_TOKEN,
        to_query,
        upstream::StandIn,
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
    ForcedSso,
    Pending,
    NotInvited,
    OrganizationSuspended,
}

#[derive(Clone, Copy, Debug)]
enum Way {
    OidcCode,
    OidcLink,
    OidcPassword,
    OidcSignUp,
    OidcReset,
    OidcPasskey,
    OidcProvider,
    OidcProviderThenCode,
    OidcSaml,
    OidcDomainProvider,
    OidcSession,
    DeviceSession,
    LogintooApi,
    LogintooPage,
    LogintooDomainProvider,
    AuthagonalPassword,
    AuthagonalConsent,
    AuthagonalDevice,
    ButterbasePassword,
    ButterbaseCode,
    ButterbaseReset,
    ButterbaseProvider,
    AuthosPassword,
    AuthosLink,
    AuthosPasskey,
    AuthosProvider,
    AuthosDevice,
    KeymasterPassword,
    KeymasterLink,
    KeymasterProvider,
    KeymasterSession,
    KeymasterInvite,
}

impl Way {
    /// Whether the browser is already signed in.
    fn has_session(self) -> bool {
        matches!(
            self,
            Self::OidcSession
                | Self::DeviceSession
                | Self::AuthagonalConsent
                | Self::AuthagonalDevice
                | Self::AuthosDevice
                | Self::KeymasterSession
        )
    }
}

const IN: bool = true;
const NO: bool = false;

#[rustfmt::skip]
const WAYS: [(Way, [bool; 10]); 32] = [
    // The columns are the conditions, in their order.
    (Way::OidcCode,               [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::OidcLink,               [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::OidcPassword,           [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (Way::OidcSignUp,             [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::OidcReset,              [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::OidcPasskey,            [IN, NO, IN, IN, NO, NO, NO, NO, NO, NO]),
    (Way::OidcProvider,           [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::OidcProviderThenCode,   [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::OidcSaml,               [IN, NO, NO, NO, IN, NO, IN, NO, NO, NO]),
    (Way::OidcDomainProvider,     [IN, NO, NO, NO, IN, NO, IN, NO, NO, NO]),
    (Way::OidcSession,            [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (Way::DeviceSession,          [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (Way::LogintooApi,            [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::LogintooPage,           [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::LogintooDomainProvider, [IN, NO, NO, NO, IN, NO, IN, NO, NO, NO]),
    (Way::AuthagonalPassword,     [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (Way::AuthagonalConsent,      [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (Way::AuthagonalDevice,       [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (Way::ButterbasePassword,     [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::ButterbaseCode,         [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::ButterbaseReset,        [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::ButterbaseProvider,     [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::AuthosPassword,         [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (Way::AuthosLink,             [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::AuthosPasskey,          [IN, NO, IN, IN, NO, NO, NO, NO, NO, NO]),
    (Way::AuthosProvider,         [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::AuthosDevice,           [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (Way::KeymasterPassword,      [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::KeymasterLink,          [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::KeymasterProvider,      [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (Way::KeymasterSession,       [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (Way::KeymasterInvite,        [IN, NO, NO, NO, IN, NO, NO, IN, IN, NO]),
];

/// `web` asks for no second factor, and is where Ana got her password, passkey and session. With `work`,
/// her domain has a provider of its own, which speaks SAML for that way.
fn settings(condition: Condition, provider: &StandIn, work: Option<Way>, more: &str) -> String {
    let common = format!(
        "secret = '{SECRET}'\nmethods = ['password', 'email_code', 'magic_link', 'passkey', 'social']"
    );
    let mfa = if condition == Condition::FactorMissing { "required" } else { "enabled" };
    let enrollment = match condition {
        Condition::Pending => "approval",
        Condition::NotInvited => "invite",
        _ => "open",
    };
    let doors = "apis = ['oidc', 'logintoo', 'authagonal', 'authos', 'keymaster']\ngrants = ['authorization_code', 'refresh_token', 'device_code']";
    let risk = "limits.burst = 1000\nrisk = { velocity_threshold = 1, velocity_score = 100, block_score = 70 }\n";
    let domains = "domains = ['example.com']";
    let work = match work {
        Some(Way::OidcSaml) => format!(
            "[[providers]]\nid = 'idp'\nkind = 'saml'\nmetadata = '{}/metadata'\n{domains}",
            provider.url
        ),
        Some(_) => provider.settings("oidc", domains),
        None => String::new(),
    };
    let policy = format!("mfa = '{mfa}'\nenrollment = '{enrollment}'\norganization = 'acme'");
    let own = if more.is_empty() {
        String::new()
    } else {
        app("own", &format!("{common}\n{more}\n{policy}"))
    };
    [
        format!("{risk}admin_token = '{ADMIN_TOKEN}'\norganizations = [{{ slug = 'acme', name = 'Acme' }}]\n"),
        app("web", &format!("{common}\nmfa = 'disabled'")),
        app(CLIENT_ID, &format!("{common}\n{doors}\n{policy}")), own,
        provider.settings("oidc", "").replace("'idp'", "'social'"),
        work,
    ]
    .concat()
}

/// `base` is the directory that Ana is in.
async fn bring_about(condition: Condition, world: &World, base: &str) {
    match condition {
        Condition::Clear
        | Condition::FactorMissing
        | Condition::ForcedSso
        | Condition::Pending
        | Condition::NotInvited => {}
        Condition::OrganizationSuspended => {
            world.database.execute("UPDATE organizations SET suspended = TRUE").await
        }
        Condition::Suspended => world.database.execute("UPDATE users SET suspended = TRUE").await,
        Condition::Unproved => {
            world.database.execute("UPDATE users SET email_verified = FALSE").await
        }
        Condition::FactorEnrolled => {
            let browser = world.browser();
            let page =
                browser.enter_address(&browser.open(&format!("{base}/account")).await, ANA).await;
            browser.submit(&page, "enter_password", &[("password", PASSWORD)]).await;
            browser.set_up_totp_at(world, base).await;
        }
        Condition::RiskBlocked => {
            for _ in 0..2 {
                let guess = json!({ "email": "ben@elsewhere.example", "password": "wrong" });
                world
                    .json(Method::POST, "/api/auth/login", &guess)
                    .await
                    .assert_error(401, "invalid_credentials");
            }
        }
    }
}

/// The secret that was mailed, if any was.
async fn mailed(world: &World, read: fn(&Mail) -> String) -> Option<String> {
    world.mail().await.first().map(read)
}

/// Goes as far as it can without a second factor, and says whether the app got tokens.
async fn gets_in(
    way: Way,
    world: &World,
    provider: &StandIn,
    browser: &Browser<'_>,
    passkey: &mut Passkey,
    transcript: &Transcript,
) -> bool {
    let client = world.client(CLIENT_ID);
    let (request, attempt) = (client.url(json!({})), world.attempt(json!({})));
    let query = to_query(&json!({ "returnUrl": request }));
    let page = async |path: &str| transcript.tab(browser.open(&format!("{path}?{query}")).await);
    let address = async |path| transcript.tab(browser.enter_address(&page(path).await, ANA).await);
    // Each of these does nothing in a tab that has been sent away to the domain's provider.
    let send = async |tab: Tab, form: &str, typed: &[(&str, &str)]| match tab.url.starts_with('/') {
        true => transcript.tab(browser.submit(&tab, form, typed).await),
        false => tab,
    };
    let switch = async |method| send(address("/login").await, method, &[("method", method)]).await;
    let password =
        async || send(address("/login").await, "enter_password", &[("password", PASSWORD)]).await;
    let code = async |tab: Tab| {
        send(tab, "enter_code", &[("code", &mailed(world, Mail::code).await.unwrap_or_default())])
            .await
    };
    let call = async |path: &str, body: Value| {
        transcript.reply(browser.fetch(Method::POST, path, Some(&body)).await)
    };
    let come_back = async |away: Tab, is_verified: bool| {
        let claims = json!({ "email": ANA, "email_verified": is_verified });
        transcript.tab(provider.sign_in(world, browser, &away, claims).await)
    };
    let is_at_app = |url: &str| url.starts_with(REDIRECT_URI) && query_of(url)["code"].is_string();
    let at_logintoo =
        async |url: String| is_at_app(&url) && attempt.exchange(&url).await.status == 200;

    match way {
        Way::OidcCode => _ = code(switch("email_code").await).await,
        Way::OidcLink => {
            switch("magic_link").await;
            if let Some(link) = mailed(world, Mail::link).await {
                transcript.tab(browser.confirm(&browser.open(&link).await).await);
            }
        }
        Way::OidcPassword => _ = password().await,
        Way::OidcSignUp => {
            _ = code(
                send(
                    page("/register").await,
                    "send_code",
                    &[("email", ANA), ("password", PASSWORD)],
                )
                .await,
            )
            .await
        }
        Way::OidcReset => {
            address("/forgot-password").await;
            if let Some(link) = mailed(world, Mail::link).await {
                browser.post(&link, &[("password", PASSWORD)]).await;
            }
            password().await;
        }
        Way::OidcPasskey => {
            match browser.press(&page("/login").await, "use_passkey", passkey).await {
                Ok(tab) => _ = transcript.tab(tab),
                Err(problem) => transcript.note(format!("passkey | {problem}")),
            }
        }
        Way::OidcProvider => _ = come_back(page("/oidc/social/login").await, true).await,
        Way::OidcProviderThenCode => {
            let back = come_back(page("/oidc/social/login").await, false).await;
            code(transcript.tab(browser.enter_address(&back, ANA).await)).await;
        }
        Way::OidcDomainProvider => _ = come_back(address("/login").await, false).await,
        Way::OidcSaml => {
            let away = address("/login").await;
            let end = saml::post(
                browser,
                &away,
                &SIGNERS[0].sign(
                    &saml::response(world, &away).replace(saml::ADDRESS, ANA),
                    Part::Assertion,
                ),
            )
            .await;
            transcript.tab(end);
        }
        Way::OidcSession => {}
        Way::ButterbasePassword
        | Way::ButterbaseCode
        | Way::ButterbaseReset
        | Way::ButterbaseProvider
        | Way::AuthosPassword
        | Way::AuthosLink
        | Way::AuthosPasskey
        | Way::AuthosProvider
        | Way::AuthosDevice
        | Way::KeymasterPassword
        | Way::KeymasterLink
        | Way::KeymasterProvider
        | Way::KeymasterSession
        | Way::KeymasterInvite => {
            return direct::gets_tokens(way, world, provider, browser, passkey, transcript).await;
        }
        Way::AuthagonalPassword => {
            _ = call(
                &format!("/api/auth/login?{query}"),
                json!({ "email": ANA, "password": PASSWORD }),
            )
            .await
        }
        Way::AuthagonalConsent => {
            _ = call("/consent", json!({ "returnUrl": request, "allow": true })).await
        }
        Way::DeviceSession | Way::AuthagonalDevice => {
            let device = client.start_device().await;
            match way {
                Way::DeviceSession => {
                    let page =
                        browser.open(device["verification_uri_complete"].as_str().unwrap()).await;
                    transcript.tab(browser.decide(&page, "approve").await);
                }
                _ => {
                    _ = call("/api/auth/device/approve", json!({ "userCode": device["user_code"] }))
                        .await
                }
            }
            return client.poll(&device).await.status == 200;
        }
        Way::LogintooApi => {
            attempt.auth().await.ok();
            let code = mailed(world, Mail::code).await.unwrap_or("000000".to_owned());
            let reply = transcript.reply(attempt.otp(&code).await);
            return at_logintoo(reply.header("location").to_owned()).await;
        }
        Way::LogintooPage | Way::LogintooDomainProvider => {
            let page = browser.open(&attempt.page()).await;
            let next = transcript.tab(browser.enter_address(&page, ANA).await);
            let end = if matches!(way, Way::LogintooPage) {
                code(next).await
            } else {
                come_back(next, false).await
            };
            return at_logintoo(end.url).await;
        }
    }
    // Whatever the last page said, the cookies are put to the test.
    let end = transcript.tab(browser.open(&request).await);
    is_at_app(&end.url) && client.exchange(&client.answer(&end)).await.status == 200
}

async fn credentials(world: &World) -> Vec<String> {
    let tables = "SELECT cookie_hash FROM browser_sessions UNION SELECT id FROM authorization_codes UNION SELECT id FROM grants UNION SELECT id FROM trusted_devices UNION SELECT app_id FROM consents UNION SELECT id FROM identities";
    world.database.column(tables).await
}

async fn check(condition: Condition) {
    for (way, expected) in WAYS {
        let provider = StandIn::start().await;
        provider.answer("/metadata", 200, saml::metadata(&SIGNERS[0].descriptor("")));
        let (base, more) = match format!("{way:?}").starts_with("Butterbase") {
            true => ("/auth/own", "own_users = true\napis = ['butterbase']"),
            false => ("", ""),
        };
        // An app with its own users has to take Ana in before its policy can bar her.
        let earlier =
            World::with_settings(&settings(Condition::Clear, &provider, None, more)).await;
        let signed_in = register(&earlier, PASSWORD).await;
        let mut passkey = signed_in.add_passkey(&earlier).await;
        if !base.is_empty() {
            earlier.register_at(base, ANA).await;
        }
        bring_about(condition, &earlier, base).await;
        let is_forced = condition == Condition::ForcedSso
            || matches!(way, Way::OidcSaml | Way::OidcDomainProvider | Way::LogintooDomainProvider);
        let world = earlier
            .node(&settings(condition, &provider, is_forced.then_some(way), more))
            .await
            .unwrap();
        let browser = world.browser();
        for name in
            ["__Host-postern_session", "device_token"].into_iter().filter(|_| way.has_session())
        {
            browser.set_cookie(name, &signed_in.cookie(name));
        }

        let (before, is_let_in) = (credentials(&world).await, expected[condition as usize]);
        let transcript = Transcript::start(&world).await;
        assert_eq!(
            gets_in(way, &world, &provider, &browser, &mut passkey, &transcript).await,
            is_let_in,
            "{way:?}, {condition:?}"
        );
        let has_gained = credentials(&world).await.iter().any(|each| !before.contains(each));
        assert_eq!(has_gained, is_let_in, "what {way:?} stored, {condition:?}");
        if !is_let_in {
            transcript.assert_reason(&world, way, condition).await;
        }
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

#[tokio::test]
async fn in_a_domain_with_forced_sso() {
    check(Condition::ForcedSso).await;
}

#[tokio::test]
async fn waiting_for_approval() {
    check(Condition::Pending).await;
}

#[tokio::test]
async fn without_an_invite() {
    check(Condition::NotInvited).await;
}

#[tokio::test]
async fn with_the_organization_suspended() {
    check(Condition::OrganizationSuspended).await;
}
