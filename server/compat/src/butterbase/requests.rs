//! Requests of the Butterbase API. The serde aliases are the field names that its SDK sends.

use postern_engine::admin::types::ExternalUserId;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Deserialize, JsonSchema)]
pub struct MailedCode {
    pub email: String,
    #[serde(alias = "token")]
    pub code: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct NewPassword {
    #[serde(alias = "newPassword")]
    pub new_password: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct ProviderQuery {
    pub redirect_to: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Cors {
    #[serde(alias = "allowedOrigins")]
    pub allowed_origins: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Lifetimes {
    pub access_token_ttl: Option<String>,
    pub refresh_token_ttl_days: Option<u32>,
}

#[derive(Deserialize, JsonSchema)]
pub struct ProviderName {
    pub provider: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct ProviderConfig {
    pub client_id: Option<String>,
    pub client_secret: Option<String>,
    pub redirect_uris: Option<Vec<String>>,
    pub scopes: Option<Vec<String>>,
    pub authorization_url: Option<String>,
    pub token_url: Option<String>,
    pub userinfo_url: Option<String>,
    pub enabled: Option<bool>,
    pub provider_metadata: Option<AppleMetadata>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AppleMetadata {
    pub team_id: Option<String>,
    pub key_id: Option<String>,
    pub private_key: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct AuditFilter {
    pub user_id: Option<ExternalUserId>,
    pub actor_id: Option<ExternalUserId>,
    pub resource_id: Option<ExternalUserId>,
    pub event_type: Option<String>,
    pub category: Option<String>,
    pub action: Option<String>,
    pub resource_type: Option<String>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub limit: Option<String>,
    pub offset: Option<String>,
}
