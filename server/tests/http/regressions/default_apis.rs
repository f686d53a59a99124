//! Logintoo asks for no secret, so a confidential app must not get it without asking, and no edit
//! may switch an API on or off as a side effect.

use serde_json::{Value, json};

use crate::support::{
    CLIENT_ID, OTHER_CLIENT_ID, REDIRECT_URI, World, app,
    oidc::SECRET,
    tenancy::{ADMIN_TOKEN, OPERATOR, text},
    with,
};

const BOTH: [&str; 2] = ["oidc", "logintoo"];
const WARNING: &str = "without its secret";

/// Both apps are confidential, and only the one with `OTHER_CLIENT_ID` lists its APIs.
fn settings() -> String {
    let secret = format!("secret = '{SECRET}'");
    format!(
        "admin_token = '{ADMIN_TOKEN}'\nadmins = ['{OPERATOR}']\n{}{}",
        app(CLIENT_ID, &secret),
        app(OTHER_CLIENT_ID, &format!("{secret}\napis = ['oidc', 'logintoo']")),
    )
}

async fn world() -> World {
    World::with_settings(&settings()).await
}

/// The two ways to make an app confidential.
fn confidential() -> [Value; 2] {
    let key = json!({ "kty": "OKP", "crv": "Ed25519", "x": "11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo" });
    [json!({ "confidential": true }), json!({ "jwks": json!({ "keys": [key] }).to_string() })]
}

/// Returns the new app's id, which is a UUID.
async fn create(world: &World, more: Value) -> String {
    let usual = json!({ "name": "Made", "redirect_uris": [REDIRECT_URI] });
    text(&world.operate("POST /admin/api/apps", with(&usual, more)).await["id"]).to_owned()
}

async fn edit(world: &World, id: &str, changes: Value) {
    world.operate(&format!("PATCH /admin/api/apps/{id}"), changes).await;
}

async fn apis(world: &World, id: &str) -> Value {
    world.operate(&format!("GET /admin/api/apps/{id}"), json!({})).await["apis"].take()
}

#[tokio::test]
async fn a_new_confidential_app_gets_only_oidc() {
    let world = world().await;
    for credentials in confidential() {
        let id = create(&world, credentials).await;
        assert_eq!(apis(&world, &id).await, json!(["oidc"]));

        let attempt = world.attempt(json!({ "client_id": id }));
        attempt.auth().await.ok();
        assert!(world.mail().await.is_empty());
        attempt.otp("000000").await.assert_error(401, "invalid_client");
        world.browser().open(&attempt.page()).await.assert_dead_end("not registered for this API");
    }
}

#[tokio::test]
async fn a_new_confidential_app_gets_the_apis_that_it_lists() {
    let world = world().await;
    for credentials in confidential() {
        let id = create(&world, with(&credentials, json!({ "apis": BOTH }))).await;
        assert_eq!(apis(&world, &id).await, json!(BOTH));
        world.attempt(json!({ "client_id": id })).tokens().await;
    }
}

#[tokio::test]
async fn a_public_app_and_one_in_the_settings_file_keep_the_released_default() {
    let world = world().await;
    for id in [create(&world, json!({})).await.as_str(), CLIENT_ID] {
        assert_eq!(apis(&world, id).await, json!(BOTH));
        world.attempt(json!({ "client_id": id })).tokens().await;
    }
}

/// Settings that an app with Logintoo cannot have.
fn misfits() -> [(&'static str, Value); 3] {
    [
        ("consent", json!(true)),
        ("methods", json!(["password"])),
        ("grants", json!(["authorization_code"])),
    ]
}

#[tokio::test]
async fn an_edit_does_not_switch_logintoo_on() {
    let world = world().await;
    let mut ids = Vec::new();
    for (key, value) in misfits() {
        let id = create(&world, json!({ key: value })).await;
        assert_eq!(apis(&world, &id).await, json!(["oidc"]), "with {key}");
        edit(&world, &id, json!({ key: null })).await;
        assert_eq!(apis(&world, &id).await, json!(["oidc"]), "after {key} was reset");
        ids.push(id);
    }
    let restarted = world.node(&settings()).await.unwrap();
    for id in ids {
        assert_eq!(apis(&restarted, &id).await, json!(["oidc"]), "after a restart");
    }
}

#[tokio::test]
async fn an_edit_that_would_switch_logintoo_off_is_refused() {
    let world = world().await;
    for id in [create(&world, json!({})).await.as_str(), CLIENT_ID] {
        let route = format!("PATCH /admin/api/apps/{id}");
        for (key, value) in misfits() {
            let reply = world.call_with(&json!(ADMIN_TOKEN), &route, json!({ key: value })).await;
            assert_eq!(reply.status, 400, "{key}: {}", reply.text);
            reply.assert_says("does not go with the logintoo API");
            assert_eq!(apis(&world, id).await, json!(BOTH), "{key}");
        }
        edit(&world, id, json!({ "consent": true, "apis": ["oidc"] })).await;
        assert_eq!(apis(&world, id).await, json!(["oidc"]));
    }
}

#[tokio::test]
async fn other_edits_and_changes_of_the_secret_leave_the_apis() {
    let world = world().await;
    for (more, expected) in
        [(json!({}), json!(BOTH)), (json!({ "confidential": true }), json!(["oidc"]))]
    {
        let id = create(&world, more).await;
        edit(&world, &id, json!({ "name": "Renamed" })).await;
        assert_eq!(apis(&world, &id).await, expected, "after a rename");
        for method in ["POST", "DELETE"] {
            world.operate(&format!("{method} /admin/api/apps/{id}/secret"), json!({})).await;
            assert_eq!(apis(&world, &id).await, expected, "after {method} of the secret");
        }
    }
}

#[tokio::test]
async fn the_console_warns_of_a_confidential_app_that_has_logintoo_by_default() {
    let world = world().await;
    let public = create(&world, json!({})).await;
    let browser = world.browser();
    browser.sign_in(&browser.open("/account").await, OPERATOR).await;
    for (id, warns) in [(OTHER_CLIENT_ID, false), (&public, false), (CLIENT_ID, true)] {
        let path = format!("/admin/apps/{id}");
        let page = browser.open(&path).await;
        page.assert_at(&path);
        assert_eq!(page.reply.text.contains(WARNING), warns, "the warning for {id}");
    }
}

#[tokio::test]
async fn the_warning_offers_to_keep_the_api_or_to_switch_it_off() {
    // Switching off asks first, so its button is clicked twice.
    for (button, clicks, expected) in
        [("Keep these APIs", 1, json!(BOTH)), ("Use only OpenID Connect", 2, json!(["oidc"]))]
    {
        let world = world().await;
        let browser = world.browser();
        browser.sign_in(&browser.open("/account").await, OPERATOR).await;
        let mut page = browser.open(&format!("/admin/apps/{CLIENT_ID}")).await;
        for _ in 0..clicks {
            page = browser.click(&page, button, &[]).await;
        }
        page.assert_at(&format!("/admin/apps/{CLIENT_ID}"));
        assert!(!page.reply.text.contains(WARNING), "the warning after {button}");
        assert_eq!(apis(&world, CLIENT_ID).await, expected, "after {button}");
    }
}

#[tokio::test]
async fn a_new_secret_comes_with_a_warning_if_the_app_has_logintoo_by_default() {
    let world = world().await;
    for (more, warns) in [(json!({}), true), (json!({ "apis": BOTH }), false)] {
        let id = create(&world, more).await;
        let reply = world.operate(&format!("POST /admin/api/apps/{id}/secret"), json!({})).await;
        assert_eq!(reply["warning"].as_str().is_some_and(|text| text.contains(WARNING)), warns);
    }
}
