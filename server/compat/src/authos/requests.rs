//! Requests of the AuthOS API. The serde aliases are the field names that its SDK sends.

use postern_models::account::DisplayName;
use schemars::JsonSchema;
use serde::Deserialize;

/// Which organization and service a request is about, if any.
#[derive(Deserialize, JsonSchema)]
pub struct Context {
    #[serde(alias = "orgSlug", alias = "org")]
    pub org_slug: Option<String>,
    #[serde(alias = "serviceSlug", alias = "service")]
    pub service_slug: Option<String>,
    pub redirect_uri: Option<String>,
    pub user_code: Option<String>,
    pub saml_state: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Reset {
    pub token: String,
    pub new_password: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct PasswordChange {
    pub current_password: String,
    pub new_password: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct SecondFactor {
    pub preauth_token: String,
    pub code: String,
    pub device_code_id: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct SetupCode {
    pub code: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct PasskeyName {
    pub name: Option<DisplayName>,
}

#[derive(Deserialize, JsonSchema)]
pub struct PasskeyAnswer {
    pub challenge_id: String,
    pub credential: serde_json::Value,
}

#[derive(Deserialize, JsonSchema)]
pub struct DeviceRequest {
    pub client_id: String,
    pub org: String,
    pub service: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct ShownCode {
    pub user_code: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct DevicePoll {
    pub client_id: String,
    pub device_code: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Enforcement {
    LogOnly,
    Enforce,
}

#[derive(Deserialize, JsonSchema)]
pub struct RiskChange {
    pub enforcement_mode: Option<Enforcement>,
    pub low_threshold: Option<u32>,
    /// A null turns blocking off.
    #[serde(default, deserialize_with = "postern_engine::admin::types::present")]
    pub medium_threshold: Option<Option<u32>>,
    pub new_device_score: Option<u32>,
    pub impossible_travel_score: Option<u32>,
    pub velocity_score: Option<u32>,
    pub velocity_threshold: Option<u32>,
}
