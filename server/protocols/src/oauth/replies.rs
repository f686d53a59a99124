use schemars::JsonSchema;
use serde::Serialize;

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum OidcError {
    Refused {
        error: &'static str,
        error_description: String,
    },
    /// In the form that Butterbase's contract has for it.
    Paused {
        code: &'static str,
        error: ControlProblem,
    },
}

#[derive(Serialize, JsonSchema)]
pub struct TokenReply {
    pub access_token: String,
    pub token_type: String,
    pub expires_in: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refresh_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id_token: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct DeviceReply {
    pub device_code: String,
    pub user_code: String,
    pub verification_uri: String,
    pub verification_uri_complete: String,
    pub expires_in: u64,
    pub interval: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct ControlProblem {
    pub code: &'static str,
    pub message: String,
    pub remediation: &'static str,
}
