use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use crate::direct::replies::Tokens;

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum AuthosLogin {
    Tokens(Tokens),
    SecondFactor {
        access_token: String,
        refresh_token: &'static str,
        expires_in: i64,
        mfa_required: bool,
    },
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum LinkLogin {
    Tokens(Tokens),
    SecondFactor { requires_mfa: bool, preauth_token: String, message: &'static str },
}

#[derive(Serialize, JsonSchema)]
pub struct PasskeyLogin {
    #[serde(flatten)]
    pub tokens: Tokens,
    pub token: String,
    pub user_id: String,
    pub device_trust_token: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct PasskeyChallenge {
    pub challenge_id: String,
    /// WebAuthn's.
    pub options: Value,
}

#[derive(Serialize, JsonSchema)]
pub struct PasskeyAdded {
    pub success: bool,
    pub passkey_id: Option<String>,
}

/// What makes a token a platform owner's, an organization's or a service's.
#[derive(Serialize, JsonSchema)]
pub struct Entitlements {
    pub is_platform_owner: bool,
    pub org: Option<String>,
    pub service: Option<String>,
    pub plan: Option<String>,
    pub features: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct AuthosUser {
    pub id: String,
    pub email: String,
    pub created_at: String,
    pub permissions: Vec<String>,
    #[serde(flatten)]
    pub entitlements: Entitlements,
}

#[derive(Serialize, JsonSchema)]
pub struct Subscription {
    pub service: Option<String>,
    pub plan: String,
    pub features: Vec<String>,
    pub status: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct MfaState {
    pub enabled: bool,
    pub has_backup_codes: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct MfaKey {
    pub secret: String,
    pub qr_code_svg: String,
    pub qr_code_uri: String,
}

#[derive(Serialize, JsonSchema)]
pub struct BackupCodes {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub enabled: Option<bool>,
    pub backup_codes: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct MfaOff {
    pub success: bool,
    pub message: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct DeviceCodes {
    pub device_code: String,
    pub user_code: String,
    pub verification_uri: String,
    pub expires_in: u64,
    pub interval: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct WaitingDevice {
    pub org_slug: Option<String>,
    pub service_slug: String,
    pub available_providers: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct RiskSettings {
    pub enforcement_mode: &'static str,
    pub low_threshold: u32,
    pub medium_threshold: Option<u32>,
    pub new_device_score: u32,
    pub impossible_travel_score: u32,
    pub velocity_score: u32,
    pub velocity_threshold: u32,
}

#[derive(Serialize, JsonSchema)]
pub struct AuthosError {
    pub error: String,
    pub error_code: &'static str,
    pub timestamp: String,
    /// The hosted page of a step that this API lacks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
}
