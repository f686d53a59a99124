//! Server status: sign-in counts, the mail queue and signing keys.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Label;
use crate::records::{keys::KeyState, mailer::MailQueue};

#[derive(Deserialize, JsonSchema)]
pub struct OverviewQuery {
    /// Without it, all apps that the caller manages.
    pub app: Option<Label>,
}

#[derive(Serialize, JsonSchema)]
pub struct Overview {
    /// The start of the first and of the last day that is counted, in UTC.
    pub first_day: i64,
    pub last_day: i64,
    pub counts: Vec<DayCount>,
    /// These two are for the operator.
    pub users: Option<u64>,
    pub mail: Option<MailQueue>,
}

#[derive(Serialize, JsonSchema)]
pub struct DayCount {
    pub day: i64,
    pub method: String,
    pub success: bool,
    pub count: i64,
}

#[derive(Serialize, JsonSchema)]
pub struct SigningKey {
    pub kid: String,
    pub alg: String,
    pub state: KeyState,
    pub created_at: i64,
    pub signs_from: i64,
    /// `None` until the key has a successor.
    pub published_until: Option<i64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct KeyRotation {
    /// For a leaked key: sign with new keys at once, and delete the old ones.
    pub now: Option<bool>,
}
