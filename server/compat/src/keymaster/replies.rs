use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use crate::direct::replies::Tokens;

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum KeymasterLogin {
    Tokens(Tokens),
    SecondFactor { status: &'static str, totp_session: String },
}

#[derive(Serialize, JsonSchema)]
pub struct Status {
    pub status: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct Detail {
    pub detail: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct NextPage {
    pub redirect: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Verdict {
    Valid { valid: bool, claims: Value },
    Invalid { valid: bool, error: String },
}

#[derive(Serialize, JsonSchema)]
pub struct ServiceToken {
    pub access_token: String,
    pub token_type: &'static str,
    pub expires_in: u64,
    pub scope: String,
}

#[derive(Serialize, JsonSchema)]
pub struct KeymasterDiscovery {
    pub issuer: String,
    pub jwks_uri: String,
    pub token_endpoint: String,
    pub grant_types_supported: [&'static str; 1],
    pub subject_types_supported: [&'static str; 1],
    pub id_token_signing_alg_values_supported: [&'static str; 1],
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum KeymasterError {
    TooMany { error: &'static str, detail: String, retry_after: Option<u64> },
    Refused { detail: KeymasterProblem },
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum KeymasterProblem {
    Text(String),
    SetUp { error: &'static str, message: String, setup_url: String },
    Verify { error: &'static str, message: String, url: String },
}
