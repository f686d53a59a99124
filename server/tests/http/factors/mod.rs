mod cookie_api;
mod passkeys;
mod policy;
mod risk;
mod totp;

use serde_json::{Value, json};

use crate::support::{ANA, Browser, Tab, World, authenticator::TotpApp, jwt_part};

async fn signed_in(world: &World) -> Browser<'_> {
    let browser = world.browser();
    browser.sign_in(&browser.open("/account").await, ANA).await.assert_at("/account");
    browser
}

/// Gives Ana an authenticator app. Returns it and her recovery codes.
async fn two_step(world: &World) -> (TotpApp, Vec<String>) {
    signed_in(world).await.set_up_totp(world).await
}

/// Signs in to `web` with a mailed code, and stops at the MFA page if there is one.
async fn first_step(world: &World, browser: &Browser<'_>) -> Tab {
    browser
        .sign_in(&browser.open(&world.client("web").url(json!({ "prompt": "login" }))).await, ANA)
        .await
}

/// Returns the `amr` claim that `web` gets. The tab must be at its redirect URI.
async fn methods_at(world: &World, end: &Tab) -> Value {
    let app = world.client("web");
    jwt_part(&app.exchange(&app.answer(end)).await.ok()["id_token"], 1)["amr"].take()
}
