//! Requests of the Authagonal API. A missing field has an error of its own there, so all are optional.

use serde::Deserialize;

use crate::{account::DisplayName, oidc::Decision};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Credentials {
    pub email: Option<String>,
    pub password: Option<String>,
    pub first_name: Option<DisplayName>,
    pub last_name: Option<DisplayName>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TokenFields {
    pub token: Option<String>,
    pub new_password: Option<String>,
}

#[derive(Deserialize)]
pub struct DeviceApproval {
    #[serde(alias = "userCode")]
    pub user_code: Option<String>,
}

#[derive(Deserialize)]
pub struct ConsentQuery {
    pub client_id: Option<String>,
    pub scope: Option<String>,
}

/// The document has `allow`; the original's own login page sends `decision`.
#[derive(Deserialize)]
pub struct ConsentAnswer {
    pub allow: Option<bool>,
    pub decision: Option<ConsentDecision>,
}

#[derive(Clone, Copy, Deserialize)]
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
