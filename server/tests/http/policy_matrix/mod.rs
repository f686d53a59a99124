//! Every sign-in method, at every API, against every condition of the access policy. A new API or
//! method adds a row to `SIGN_INS`; a new condition adds a test and a column. `reasons` says how
//! each refusal must be explained.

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
    Unverified,
    RiskBlocked,
    ForcedSso,
    Pending,
    NotInvited,
    OrganizationSuspended,
}

#[derive(Clone, Copy, Debug)]
enum SignIn {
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

impl SignIn {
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
const SIGN_INS: [(SignIn, [bool; 10]); 32] = [
    // One column for each `Condition`, in the enum's order.
    (SignIn::OidcCode,               [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::OidcLink,               [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::OidcPassword,           [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (SignIn::OidcSignUp,             [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::OidcReset,              [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::OidcPasskey,            [IN, NO, IN, IN, NO, NO, NO, NO, NO, NO]),
    (SignIn::OidcProvider,           [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::OidcProviderThenCode,   [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::OidcSaml,               [IN, NO, NO, NO, IN, NO, IN, NO, NO, NO]),
    (SignIn::OidcDomainProvider,     [IN, NO, NO, NO, IN, NO, IN, NO, NO, NO]),
    (SignIn::OidcSession,            [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (SignIn::DeviceSession,          [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (SignIn::LogintooApi,            [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::LogintooPage,           [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::LogintooDomainProvider, [IN, NO, NO, NO, IN, NO, IN, NO, NO, NO]),
    (SignIn::AuthagonalPassword,     [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (SignIn::AuthagonalConsent,      [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (SignIn::AuthagonalDevice,       [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (SignIn::ButterbasePassword,     [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::ButterbaseCode,         [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::ButterbaseReset,        [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::ButterbaseProvider,     [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::AuthosPassword,         [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (SignIn::AuthosLink,             [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::AuthosPasskey,          [IN, NO, IN, IN, NO, NO, NO, NO, NO, NO]),
    (SignIn::AuthosProvider,         [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::AuthosDevice,           [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (SignIn::KeymasterPassword,      [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::KeymasterLink,          [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::KeymasterProvider,      [IN, NO, NO, NO, IN, NO, NO, NO, NO, NO]),
    (SignIn::KeymasterSession,       [IN, NO, NO, NO, NO, NO, NO, NO, NO, NO]),
    (SignIn::KeymasterInvite,        [IN, NO, NO, NO, IN, NO, NO, IN, IN, NO]),
];

/// `web` asks for no second factor, and is where Ana got her password, passkey and session. With
/// `work`, her domain has its own provider, which uses SAML for `SignIn::OidcSaml` and otherwise
/// OIDC.
fn settings(condition: Condition, provider: &StandIn, work: Option<SignIn>, more: &str) -> String {
    let common = format!(
        "secret = '{SECRET}'\nmethods = ['password', 'email_code', 'magic_link', 'passkey', 'social']"
    );
    let mfa = if condition == Condition::FactorMissing { "required" } else { "enabled" };
    let enrollment = match condition {
        Condition::Pending => "approval",
        Condition::NotInvited => "invite",
        _ => "open",
    };
    let apis = "apis = ['oidc', 'logintoo', 'authagonal', 'authos', 'keymaster']\ngrants = ['authorization_code', 'refresh_token', 'device_code']";
    let risk = "limits.burst = 1000\nrisk = { velocity_threshold = 1, velocity_score = 100, block_score = 70 }\n";
    let domains = "domains = ['example.com']";
    let work = match work {
        Some(SignIn::OidcSaml) => format!(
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
        app(CLIENT_ID, &format!("{common}\n{apis}\n{policy}")), own,
        provider.settings("oidc", "").replace("'idp'", "'social'"),
        work,
    ]
    .concat()
}

/// `base` is the path prefix of Ana's directory.
async fn set_up_condition(condition: Condition, world: &World, base: &str) {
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
        Condition::Unverified => {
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

/// Signs in without a second factor, and returns whether the app got tokens.
async fn app_gets_tokens(
    sign_in: SignIn,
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
    // These steps do nothing once the tab has been redirected to the domain's provider.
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

    match sign_in {
        SignIn::OidcCode => _ = code(switch("email_code").await).await,
        SignIn::OidcLink => {
            switch("magic_link").await;
            if let Some(link) = mailed(world, Mail::link).await {
                transcript.tab(browser.confirm(&browser.open(&link).await).await);
            }
        }
        SignIn::OidcPassword => _ = password().await,
        SignIn::OidcSignUp => {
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
        SignIn::OidcReset => {
            address("/forgot-password").await;
            if let Some(link) = mailed(world, Mail::link).await {
                browser.post(&link, &[("password", PASSWORD)]).await;
            }
            password().await;
        }
        SignIn::OidcPasskey => {
            match browser.press(&page("/login").await, "use_passkey", passkey).await {
                Ok(tab) => _ = transcript.tab(tab),
                Err(problem) => transcript.note(format!("passkey | {problem}")),
            }
        }
        SignIn::OidcProvider => _ = come_back(page("/oidc/social/login").await, true).await,
        SignIn::OidcProviderThenCode => {
            let back = come_back(page("/oidc/social/login").await, false).await;
            code(transcript.tab(browser.enter_address(&back, ANA).await)).await;
        }
        SignIn::OidcDomainProvider => _ = come_back(address("/login").await, false).await,
        SignIn::OidcSaml => {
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
        SignIn::OidcSession => {}
        SignIn::ButterbasePassword
        | SignIn::ButterbaseCode
        | SignIn::ButterbaseReset
        | SignIn::ButterbaseProvider
        | SignIn::AuthosPassword
        | SignIn::AuthosLink
        | SignIn::AuthosPasskey
        | SignIn::AuthosProvider
        | SignIn::AuthosDevice
        | SignIn::KeymasterPassword
        | SignIn::KeymasterLink
        | SignIn::KeymasterProvider
        | SignIn::KeymasterSession
        | SignIn::KeymasterInvite => {
            return direct::gets_tokens(sign_in, world, provider, browser, passkey, transcript)
                .await;
        }
        SignIn::AuthagonalPassword => {
            _ = call(
                &format!("/api/auth/login?{query}"),
                json!({ "email": ANA, "password": PASSWORD }),
            )
            .await
        }
        SignIn::AuthagonalConsent => {
            _ = call("/consent", json!({ "returnUrl": request, "allow": true })).await
        }
        SignIn::DeviceSession | SignIn::AuthagonalDevice => {
            let device = client.start_device().await;
            match sign_in {
                SignIn::DeviceSession => {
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
        SignIn::LogintooApi => {
            attempt.auth().await.ok();
            let code = mailed(world, Mail::code).await.unwrap_or("000000".to_owned());
            let reply = transcript.reply(attempt.otp(&code).await);
            return at_logintoo(reply.header("location").to_owned()).await;
        }
        SignIn::LogintooPage | SignIn::LogintooDomainProvider => {
            let page = browser.open(&attempt.page()).await;
            let next = transcript.tab(browser.enter_address(&page, ANA).await);
            let end = if matches!(sign_in, SignIn::LogintooPage) {
                code(next).await
            } else {
                come_back(next, false).await
            };
            return at_logintoo(end.url).await;
        }
    }
    // Whatever the last page said, check whether the browser's cookies now get tokens.
    let end = transcript.tab(browser.open(&request).await);
    is_at_app(&end.url) && client.exchange(&client.answer(&end)).await.status == 200
}

async fn credentials(world: &World) -> Vec<String> {
    let tables = "SELECT cookie_hash FROM browser_sessions UNION SELECT id FROM authorization_codes UNION SELECT id FROM grants UNION SELECT id FROM trusted_devices UNION SELECT app_id FROM consents UNION SELECT id FROM identities";
    world.database.column(tables).await
}

async fn check(condition: Condition) {
    for (sign_in, expected) in SIGN_INS {
        let provider = StandIn::start().await;
        provider.answer("/metadata", 200, saml::metadata(&SIGNERS[0].descriptor("")));
        let (base, more) = match format!("{sign_in:?}").starts_with("Butterbase") {
            true => ("/auth/own", "own_users = true\napis = ['butterbase']"),
            false => ("", ""),
        };
        // Ana must exist in the app's own directory before its policy can deny her.
        let earlier =
            World::with_settings(&settings(Condition::Clear, &provider, None, more)).await;
        let signed_in = register(&earlier, PASSWORD).await;
        let mut passkey = signed_in.add_passkey(&earlier).await;
        if !base.is_empty() {
            earlier.register_at(base, ANA).await;
        }
        set_up_condition(condition, &earlier, base).await;
        let is_forced = condition == Condition::ForcedSso
            || matches!(
                sign_in,
                SignIn::OidcSaml | SignIn::OidcDomainProvider | SignIn::LogintooDomainProvider
            );
        let world = earlier
            .node(&settings(condition, &provider, is_forced.then_some(sign_in), more))
            .await
            .unwrap();
        let browser = world.browser();
        for name in
            ["__Host-postern_session", "device_token"].into_iter().filter(|_| sign_in.has_session())
        {
            browser.set_cookie(name, &signed_in.cookie(name));
        }

        let (before, is_allowed) = (credentials(&world).await, expected[condition as usize]);
        let transcript = Transcript::start(&world).await;
        assert_eq!(
            app_gets_tokens(sign_in, &world, &provider, &browser, &mut passkey, &transcript).await,
            is_allowed,
            "{sign_in:?}, {condition:?}"
        );
        let has_gained = credentials(&world).await.iter().any(|each| !before.contains(each));
        assert_eq!(has_gained, is_allowed, "what {sign_in:?} stored, {condition:?}");
        if !is_allowed {
            transcript.assert_reason(&world, sign_in, condition).await;
        }
    }
}

#[tokio::test]
async fn with_no_restriction() {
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
async fn with_the_address_unverified() {
    check(Condition::Unverified).await;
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
