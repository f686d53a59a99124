//! A private key that signs JWTs, and its public JWK.

use std::fmt::Debug;

use aws_lc_rs::{
    encoding::AsDer,
    rand::SystemRandom,
    rsa::KeySize,
    signature::{
        ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, Ed25519KeyPair, KeyPair, RSA_PKCS1_SHA256,
        RsaKeyPair,
    },
};
use jsonwebtoken::{DecodingKey, Validation};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::json;

use super::{error::InternalError, secrets::base64url};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Algorithm {
    Rs256,
    Es256,
    #[serde(rename = "EdDSA")]
    EdDsa,
}

impl Algorithm {
    pub const ALL: [Self; 3] = [Self::Rs256, Self::Es256, Self::EdDsa];

    pub fn name(self) -> &'static str {
        match self {
            Self::Rs256 => "RS256",
            Self::Es256 => "ES256",
            Self::EdDsa => "EdDSA",
        }
    }
}

/// The public half of a key, as RFC 7517 writes it.
#[derive(Clone, Serialize, JsonSchema)]
pub struct Jwk {
    r#use: &'static str,
    #[schemars(with = "String")]
    pub alg: Algorithm,
    pub kid: String,
    #[serde(flatten)]
    numbers: Numbers,
}

#[derive(Clone, Serialize, JsonSchema)]
#[serde(tag = "kty", rename_all = "UPPERCASE")]
enum Numbers {
    Rsa { n: String, e: String },
    Ec { crv: &'static str, x: String, y: String },
    Okp { crv: &'static str, x: String },
}

enum Pair {
    Rsa(RsaKeyPair),
    P256(EcdsaKeyPair),
    Ed25519(Ed25519KeyPair),
}

/// A parsed key. `jsonwebtoken::encode` would parse it again for each token, at four times the cost.
pub(crate) struct SigningKey {
    pair: Pair,
    verifier: DecodingKey,
    jwt_start: String,
    access_token_start: String,
    pub(crate) jwk: Jwk,
}

impl SigningKey {
    pub(crate) fn generate_pkcs8(algorithm: Algorithm) -> Result<Vec<u8>, InternalError> {
        Ok(match algorithm {
            Algorithm::Rs256 => RsaKeyPair::generate(KeySize::Rsa2048)?.as_der()?.as_ref().to_vec(),
            Algorithm::Es256 => EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING)?
                .to_pkcs8v1()?
                .as_ref()
                .to_vec(),
            Algorithm::EdDsa => Ed25519KeyPair::generate()?.to_pkcs8()?.as_ref().to_vec(),
        })
    }

    pub(crate) fn parse(id: &str, algorithm: Algorithm, pkcs8: &[u8]) -> Option<Self> {
        let pair = match algorithm {
            Algorithm::Rs256 => Pair::Rsa(RsaKeyPair::from_pkcs8(pkcs8).ok()?),
            Algorithm::Es256 => {
                Pair::P256(EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, pkcs8).ok()?)
            }
            Algorithm::EdDsa => Pair::Ed25519(Ed25519KeyPair::from_pkcs8(pkcs8).ok()?),
        };
        let numbers = pair.public_numbers();
        let verifier = match &numbers {
            Numbers::Rsa { n, e } => DecodingKey::from_rsa_components(n, e),
            Numbers::Ec { x, y, .. } => DecodingKey::from_ec_components(x, y),
            Numbers::Okp { x, .. } => DecodingKey::from_ed_components(x),
        };
        let start = |kind: TokenType| {
            base64url(json!({ "alg": algorithm, "kid": id, "typ": kind.name() }).to_string()) + "."
        };
        Some(Self {
            pair,
            jwt_start: start(TokenType::Jwt),
            access_token_start: start(TokenType::AccessToken),
            verifier: verifier.ok()?,
            jwk: Jwk { r#use: "sig", alg: algorithm, kid: id.to_owned(), numbers },
        })
    }

    /// Returns the encoded JWT header and the dot after it. Issued tokens are matched to their key
    /// by these exact bytes, so the encoding must not change.
    fn start_of(&self, kind: TokenType) -> &str {
        match kind {
            TokenType::Jwt => &self.jwt_start,
            TokenType::AccessToken => &self.access_token_start,
        }
    }

    pub(crate) fn is_named_by(&self, kind: TokenType, token: &str) -> bool {
        token.starts_with(self.start_of(kind))
    }

    pub(crate) fn sign(
        &self,
        kind: TokenType,
        claims: &impl Serialize,
    ) -> Result<String, InternalError> {
        let message = [self.start_of(kind), &base64url(serde_json::to_vec(claims)?)].concat();
        let signature = match &self.pair {
            Pair::Rsa(pair) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(
                    &RSA_PKCS1_SHA256,
                    &SystemRandom::new(),
                    message.as_bytes(),
                    &mut signature,
                )?;
                base64url(signature)
            }
            Pair::P256(pair) => base64url(pair.sign(&SystemRandom::new(), message.as_bytes())?),
            Pair::Ed25519(pair) => base64url(pair.try_sign(message.as_bytes())?),
        };
        Ok(format!("{message}.{signature}"))
    }

    pub(crate) fn verify<Claims: DeserializeOwned>(
        &self,
        token: &str,
        issuer: &str,
    ) -> Option<Claims> {
        let mut validation = Validation::new(self.jwk.alg.name().parse().ok()?);
        validation.set_issuer(&[issuer]);
        validation.set_required_spec_claims(&["iss"]);
        // jsonwebtoken would read the system's clock, not the injected one.
        validation.validate_exp = false;
        validation.validate_aud = false;
        jsonwebtoken::decode(token, &self.verifier, &validation).ok().map(|token| token.claims)
    }
}

impl Pair {
    fn public_numbers(&self) -> Numbers {
        match self {
            Self::Rsa(pair) => Numbers::Rsa {
                n: base64url(pair.public_key().modulus().big_endian_without_leading_zero()),
                e: base64url(pair.public_key().exponent().big_endian_without_leading_zero()),
            },
            Self::P256(pair) => {
                // An uncompressed point: one byte of format, then both coordinates.
                let (x, y) = pair.public_key().as_ref()[1..].split_at(32);
                Numbers::Ec { crv: "P-256", x: base64url(x), y: base64url(y) }
            }
            Self::Ed25519(pair) => Numbers::Okp { crv: "Ed25519", x: base64url(pair.public_key()) },
        }
    }
}

/// The `typ` header of a JWT, which prevents one kind of token from being used as another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TokenType {
    Jwt,
    /// RFC 9068.
    AccessToken,
}

impl TokenType {
    fn name(self) -> &'static str {
        match self {
            Self::Jwt => "JWT",
            Self::AccessToken => "at+jwt",
        }
    }
}
