use aws_lc_rs::{
    encoding::AsDer,
    rand::SystemRandom,
    rsa::{KeyPair, KeySize},
    signature::{KeyPair as _, RSA_PKCS1_SHA256},
};
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::json;

use crate::{Fault, secrets::base64url};

/// The public half of a key, as RFC 7517 writes it.
#[derive(Clone, Serialize)]
pub struct Jwk {
    kty: &'static str,
    r#use: &'static str,
    alg: &'static str,
    pub(super) kid: String,
    n: String,
    e: String,
}

/// A parsed key. `jsonwebtoken::encode` would parse it again for each token, at four times the cost.
pub(crate) struct SigningKey {
    pair: KeyPair,
    verifier: DecodingKey,
    pub(super) jwk: Jwk,
}

impl SigningKey {
    pub(super) const ALGORITHM: &str = "RS256";

    pub(super) fn generate_pkcs8() -> Result<Vec<u8>, Fault> {
        Ok(KeyPair::generate(KeySize::Rsa2048)?.as_der()?.as_ref().to_vec())
    }

    pub(super) fn parse(id: String, pkcs8: &[u8]) -> Result<Self, Fault> {
        let pair = KeyPair::from_pkcs8(pkcs8)
            .map_err(|error| Fault::Internal(format!("signing key {id}: {error}")))?;
        let (modulus, exponent) = (pair.public_key().modulus(), pair.public_key().exponent());
        let (n, e) =
            (modulus.big_endian_without_leading_zero(), exponent.big_endian_without_leading_zero());
        Ok(Self {
            verifier: DecodingKey::from_rsa_raw_components(n, e),
            jwk: Jwk {
                kty: "RSA",
                r#use: "sig",
                alg: Self::ALGORITHM,
                kid: id,
                n: base64url(n),
                e: base64url(e),
            },
            pair,
        })
    }

    pub(crate) fn sign(&self, claims: &impl Serialize) -> Result<String, Fault> {
        let header = json!({ "alg": self.jwk.alg, "kid": self.jwk.kid, "typ": "JWT" });
        let message =
            format!("{}.{}", base64url(header.to_string()), base64url(serde_json::to_vec(claims)?));
        let mut signature = vec![0; self.pair.public_modulus_len()];
        self.pair.sign(
            &RSA_PKCS1_SHA256,
            &SystemRandom::new(),
            message.as_bytes(),
            &mut signature,
        )?;
        Ok(format!("{message}.{}", base64url(signature)))
    }

    pub(super) fn verify<Claims: DeserializeOwned>(
        &self,
        token: &str,
        issuer: &str,
    ) -> Option<Claims> {
        let mut validation = Validation::new(Algorithm::RS256);
        validation.set_issuer(&[issuer]);
        validation.set_required_spec_claims(&["iss"]);
        // jsonwebtoken would read the system's clock, not the injected one.
        validation.validate_exp = false;
        validation.validate_aud = false;
        jsonwebtoken::decode(token, &self.verifier, &validation).ok().map(|token| token.claims)
    }
}
