//! App types of the management API. Field names match the keys in the settings file.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Durations carry their unit, as in `10m`. In a change, a null puts a key back to its default.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AppSettings {
    pub name: Option<String>,
    pub redirect_uris: Option<Vec<String>>,
    pub post_logout_redirect_uris: Option<Vec<String>>,
    pub origins: Option<Vec<String>>,
    pub apis: Option<Vec<String>>,
    pub grants: Option<Vec<String>>,
    pub methods: Option<Vec<String>>,
    pub own_users: Option<bool>,
    pub organization: Option<String>,
    pub slug: Option<String>,
    pub enrollment: Option<String>,
    pub mfa: Option<String>,
    pub remember_device: Option<bool>,
    pub consent: Option<bool>,
    pub jwks: Option<String>,
    pub audience: Option<String>,
    pub scopes: Option<Vec<String>>,
    pub signing_alg: Option<String>,
    pub device_activation_uri: Option<String>,
    pub logo: Option<String>,
    pub color: Option<String>,
    pub support_email: Option<String>,
    pub mail_subject: Option<String>,
    pub code_length: Option<u32>,
    pub code_attempts: Option<u32>,
    pub code_lifetime: Option<String>,
    pub access_token_lifetime: Option<String>,
    pub refresh_token_lifetime: Option<String>,
    pub extend_refresh_token: Option<bool>,
    pub refresh_grace: Option<String>,
}

/// What a new app takes beside its settings.
#[derive(Default, Deserialize, JsonSchema)]
pub struct NewApp {
    /// A new UUID, if left out.
    pub id: Option<String>,
    /// Whether it gets a secret.
    pub confidential: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
pub struct AppEntry {
    pub id: String,
    pub issuer: String,
    #[serde(flatten)]
    pub settings: AppSettings,
    pub has_secret: bool,
    /// Given once, when the app is made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
    pub paused: bool,
    pub pause_reason: Option<String>,
    pub in_file: bool,
    /// The keys that this caller cannot change.
    pub locked: Vec<String>,
    pub created_at: i64,
    pub updated_at: i64,
}

#[derive(Serialize, JsonSchema)]
pub struct AppSecret {
    /// Given once.
    pub secret: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct Pausing {
    pub paused: bool,
    pub reason: Option<String>,
}

/// Formats a duration in the largest unit that divides it evenly, such as `10m`.
pub fn format_duration(duration: Duration) -> String {
    let seconds = duration.as_secs();
    let (size, unit) = [(86_400, 'd'), (3600, 'h'), (60, 'm')]
        .into_iter()
        .find(|(size, _)| seconds > 0 && seconds.is_multiple_of(*size))
        .unwrap_or((1, 's'));
    format!("{}{unit}", seconds / size)
}
