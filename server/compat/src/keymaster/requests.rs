//! Requests of the Keymaster API.

use postern_engine::admin::types::Label;
use postern_models::{EmailAddress, account::DisplayName};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Deserialize, JsonSchema)]
pub struct AppId {
    pub app_id: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct SecondFactor {
    pub totp_session: String,
    pub code: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct InviteAcceptance {
    pub invite_code: String,
    pub email: Option<String>,
    pub display_name: Option<DisplayName>,
    pub password: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct PendingIdentity {
    pub oauth_token: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct Reset {
    pub token: String,
    pub password: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct LoginQuery {
    pub redirect_uri: Option<String>,
    pub prompt: Option<String>,
    pub error: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Verification {
    pub token: String,
    pub audience: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct ServiceRequest {
    pub grant_type: Option<String>,
    pub client_id: Option<String>,
    pub client_secret: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct InviteOrder {
    pub app_id: Option<String>,
    pub email: Option<EmailAddress>,
    #[serde(default)]
    pub roles: Vec<Label>,
    #[serde(alias = "max_uses")]
    pub uses: Option<u32>,
    pub expires_in: Option<u32>,
}
