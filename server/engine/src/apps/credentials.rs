//! Client authentication, with a client secret or with a JWT signed by the app's private key.

use std::{str::FromStr, sync::Arc, time::Duration};

use jsonwebtoken::{
    AlgorithmFamily, DecodingKey, Validation,
    jwk::{Jwk, JwkSet},
};
use postern_models::Invalid;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Api, App};
use crate::{Engine, Outcome, ambient::Timestamp, secrets::Secret, tokens::Spent};

/// The allowed clock skew between an app and this server.
pub(crate) const CLOCK_TOLERANCE: Duration = Duration::from_secs(30);
/// The maximum lifetime of a client assertion. It is limited because each `jti` is stored until the
/// assertion expires.
const LONGEST_ASSERTION: Duration = Duration::from_hours(1);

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

pub enum Credential {
    None,
    /// The possible decodings of the secret that the client sent. Any one of them may match.
    Secret(Vec<Secret>),
    Assertion {
        jwt: Secret,
        audiences: Vec<String>,
    },
}

#[derive(Debug, thiserror::Error)]
pub enum ClientRefusal {
    #[error("The client is unknown, or its secret or signature is wrong.")]
    EmailUnverified,
    #[error("This client must authenticate, with its secret or with private_key_jwt.")]
    NoCredential,
    #[error("The client_assertion {0}.")]
    Assertion(String),
}

impl Engine {
    pub async fn authenticate_app(
        &self,
        api: Api,
        id: &str,
        credential: Credential,
    ) -> Outcome<Arc<App>, ClientRefusal> {
        let Some(app) = self.app(api, id).await? else {
            return Ok(Err(ClientRefusal::EmailUnverified));
        };
        let verdict = match credential {
            Credential::None => {
                app.credentials.is_public().then_some(()).ok_or(ClientRefusal::NoCredential)
            }
            // Comparing hashes means that the timing reveals nothing about the secret.
            Credential::Secret(readings) => {
                let matches = readings
                    .iter()
                    .any(|secret| app.credentials.secret_hash == Some(secret.hash()));
                matches.then_some(()).ok_or(ClientRefusal::EmailUnverified)
            }
            Credential::Assertion { jwt, audiences } => {
                self.check_assertion(&app, &jwt, &audiences).await?
            }
        };
        Ok(verdict.map(|()| app))
    }

    async fn check_assertion(
        &self,
        app: &App,
        jwt: &Secret,
        audiences: &[String],
    ) -> Outcome<(), ClientRefusal> {
        let Some(claims) = app.credentials.keys.as_ref().and_then(|keys| keys.verify(jwt.expose()))
        else {
            return Ok(Err(ClientRefusal::EmailUnverified));
        };
        let (id, expiry) = match check_claims(&claims, &app.id, audiences, self.now()) {
            Ok(checked) => checked,
            Err(problem) => return Ok(Err(ClientRefusal::Assertion(problem))),
        };
        let is_fresh = self
            .spend(self.database.writer(), Spent::Assertion, &app.id, id, expiry + CLOCK_TOLERANCE)
            .await?;
        Ok(is_fresh
            .then_some(())
            .ok_or(ClientRefusal::Assertion("was used before; give each one a new jti".to_owned())))
    }
}

impl ClientKeys {
    fn verify(&self, jwt: &str) -> Option<Value> {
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

/// Validates a client assertion's claims (RFC 7523, section 3), and returns its `jti` and expiry.
fn check_claims<'a>(
    claims: &'a Value,
    app_id: &str,
    audiences: &[String],
    now: Timestamp,
) -> Result<(&'a str, Timestamp), String> {
    if claims["iss"] != app_id || claims["sub"] != app_id {
        return Err("must have the client_id as its iss and sub".to_owned());
    }
    let named =
        claims["aud"].as_array().map_or(std::slice::from_ref(&claims["aud"]), Vec::as_slice);
    if !named.iter().any(|audience| audiences.iter().any(|ours| audience == ours)) {
        return Err(format!("must have one of these as its aud: {}", audiences.join(", ")));
    }
    if let Some(name) =
        ["iat", "nbf"].into_iter().find(|name| !claims[name].is_null() && !claims[name].is_number())
    {
        return Err(format!("must have a number as its {name}"));
    }
    let time =
        |name: &str| claims[name].as_f64().map(|seconds| Timestamp::from_seconds(seconds as i64));
    for (name, start) in ["iat", "nbf"].into_iter().filter_map(|name| Some((name, time(name)?))) {
        if start > now + CLOCK_TOLERANCE {
            return Err(format!(
                "has an {name} that is {} s ahead of the server's clock",
                start.since(now).as_secs()
            ));
        }
    }
    let expiry = time("exp").ok_or("must have an exp")?;
    if expiry + CLOCK_TOLERANCE <= now {
        return Err(format!("expired {} s ago by the server's clock", now.since(expiry).as_secs()));
    }
    if expiry > now + LONGEST_ASSERTION + CLOCK_TOLERANCE {
        return Err("must expire within an hour".to_owned());
    }
    Ok((claims["jti"].as_str().filter(|id| !id.is_empty()).ok_or("must have a jti")?, expiry))
}
