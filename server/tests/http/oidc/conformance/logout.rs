//! RP-Initiated Logout OP.

use base64::prelude::*;
use serde_json::{Value, json};

use crate::support::{
    ISSUER, World,
    oidc::{SIGNED_OUT, logout_url},
    with,
};

enum Expected<'a> {
    Redirect(&'a str),
    /// The "signed out" page, after a confirmation if `asked`.
    Page {
        asked: bool,
    },
    Error(&'a str),
}

/// Signs in, and then sends a complete logout request with `changes` applied.
async fn log_out(changes: impl FnOnce(&str) -> Value, expected: Expected<'_>) {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("web"), world.browser());
    let hint = app.sign_in(&browser, json!({})).await["id_token"].clone();
    let cookie = format!("__Host-postern_session={}", browser.cookie("__Host-postern_session"));
    let complete =
        json!({ "id_token_hint": hint, "post_logout_redirect_uri": SIGNED_OUT, "state": "a+b" });
    let page = browser.open(&logout_url(with(&complete, changes(hint.as_str().unwrap())))).await;
    match expected {
        Expected::Redirect(query) => assert_eq!(page.url, format!("{SIGNED_OUT}{query}")),
        Expected::Page { asked: true } => {
            browser.confirm(&page).await.reply.assert_says("You are signed out")
        }
        Expected::Page { asked: false } => page.reply.assert_says("You are signed out"),
        Expected::Error(cause) => page.assert_dead_end(cause),
    }
    // With the old cookie: the session must have ended on the server, not only in the browser.
    let silent = world
        .request(reqwest::Method::GET, &app.url(json!({ "prompt": "none" })))
        .header("cookie", cookie);
    let location = silent.send().await.unwrap().headers()["location"].to_str().unwrap().to_owned();
    assert_eq!(
        location.contains("error=login_required"),
        !matches!(expected, Expected::Error(_)),
        "{location}"
    );
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_discovery_endpoint_verification() {
    let metadata = World::oidc("").await.get("/.well-known/openid-configuration").await.ok();
    assert_eq!(metadata["end_session_endpoint"], format!("{ISSUER}/connect/endsession"));
}

#[tokio::test]
async fn oidcc_rp_initiated_logout() {
    log_out(|_| json!({}), Expected::Redirect("?state=a%2Bb")).await;
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_no_state() {
    log_out(|_| json!({ "state": null }), Expected::Redirect("")).await;
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_bad_post_logout_redirect_uri() {
    log_out(
        |_| json!({ "post_logout_redirect_uri": "https://app.example.com/" }),
        Expected::Error("is not registered"),
    )
    .await;
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_query_added_to_post_logout_redirect_uri() {
    log_out(
        |_| json!({ "post_logout_redirect_uri": format!("{SIGNED_OUT}?foo=bar") }),
        Expected::Error("is not registered"),
    )
    .await;
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_modified_id_token_hint() {
    let unsigned = |hint: &str| {
        format!(
            "{}.{}.",
            BASE64_URL_SAFE_NO_PAD.encode(r#"{"alg":"none"}"#),
            hint.split('.').nth(1).unwrap()
        )
    };
    log_out(
        |hint| json!({ "id_token_hint": unsigned(hint) }),
        Expected::Error("id_token_hint is not"),
    )
    .await;
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_bad_id_token_hint() {
    let foreign = World::oidc("").await.client("web").tokens(json!({})).await["id_token"].clone();
    let signature = foreign.as_str().unwrap().rsplit('.').next().unwrap();
    let resigned = |hint: &str| format!("{}.{signature}", hint.rsplit_once('.').unwrap().0);
    log_out(
        |hint| json!({ "id_token_hint": resigned(hint) }),
        Expected::Error("id_token_hint is not"),
    )
    .await;
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_no_id_token_hint() {
    log_out(
        |_| json!({ "id_token_hint": null }),
        Expected::Error("needs an id_token_hint or a client_id"),
    )
    .await;
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_no_params() {
    log_out(
        |_| json!({ "id_token_hint": null, "post_logout_redirect_uri": null, "state": null }),
        Expected::Page { asked: true },
    )
    .await;
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_only_state() {
    log_out(
        |_| json!({ "id_token_hint": null, "post_logout_redirect_uri": null }),
        Expected::Page { asked: true },
    )
    .await;
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_no_post_logout_redirect_uri() {
    log_out(|_| json!({ "post_logout_redirect_uri": null }), Expected::Page { asked: false }).await;
}
