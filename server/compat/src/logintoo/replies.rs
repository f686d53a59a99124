use schemars::JsonSchema;
use serde::Serialize;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct LogintooStatus {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status_code: Option<u16>,
    pub status_message: &'static str,
}

/// In place of the redirect, for a caller that accepts JSON.
#[derive(Serialize, JsonSchema)]
pub struct Location {
    pub location: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum LogintooError {
    Field {
        message: String,
        error: &'static str,
    },
    Refused {
        #[serde(rename = "statusMessage")]
        status_message: String,
        error: &'static str,
        error_description: String,
    },
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "LogintooTokenReply")]
pub struct TokenReply {
    #[serde(rename = "statusMessage")]
    pub status_message: String,
    pub access_token: String,
    pub token_type: String,
    pub expires_in: i64,
    pub refresh_token: String,
    pub exp: i64,
    pub rt_exp: i64,
    pub state: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub locale: Option<String>,
}
