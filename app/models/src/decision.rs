//! The consent page and the device page.

use serde::{Deserialize, Serialize};

/// The query of `/device`.
#[derive(Deserialize)]
pub struct DeviceQuery {
    pub user_code: Option<String>,
    pub decided: Option<Decision>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Decision {
    Approve,
    Deny,
}

/// An approve or deny form. `user` is the user it was rendered for, since another tab may have
/// switched accounts.
#[derive(Deserialize)]
pub struct DecisionForm {
    pub decision: Decision,
    pub user: String,
}
