//! Apple takes no fixed secret, but a token signed with the developer's key.

use std::time::Duration;

use base64::{Engine as _, prelude::BASE64_STANDARD};
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use postern_models::Invalid;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::base::{clock::Timestamp, secrets::Secret};

const LIFETIME: Duration = Duration::from_mins(5);

#[derive(Clone, Serialize, Deserialize)]
pub struct AppleKey {
    team_id: String,
    key_id: String,
    pkcs8: Vec<u8>,
}

impl AppleKey {
    /// `pem` is the text of the `.p8` file. Its line breaks may be written as `\n`.
    pub fn new(team_id: String, key_id: String, pem: &str) -> Result<Self, Invalid> {
        let body: String = pem
            .replace("\\n", "")
            .split("-----")
            .filter(|part| !part.contains("PRIVATE KEY"))
            .flat_map(str::split_whitespace)
            .collect();
        let key = Self { team_id, key_id, pkcs8: BASE64_STANDARD.decode(body).unwrap_or_default() };
        key.sign("", Timestamp::from_seconds(0))
            .map(|_| key)
            .map_err(|_| Invalid("must be the text of Apple's .p8 file: a P-256 key in PKCS #8"))
    }

    pub(crate) fn sign(&self, client_id: &str, now: Timestamp) -> Result<Secret, String> {
        let header = Header { kid: Some(self.key_id.clone()), ..Header::new(Algorithm::ES256) };
        let claims = json!({ "iss": self.team_id, "sub": client_id, "aud": "https://appleid.apple.com", "iat": now.seconds(), "exp": (now + LIFETIME).seconds() });
        jsonwebtoken::encode(&header, &claims, &EncodingKey::from_ec_der(&self.pkcs8))
            .map(Secret::from)
            .map_err(|error| format!("cannot sign the client secret: {error}"))
    }
}
