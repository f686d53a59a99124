//! The sign-in methods of the APIs that answer a sign-in directly with tokens.

use reqwest::Method;
use serde_json::{Value, json};

use super::{SignIn, mailed, reasons::Transcript};
use crate::support::{
    ANA, Browser, CLIENT_ID, Mail, REDIRECT_URI, World,
    authenticator::Passkey,
    oidc::DEVICE_GRANT,
    query_of,
    tenancy::{PASSWORD, text},
    upstream::StandIn,
    with,
};

/// Signs in without a second factor, and returns whether the app got a refresh token.
pub(super) async fn gets_tokens(
    sign_in: SignIn,
    world: &World,
    provider: &StandIn,
    browser: &Browser<'_>,
    passkey: &mut Passkey,
    transcript: &Transcript,
) -> bool {
    let everything = json!({ "email": ANA, "password": PASSWORD, "new_password": PASSWORD, "app_id": CLIENT_ID, "client_id": CLIENT_ID, "org": "acme", "service": CLIENT_ID });
    let call = async |path: &str, more: Value| {
        let reply = browser.fetch(Method::POST, path, Some(&with(&everything, more))).await;
        transcript.reply(reply).json()
    };
    let secret =
        async |read: fn(&Mail) -> String| mailed(world, read).await.unwrap_or("000000".to_owned());
    let through_provider = async |url: String| {
        let away = transcript.tab(browser.open(&url).await);
        match away.url.starts_with(&provider.url) {
            true => {
                let claims = json!({ "email": ANA, "email_verified": true });
                query_of(&transcript.tab(provider.sign_in(world, browser, &away, claims).await).url)
            }
            false => json!({}),
        }
    };
    let end = match sign_in {
        SignIn::ButterbasePassword => call("/auth/own/login", json!({})).await,
        SignIn::ButterbaseCode => {
            call("/auth/own/magic-link", json!({})).await;
            call("/auth/own/magic-link/verify", json!({ "code": secret(Mail::code).await })).await
        }
        SignIn::ButterbaseReset => {
            call("/auth/own/forgot-password", json!({})).await;
            call("/auth/own/reset-password", json!({ "code": secret(Mail::code).await })).await;
            call("/auth/own/login", json!({})).await
        }
        SignIn::ButterbaseProvider => {
            through_provider(format!("/auth/own/oauth/social?redirect_to={REDIRECT_URI}")).await
        }
        SignIn::AuthosPassword => call("/authos/api/auth/login", json!({})).await,
        SignIn::AuthosLink => {
            call("/authos/api/auth/magic-link/request", json!({})).await;
            let token = secret(Mail::token).await;
            let url = format!("/authos/api/auth/magic-link/verify?token={token}");
            transcript.reply(world.get(&url).await).json()
        }
        SignIn::AuthosPasskey => {
            let challenge = call("/authos/auth/passkeys/authenticate/start", json!({})).await;
            let credential: Value = passkey.respond(&challenge["options"]).parse().unwrap();
            call(
                "/authos/auth/passkeys/authenticate/finish",
                with(&challenge, json!({ "credential": credential })),
            )
            .await
        }
        SignIn::AuthosProvider => {
            through_provider(format!("/authos/auth/social?org=acme&service={CLIENT_ID}")).await
        }
        SignIn::AuthosDevice => {
            let device = call("/authos/auth/device/code", json!({})).await;
            if device["user_code"].is_string() {
                let url = format!("/device?user_code={}", text(&device["user_code"]));
                transcript.tab(browser.decide(&browser.open(&url).await, "approve").await);
            }
            call("/authos/auth/token", with(&device, json!({ "grant_type": DEVICE_GRANT }))).await
        }
        SignIn::KeymasterPassword => call("/keymaster/auth/login", json!({})).await,
        SignIn::KeymasterLink => {
            call("/keymaster/auth/magic-link/request", json!({})).await;
            let token = secret(Mail::token).await;
            let url = format!("/keymaster/auth/magic-link/verify?token={token}");
            query_of(&transcript.tab(browser.open(&url).await).url)
        }
        SignIn::KeymasterProvider => {
            through_provider(format!("/keymaster/oauth/social/start?app_id={CLIENT_ID}")).await
        }
        SignIn::KeymasterSession => {
            let url = format!("/keymaster/login?app_id={CLIENT_ID}");
            query_of(&transcript.tab(browser.open(&url).await).url)
        }
        SignIn::KeymasterInvite => {
            let code = world.invite(CLIENT_ID, json!({ "email": ANA })).await;
            call("/keymaster/auth/accept-invite", json!({ "invite_code": code })).await
        }
        other => unreachable!("{other:?} ends with an authorization code"),
    };
    end["refresh_token"].as_str().is_some_and(|token| !token.is_empty())
}
