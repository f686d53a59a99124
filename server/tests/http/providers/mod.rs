mod built_in;
mod forced;
mod linking;
mod openid;
pub(crate) mod saml;

use serde_json::{Value, json};

use crate::support::{Browser, Tab, World, oidc::settings, to_query, upstream::StandIn};

const APP: &str = "methods = ['email_code', 'password', 'idp']\napis = ['oidc', 'authagonal']";

async fn world_with(kind: &str, more: &str) -> (World, StandIn) {
    let provider = StandIn::start().await;
    (World::with_settings(&(settings(APP) + &provider.settings(kind, more))).await, provider)
}

/// Starts an upstream login for `web`, and stops at the redirect to the provider.
pub(crate) async fn start_login(world: &World, browser: &Browser<'_>, protocol: &str) -> Tab {
    let back = world.client("web").url(json!({ "scope": "openid email profile" }));
    browser
        .open(&format!("/{protocol}/idp/login?{}", to_query(&json!({ "returnUrl": back }))))
        .await
}

/// Returns the user's claims as `web` gets them. The tab must be at its redirect URI.
async fn user_at(world: &World, end: &Tab) -> Value {
    let app = world.client("web");
    world.userinfo(&app.exchange(&app.answer(end)).await.ok()["access_token"]).await.ok()
}

/// Asserts that the user is back on the sign-in page, and that the operator can read the cause.
async fn assert_failed(world: &World, end: &Tab, cause: &str) {
    assert!(
        end.reply.text.contains("couldn’t complete the sign-in")
            && end.reply.text.contains("Continue with"),
        "{cause}: {}",
        end.url
    );
    let causes = world
        .database
        .column("SELECT detail FROM audit_events WHERE event = 'provider_failed' ORDER BY id DESC")
        .await;
    assert!(causes[0].contains(cause), "no {cause:?} in {:?}", causes[0]);
}

#[track_caller]
fn assert_asks_for_address(end: &Tab) {
    end.assert_at("/login/address");
}
