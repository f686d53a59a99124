//! What the doors answer. Times in text are RFC 3339.

pub mod authagonal;
pub mod authos;
pub mod butterbase;
pub mod keymaster;
pub mod logintoo;
pub mod oidc;

use schemars::JsonSchema;
use serde::Serialize;

#[derive(Serialize, JsonSchema)]
pub struct Message {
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
