//! The JSON in text columns, and the audit log. Serde writes that JSON, so renaming a Rust field
//! changes the format.

use serde_json::{Value, json};

use super::{assert_json, assert_text, mask::Mask};
use crate::{
    support::{
        ANA, Browser, World,
        authenticator::TotpApp,
        geo_database,
        geo_database::BERLIN,
        oidc::pkce,
        tenancy::{BEN, PASSWORD, text},
        with,
    },
    upgrades::filled,
};

const COLUMNS: [(&str, &str); 15] = [
    ("apps", "settings"),
    ("apps", "edits"),
    ("apps", "pause"),
    ("authorization_codes", "terms"),
    ("authorization_codes", "binding"),
    ("browser_sessions", "proof"),
    ("consents", "scopes"),
    ("device_requests", "access"),
    ("device_requests", "decision"),
    ("enrollments", "roles"),
    ("grants", "terms"),
    ("grants", "rotations"),
    ("invites", "roles"),
    ("plans", "features"),
    ("users", "last_seen"),
];

/// Sets the values that the upgrade tests' records leave empty.
async fn world_with_records() -> World {
    let places = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&places, geo_database::file()).unwrap();
    let top =
        format!("trusted_proxies = ['127.0.0.1']\nrisk.geoip_file = '{}'", places.path().display());
    let (world, held) = filled(&top).await;
    world.mail().await;
    world.advance(30);
    set_every_app_setting(&world).await;

    let web = world.client("web");
    let ben = world.browser().at(BERLIN);
    let page = ben.enter_address(&ben.open("/account").await, BEN).await;
    let page = ben.submit(&page, "enter_password", &[("password", PASSWORD)]).await;
    let totp = TotpApp::new(text(&held["users"]["totp"]));
    ben.enter_totp(&page, &totp.code_at(world.now())).await.assert_at("/account");
    let claims = json!({ "id_token": { "email": null }, "userinfo": { "name": null } });
    let request = json!({ "claims": claims.to_string(), "ui_locales": "de" });
    web.ask(&ben, with(&request, pkce())).await;
    decide_on_devices(&world, &ben).await;

    let query = format!("SELECT id FROM users WHERE email = '{BEN}'");
    let user = world.database.column(&query).await.remove(0);
    let route = format!("PATCH /admin/api/apps/web/enrollments/{user}");
    world.operate(&route, json!({ "roles": ["editor", "viewer"] })).await;
    let request = json!({ "email": ANA, "language": "de", "locale": "de-CH" });
    world.attempt(request).tokens().await;
    world
}

async fn set_every_app_setting(world: &World) {
    let key = json!({ "crv": "Ed25519", "kty": "OKP", "x": "11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo" });
    let app = json!({
        "id": "complete", "name": "Complete", "slug": "all", "organization": "acme", "apis": ["oidc"],
        "redirect_uris": ["https://app.example.com/cb"],
        "post_logout_redirect_uris": ["https://app.example.com/bye"],
        "origins": ["https://app.example.com"],
        "device_activation_uri": "https://app.example.com/activate",
        "jwks": json!({ "keys": [key] }).to_string(),
        "audience": "https://api.example.com", "scopes": ["read"], "consent": true,
        "enrollment": "approval", "mfa": "required", "remember_device": true, "signing_alg": "EdDSA",
        "logo": "https://app.example.com/logo.png", "color": "#0f766e", "support_email": "help@example.com",
        "mail_subject": "Welcome", "code_length": 8, "code_attempts": 3, "code_lifetime": "5m",
        "access_token_lifetime": "10m", "refresh_token_lifetime": "2d", "extend_refresh_token": true,
        "refresh_grace": "20s",
    });
    world.operate("POST /admin/api/apps", app).await;
    let edits = json!({ "enrollment": "invite", "mfa": "disabled", "access_token_lifetime": "2h" });
    world.operate("PATCH /admin/api/apps/asking", edits).await;
}

async fn decide_on_devices(world: &World, browser: &Browser<'_>) {
    for decision in ["approve", "deny"] {
        let device = world.client("web").start_device().await;
        let page = browser.open(text(&device["verification_uri_complete"])).await;
        browser.decide(&page, decision).await;
    }
}

/// The distinct values of a column, in an order that random ids do not affect.
async fn values(world: &World, table: &str, column: &str) -> Vec<Value> {
    let query = format!("SELECT {column} FROM {table} WHERE {column} IS NOT NULL");
    let mut values = Vec::new();
    for text in world.database.column(&query).await {
        let mut value: Value = text.parse().unwrap();
        if column == "rotations" {
            mask_fingerprints(&mut value);
        }
        values.push(Mask::default().json(&value));
    }
    assert!(!values.is_empty(), "nothing has filled {table}.{column}");
    values.sort_by_cached_key(Value::to_string);
    values.dedup();
    values
}

/// They are too short for [`Mask`] to tell them from words.
fn mask_fingerprints(rotations: &mut Value) {
    for rotation in rotations.as_array_mut().unwrap() {
        rotation[0] = format!("[{} characters]", text(&rotation[0]).len()).into();
    }
}

#[tokio::test]
async fn json_columns() {
    let world = world_with_records().await;
    for (table, column) in COLUMNS {
        let values = values(&world, table, column).await;
        assert_json(&format!("stored_{table}_{column}"), values.into());
    }
}

#[tokio::test]
async fn audit_log() {
    let world = world_with_records().await;
    let query = "SELECT event || ' | ' || CASE WHEN success THEN 'success' ELSE 'failure' END \
                 || ' | ' || COALESCE(method, '-') || ' | ' || COALESCE(app_id, '-') \
                 || ' | ' || COALESCE(user_id, '-') || ' | ' || COALESCE(email, '-') \
                 || ' | ' || COALESCE(detail, '-') FROM audit_events ORDER BY id";
    let rows = world.database.column(query).await.join("\n");
    assert_text("stored_audit_events", &Mask::default().text(&rows));
}
