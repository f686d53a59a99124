//! What an app gets for a user: an authorization code, then a grant with its chain of refresh tokens.

mod authorization_code;
mod refresh;
mod rotations;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use authorization_code::CodeExchange;

use crate::{
    Fault,
    ambient::Timestamp,
    apps::Door,
    keys::SigningKey,
    login::{GateRefusal, gate::Authenticated},
    secrets::Secret,
    storage::entities::grant,
    users::Address,
};

/// What an app asked for when it sent the user here.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AuthorizationRequest {
    pub door: Door,
    pub redirect_uri: String,
    pub code_challenge: String,
    pub state: String,
    pub language: Option<String>,
    pub locale: Option<String>,
}

/// What a code or a grant was given for.
#[derive(Serialize, Deserialize)]
pub struct Terms {
    pub request: AuthorizationRequest,
    pub address: Address,
}

/// The two secrets in a refresh token. How they are written down is the door's business.
pub struct RefreshToken {
    /// The same in every token of a grant, so that an old token can be told from a made-up one.
    pub handle: Secret,
    pub secret: Secret,
}

#[derive(Debug)]
pub enum GrantRefusal {
    /// Unknown, expired, used, ended, or another app's.
    Invalid,
    RedirectMismatch,
    WrongVerifier,
    /// The refresh token was replaced by a newer one.
    Rotated,
    Gate(GateRefusal),
}

/// The permission to sign one set of a user's tokens, with the facts for their claims.
pub struct Issuance {
    key: Arc<SigningKey>,
    pub terms: Terms,
    pub issued_at: Timestamp,
    pub access_expires_at: Timestamp,
    pub refresh_token: RefreshToken,
    pub refresh_issued_at: Timestamp,
    pub refresh_expires_at: Timestamp,
}

impl Issuance {
    fn new(
        authenticated: &Authenticated,
        key: Arc<SigningKey>,
        grant: &grant::Model,
        refresh_token: RefreshToken,
        now: Timestamp,
    ) -> Result<Self, Fault> {
        Ok(Self {
            key,
            terms: serde_json::from_str(&grant.terms)?,
            issued_at: now,
            access_expires_at: now + authenticated.app().access_token_lifetime,
            refresh_token,
            refresh_issued_at: grant.refreshed_at,
            refresh_expires_at: grant.expires_at,
        })
    }

    pub fn sign(&self, claims: &impl Serialize) -> Result<String, Fault> {
        self.key.sign(claims)
    }
}

/// Tokens state their expiry in whole seconds, and the grant must end at that same moment.
fn grant_expiry(authenticated: &Authenticated, now: Timestamp) -> Timestamp {
    Timestamp::from_seconds(now.seconds()) + authenticated.app().refresh_token_lifetime
}
