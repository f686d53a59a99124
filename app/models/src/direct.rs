//! Requests that the Butterbase, AuthOS and Keymaster APIs have in common.

use serde::Deserialize;

use crate::account::DisplayName;

#[derive(Deserialize)]
pub struct Credentials {
    pub email: String,
    pub password: String,
}

#[derive(Deserialize)]
pub struct SignUp {
    pub email: String,
    pub password: String,
    pub display_name: Option<DisplayName>,
}

#[derive(Deserialize)]
pub struct Recipient {
    pub email: String,
}

#[derive(Deserialize)]
pub struct Refresh {
    pub refresh_token: String,
}
