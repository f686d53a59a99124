//! An organization's own settings: domains, branding, SMTP, risk rules and providers.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::records::providers::ProviderSettings;

#[derive(Serialize, JsonSchema)]
pub struct Domain {
    pub name: String,
    pub approved: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DomainChange {
    pub approved: Option<bool>,
}

/// A provider without its secrets.
#[derive(Serialize, JsonSchema)]
pub struct ProviderEntry {
    pub id: String,
    /// What apps list it as.
    pub provider: String,
    /// It is written in the settings file, and cannot be changed here.
    pub in_file: bool,
    /// What to register at the provider.
    pub callback_url: String,
    pub created_at: i64,
    #[serde(flatten)]
    pub settings: ProviderSettings,
}
