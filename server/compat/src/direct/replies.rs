//! Response bodies of the APIs. Timestamps in strings are RFC 3339.

use schemars::JsonSchema;
use serde::Serialize;

#[derive(Serialize, JsonSchema)]
pub(crate) struct Message {
    pub message: &'static str,
}

/// Of the three APIs that answer a sign-in with tokens.
#[derive(Serialize, JsonSchema)]
pub struct Tokens {
    pub access_token: String,
    pub refresh_token: String,
    pub token_type: &'static str,
    pub expires_in: i64,
}
