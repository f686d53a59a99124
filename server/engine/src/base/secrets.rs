//! Secret values. The database stores them only hashed, or encrypted by the vault.

use std::fmt;

use base64::{Engine as _, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::random::Random;

/// A string that must never be logged or stored in plain text.
#[derive(Clone, Serialize, Deserialize)]
pub struct Secret(String);

impl Secret {
    pub const GENERATED_LENGTH: usize = 43;

    /// 256 random bits in base64url.
    pub fn generate(random: &Random) -> Self {
        Self(base64url(random.bytes::<32>()))
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Returns the SHA-256 hash in base64url. For a PKCE verifier, this is the S256 challenge.
    pub fn hash(&self) -> String {
        base64url(Sha256::digest(&self.0))
    }

    pub(crate) fn hash_in_hex(&self) -> String {
        Sha256::digest(&self.0).iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

impl<T: Into<String>> From<T> for Secret {
    fn from(text: T) -> Self {
        Self(text.into())
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("[secret]")
    }
}

/// A code that people read and type, such as `ABCD-2345`. It is kept in capitals, without its hyphen.
pub struct ShortCode(Secret);

impl ShortCode {
    const LENGTH: usize = 8;
    /// Without 0, 1, I and O, which are mistaken for each other.
    const ALPHABET: &[u8; 32] = b"ABCDEFGHJKLMNPQRSTUVWXYZ23456789";

    pub fn new(typed: &str) -> Self {
        Self(
            typed
                .chars()
                .filter(char::is_ascii_alphanumeric)
                .collect::<String>()
                .to_ascii_uppercase()
                .into(),
        )
    }

    pub(crate) fn generate(random: &Random) -> Self {
        let character =
            |byte: u8| char::from(Self::ALPHABET[usize::from(byte) % Self::ALPHABET.len()]);
        Self(String::from_iter(random.bytes::<{ Self::LENGTH }>().map(character)).into())
    }

    pub fn is_whole(&self) -> bool {
        self.expose().len() == Self::LENGTH
    }

    pub(crate) fn expose(&self) -> &str {
        self.0.expose()
    }

    pub(crate) fn formatted(&self) -> String {
        let (first, second) = self.expose().split_at(self.expose().len() / 2);
        format!("{first}-{second}")
    }
}

pub(crate) fn base64url(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

/// Derives a UUID from a hash of `text`, so the same text always gives the same UUID.
pub(crate) fn uuid_of(text: &str) -> uuid::Uuid {
    let hash = Sha256::digest(text);
    uuid::Builder::from_random_bytes(hash.first_chunk().copied().unwrap_or_default()).into_uuid()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hash_is_the_pkce_challenge_of_rfc_7636() {
        let verifier = Secret::from("dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk");
        assert_eq!(verifier.hash(), "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM");
    }
}
