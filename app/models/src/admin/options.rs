//! An organization's own settings: domains, branding, SMTP, risk rules and providers.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{BrandColor, account::DisplayName, provider::ProviderKind};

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

/// For those of its apps that have none of their own.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Branding {
    pub logo: Option<String>,
    pub color: Option<BrandColor>,
    pub support_email: Option<String>,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Smtp {
    /// A reply has it without the password.
    pub url: String,
    pub from: String,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RiskRules {
    pub step_up_score: u32,
    pub block_score: Option<u32>,
    pub log_only: bool,
    pub new_device_score: u32,
    pub impossible_travel_score: u32,
    pub velocity_score: u32,
    /// Failures from one IP address add to the risk score once they exceed this number.
    pub velocity_threshold: u32,
}

impl RiskRules {
    pub const HIGHEST_SCORE: u32 = 1000;
    pub const HIGHEST_VELOCITY: u32 = 10_000;
}

impl Default for RiskRules {
    fn default() -> Self {
        Self {
            step_up_score: 30,
            block_score: None,
            log_only: false,
            new_device_score: 20,
            impossible_travel_score: 50,
            velocity_score: 30,
            velocity_threshold: 10,
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ProviderSettings {
    /// Unset, it is the built-in one of the entry's name.
    pub kind: Option<ProviderKind>,
    pub name: Option<DisplayName>,
    pub enabled: Option<bool>,
    pub client_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_secret: Option<String>,
    pub issuer: Option<String>,
    pub authorization_url: Option<String>,
    pub token_url: Option<String>,
    pub userinfo_url: Option<String>,
    pub jwks_url: Option<String>,
    pub scopes: Option<Vec<String>>,
    /// The URL of a SAML provider's.
    pub metadata: Option<String>,
    pub team_id: Option<String>,
    pub key_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub private_key: Option<String>,
    #[serde(default)]
    pub domains: Vec<String>,
    /// What is registered at the provider. Only a note: the callback is always built from the issuer.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub redirect_uris: Vec<String>,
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
