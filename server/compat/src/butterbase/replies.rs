use postern_protocols::oauth::replies::ControlProblem;
use schemars::JsonSchema;
use serde::Serialize;

use crate::direct::replies::Tokens;

#[derive(Serialize, JsonSchema)]
pub struct AppUser {
    pub id: String,
    pub email: String,
    pub email_verified: bool,
    pub display_name: Option<String>,
    pub avatar_url: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct ButterbaseLogin {
    #[serde(flatten)]
    pub tokens: Tokens,
    pub user: AppUser,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<&'static str>,
}

#[derive(Serialize, JsonSchema)]
pub struct Profile {
    #[serde(flatten)]
    pub user: AppUser,
    pub provider: String,
    pub created_at: String,
    pub last_sign_in_at: String,
}

#[derive(Serialize, JsonSchema)]
pub struct AppConfig {
    pub id: String,
    pub name: String,
    pub allowed_origins: Vec<String>,
    pub jwt_config: JwtConfig,
    pub paused: bool,
    pub created_at: String,
    pub updated_at: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct JwtConfig {
    pub access_token_ttl: String,
    pub refresh_token_ttl_days: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct CorsChanged {
    pub message: &'static str,
    pub app_id: String,
    pub allowed_origins: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct JwtChanged {
    pub message: &'static str,
    pub app_id: String,
    pub jwt_config: JwtConfig,
}

#[derive(Serialize, JsonSchema)]
pub struct PauseChanged {
    pub message: &'static str,
    pub app_id: String,
    pub paused: bool,
    pub paused_at: Option<String>,
    pub paused_reason: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct OauthConfig {
    pub id: String,
    pub app_id: String,
    pub provider: String,
    pub client_id: Option<String>,
    pub redirect_uris: Vec<String>,
    pub scopes: Vec<String>,
    pub authorization_url: Option<String>,
    pub token_url: Option<String>,
    pub userinfo_url: Option<String>,
    pub enabled: Option<bool>,
    pub provider_metadata: Option<AppleSigner>,
    pub created_at: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AppleSigner {
    pub team_id: String,
    pub key_id: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct OauthConfigs {
    pub configs: Vec<OauthConfig>,
}

#[derive(Serialize, JsonSchema)]
pub struct OauthChanged {
    pub message: &'static str,
    pub config: OauthConfig,
}

#[derive(Serialize, JsonSchema)]
pub struct OauthDeleted {
    pub message: &'static str,
    pub provider: String,
}

#[derive(Serialize, JsonSchema)]
pub struct AuditLogs {
    pub logs: Vec<AuditLog>,
    pub total: u64,
    pub limit: u64,
    pub offset: u64,
    #[serde(rename = "nextOffset")]
    pub next_offset: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
pub struct AuditLog {
    pub id: String,
    pub app_id: Option<String>,
    pub category: &'static str,
    pub event_type: &'static str,
    pub action: &'static str,
    pub resource_type: &'static str,
    pub resource_id: Option<String>,
    pub actor_type: &'static str,
    pub actor_id: Option<String>,
    pub event_data: EventData,
    pub ip_address: Option<String>,
    pub user_agent: Option<String>,
    pub success: bool,
    pub error_message: Option<String>,
    pub correlation_id: Option<String>,
    pub created_at: String,
}

#[derive(Serialize, JsonSchema)]
pub struct EventData {
    pub email: Option<String>,
    pub detail: Option<String>,
}

/// An error from the routes under `/auth`.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum ButterbaseError {
    Refused {
        error: String,
        #[serde(skip_serializing_if = "Option::is_none")]
        details: Option<ErrorDetails>,
    },
    TooMany(ControlError),
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum ErrorDetails {
    Problems(Vec<String>),
    /// The hosted page of a step that this API lacks.
    Step {
        url: String,
    },
}

/// An error from the routes under `/v1`.
#[derive(Serialize, JsonSchema)]
pub struct ControlError {
    pub error: ControlProblem,
}
