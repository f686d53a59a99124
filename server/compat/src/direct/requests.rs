//! Requests that the Butterbase, AuthOS and Keymaster APIs have in common.

use postern_models::account::DisplayName;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Credentials {
    pub email: String,
    pub password: String,
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct SignUp {
    pub email: String,
    pub password: String,
    pub display_name: Option<DisplayName>,
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Recipient {
    pub email: String,
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Refresh {
    pub refresh_token: String,
}
