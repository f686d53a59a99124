//! Sample sign-in code for an app's current settings.

use postern_app::pages::console::{Panel, Part};
use postern_engine::admin::types::AppEntry;
use serde_json::json;

/// The APIs that OpenID Connect discovery does not cover: id, label, and base path under the
/// issuer.
const BASES: [(&str, &str, &str); 5] = [
    ("logintoo", "Logintoo API", "/2026-06"),
    ("authagonal", "Authagonal API", "/api/auth"),
    ("butterbase", "Butterbase API", ""),
    ("authos", "AuthOS API", "/authos"),
    ("keymaster", "Keymaster API", "/keymaster"),
];

fn has(list: &Option<Vec<String>>, name: &str) -> bool {
    list.iter().flatten().any(|each| each == name)
}

pub(super) fn base_urls(app: &AppEntry) -> impl Iterator<Item = (&'static str, String)> {
    BASES
        .into_iter()
        .filter(|(name, ..)| has(&app.settings.apis, name))
        .map(|(_, label, path)| (label, format!("{}{path}", app.issuer)))
}

pub(super) fn panels(app: &AppEntry) -> Vec<Panel> {
    let AppEntry { id, issuer, settings, .. } = app;
    let allows = |grant| {
        has(&settings.apis, "oidc")
            && has(&settings.grants, grant)
            && (app.has_secret || settings.jwks.is_none())
    };
    let credentials = if app.has_secret {
        format!(r#"-u "{id}:$CLIENT_SECRET""#)
    } else {
        format!("-d client_id={id}")
    };
    let mut panels = Vec::new();
    if let Some(uri) = settings
        .redirect_uris
        .iter()
        .flatten()
        .find(|uri| uri.starts_with("http"))
        .filter(|_| allows("authorization_code"))
    {
        let values = [
            ("ISSUER", json!(issuer).to_string()),
            ("CLIENT", json!(id).to_string()),
            (
                "SECRET",
                if app.has_secret { "process.env.CLIENT_SECRET" } else { "undefined" }.to_owned(),
            ),
            (
                "OPTIONS",
                if issuer.starts_with("http:") {
                    "{ execute: [client.allowInsecureRequests] }"
                } else {
                    "{}"
                }
                .to_owned(),
            ),
            ("REDIRECT", json!(uri).to_string()),
        ];
        let code =
            values.iter().fold(include_str!("snippet.mjs").to_owned(), |code, (name, value)| {
                code.replace(&format!("${name}"), value)
            });
        let start = if app.has_secret { "CLIENT_SECRET=… node app.mjs" } else { "node app.mjs" };
        let note = format!(
            "A complete app. Save it as app.mjs, then run “npm install openid-client” and “{start}”. Any OpenID Connect library will do as well."
        );
        panels.push(Panel::new("Sign a user in", &note, [Part::Code(code)]));
    }
    if allows("client_credentials") {
        let command =
            format!("curl {issuer}/connect/token {credentials} -d grant_type=client_credentials");
        panels.push(Panel::new("Get a token with client credentials", "", [Part::Code(command)]));
    }
    if allows("device_code") {
        let command =
            format!("curl {issuer}/connect/deviceauthorization {credentials} -d scope=openid");
        panels.push(Panel::new(
            "Start a device authorization",
            "Show the user its code, and poll the token endpoint.",
            [Part::Code(command)],
        ));
    }
    if !has(&settings.apis, "oidc") {
        let note = "Sample code appears here once the app uses OpenID Connect, which you can turn on under Settings. Its current APIs need only the URLs above.";
        panels.push(Panel::new("Sign a user in", note, []));
    }
    panels
}
