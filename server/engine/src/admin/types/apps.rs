//! App types of the management API. Field names match the keys in the settings file.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::records::apps::AppSettings;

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
    /// A setting that may not be what was meant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
    pub created_at: i64,
    pub updated_at: i64,
}

#[derive(Serialize, JsonSchema)]
pub struct AppSecret {
    /// Given once.
    pub secret: String,
    /// Set if the app can be used without this secret through an API that it has by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Pausing {
    pub paused: bool,
    pub reason: Option<String>,
}
