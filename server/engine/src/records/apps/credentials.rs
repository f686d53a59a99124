//! Client authentication, with a client secret or with a JWT signed by the app's private key.

use std::{fmt::Debug, str::FromStr, time::Duration};

use jsonwebtoken::{
    AlgorithmFamily, DecodingKey, Validation,
    jwk::{Jwk, JwkSet},
};
use postern_models::Invalid;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The allowed clock skew between an app and this server.
pub(crate) const CLOCK_TOLERANCE: Duration = Duration::from_secs(30);

/// An app's client credentials. An app with neither a secret nor keys is a public client.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Credentials {
    pub secret_hash: Option<String>,
    pub keys: Option<ClientKeys>,
}

impl Credentials {
    pub fn is_public(&self) -> bool {
        self.secret_hash.is_none() && self.keys.is_none()
    }
}

/// An app's public keys.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ClientKeys(JwkSet);

impl FromStr for ClientKeys {
    type Err = Invalid;

    fn from_str(json: &str) -> Result<Self, Invalid> {
        const FORM: Invalid = Invalid(
            r#"must be a JSON Web Key Set of RSA, EC or Ed25519 keys, such as {"keys": [{"kty": …}]}"#,
        );
        let set: Value = serde_json::from_str(json).map_err(|_| FORM)?;
        if set["keys"].as_array().ok_or(FORM)?.iter().any(|key| key.get("d").is_some()) {
            return Err(Invalid("must hold only public keys; the private key stays with the app"));
        }
        let set: JwkSet = serde_json::from_value(set).map_err(|_| FORM)?;
        let is_usable =
            |key| DecodingKey::from_jwk(key).is_ok_and(|key| key.family() != AlgorithmFamily::Hmac);
        (!set.keys.is_empty() && set.keys.iter().all(is_usable))
            .then(|| Self(set.clone()))
            .ok_or(FORM)
    }
}

impl ClientKeys {
    pub(crate) fn verify(&self, jwt: &str) -> Option<Value> {
        self.0.keys.iter().find_map(|key| verify_with(key, jwt))
    }
}

/// Returns the JWT's claims if `key` verifies its signature. The claims themselves are not
/// validated.
pub(crate) fn verify_with(key: &Jwk, jwt: &str) -> Option<Value> {
    let header = jsonwebtoken::decode_header(jwt).ok()?;
    let mut validation = Validation::new(header.alg);
    validation.required_spec_claims.clear();
    (validation.validate_exp, validation.validate_aud) = (false, false);
    let is_named =
        header.kid.is_none() || key.common.key_id.is_none() || key.common.key_id == header.kid;
    let fits = |key: &DecodingKey| {
        is_named && key.family() == header.alg.family() && key.family() != AlgorithmFamily::Hmac
    };
    jsonwebtoken::decode(jwt, &DecodingKey::from_jwk(key).ok().filter(fits)?, &validation)
        .ok()
        .map(|token| token.claims)
}
