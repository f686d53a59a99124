//! Requests of the Authagonal API. Fields are optional because the API has a specific error for
//! each missing one.

use postern_models::{account::DisplayName, decision::Decision};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Credentials {
    pub email: Option<String>,
    pub password: Option<String>,
    pub first_name: Option<DisplayName>,
    pub last_name: Option<DisplayName>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TokenFields {
    pub token: Option<String>,
    pub new_password: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct TokenQuery {
    pub token: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct SsoQuery {
    #[schemars(required)]
    pub email: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct DeviceApproval {
    #[serde(alias = "userCode")]
    pub user_code: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct ConsentQuery {
    pub client_id: Option<String>,
    pub scope: Option<String>,
}

/// The document has `allow`; the original's own login page sends `decision`.
#[derive(Deserialize, JsonSchema)]
pub struct ConsentAnswer {
    #[serde(rename = "clientId")]
    pub client_id: Option<String>,
    pub allow: Option<bool>,
    pub decision: Option<ConsentDecision>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ConsentDecision {
    #[serde(alias = "approve")]
    Allow,
    Deny,
}

impl ConsentAnswer {
    pub fn verdict(&self) -> Option<Decision> {
        let allows = self
            .decision
            .map(|decision| matches!(decision, ConsentDecision::Allow))
            .or(self.allow)?;
        Some(if allows { Decision::Approve } else { Decision::Deny })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct MfaAnswer {
    pub challenge_id: Option<String>,
    pub method: Option<String>,
    pub code: Option<String>,
    pub assertion: Option<serde_json::Value>,
    pub remember_device: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct MfaConfirmation {
    pub setup_token: Option<String>,
    pub code: Option<String>,
    pub attestation_response: Option<serde_json::Value>,
    pub name: Option<DisplayName>,
}
