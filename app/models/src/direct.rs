//! Requests that the Butterbase, AuthOS and Keymaster APIs have in common.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::account::DisplayName;

#[derive(Deserialize, JsonSchema)]
pub struct Credentials {
    pub email: String,
    pub password: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct SignUp {
    pub email: String,
    pub password: String,
    pub display_name: Option<DisplayName>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Recipient {
    pub email: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct Refresh {
    pub refresh_token: String,
}
