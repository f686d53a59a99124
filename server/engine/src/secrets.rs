//! Secrets, and the only forms in which the database may hold them: hashed or sealed.

use std::{fmt, sync::Arc};

use aws_lc_rs::{aead, constant_time, digest, hkdf, hmac};
use base64::{Engine as _, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    Fault,
    ambient::{Ambient, to_digits},
};

/// Text that must reach neither a log nor the database.
#[derive(Clone, Serialize, Deserialize)]
pub struct Secret(String);

impl Secret {
    pub const GENERATED_LENGTH: usize = 43;

    /// 256 random bits in base64url.
    pub fn generate(ambient: &Ambient) -> Self {
        Self(base64url(ambient.bytes::<32>()))
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    /// SHA-256 in base64url. That is also a PKCE verifier's challenge.
    pub fn hash(&self) -> String {
        base64url(digest::digest(&digest::SHA256, self.0.as_bytes()))
    }

    pub(crate) fn hash_in_hex(&self) -> String {
        digest::digest(&digest::SHA256, self.0.as_bytes())
            .as_ref()
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect()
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

    pub(crate) fn generate(ambient: &Ambient) -> Self {
        let letter =
            |byte: u8| char::from(Self::ALPHABET[usize::from(byte) % Self::ALPHABET.len()]);
        Self(String::from_iter(ambient.bytes::<{ Self::LENGTH }>().map(letter)).into())
    }

    pub fn is_whole(&self) -> bool {
        self.expose().len() == Self::LENGTH
    }

    pub(crate) fn expose(&self) -> &str {
        self.0.expose()
    }

    pub(crate) fn for_people(&self) -> String {
        let (first, second) = self.expose().split_at(self.expose().len() / 2);
        format!("{first}-{second}")
    }
}

pub(crate) fn base64url(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

/// The same for the same text.
pub(crate) fn uuid_of(text: &str) -> uuid::Uuid {
    let hash = digest::digest(&digest::SHA256, text.as_bytes());
    uuid::Builder::from_random_bytes(hash.as_ref().first_chunk().copied().unwrap_or_default())
        .into_uuid()
}

/// The keys derived from `secret_key`.
#[derive(Clone)]
pub(crate) struct Vault {
    sealing: Arc<aead::LessSafeKey>,
    hashing: Arc<hmac::Key>,
    /// Goes into each keyed hash, so that no code or cookie of one directory fits another.
    directory: String,
}

impl Vault {
    pub(crate) fn new(secret_key: &Secret) -> Result<Self, Fault> {
        let root =
            hkdf::Salt::new(hkdf::HKDF_SHA256, b"postern").extract(secret_key.expose().as_bytes());
        Ok(Self {
            sealing: aead::LessSafeKey::new(root.expand(&[b"seal"], &aead::AES_256_GCM)?.into())
                .into(),
            hashing: Arc::new(root.expand(&[b"hash"], hmac::HMAC_SHA256)?.into()),
            directory: String::new(),
        })
    }

    pub(crate) fn of_directory(&self, id: &str) -> Self {
        Self { directory: id.to_owned(), ..self.clone() }
    }

    /// A hash that cannot be guessed at without `secret_key`. The first part names the purpose.
    pub(crate) fn keyed_hash(&self, parts: &[&str]) -> String {
        base64url(self.tag(parts))
    }

    /// Compares in constant time.
    pub(crate) fn has_hash(&self, parts: &[&str], hash: &str) -> bool {
        constant_time::verify_slices_are_equal(self.keyed_hash(parts).as_bytes(), hash.as_bytes())
            .is_ok()
    }

    pub(crate) fn keyed_digits(&self, parts: &[&str], count: u8) -> String {
        let tag = self.tag(parts);
        to_digits(std::array::from_fn(|index| tag.as_ref()[index]), count)
    }

    fn tag(&self, parts: &[&str]) -> hmac::Tag {
        let mut context = hmac::Context::with_key(&self.hashing);
        for part in [&self.directory.as_str()].into_iter().chain(parts) {
            context.update(&(part.len() as u64).to_be_bytes());
            context.update(part.as_bytes());
        }
        context.sign()
    }

    /// Encrypts a value that opens only with the same `label`, so it cannot be moved to another row.
    pub(crate) fn seal(
        &self,
        ambient: &Ambient,
        label: &str,
        value: &impl Serialize,
    ) -> Result<Vec<u8>, Fault> {
        let nonce = ambient.bytes::<{ aead::NONCE_LEN }>();
        let mut body = serde_json::to_vec(value)?;
        let unique = aead::Nonce::assume_unique_for_key(nonce);
        self.sealing.seal_in_place_append_tag(unique, aead::Aad::from(label), &mut body)?;
        Ok([nonce.as_slice(), &body].concat())
    }

    pub(crate) fn open<T: DeserializeOwned>(&self, label: &str, sealed: &[u8]) -> Option<T> {
        let (nonce, body) = sealed.split_first_chunk()?;
        let nonce = aead::Nonce::assume_unique_for_key(*nonce);
        let mut body = body.to_vec();
        serde_json::from_slice(
            self.sealing.open_in_place(nonce, aead::Aad::from(label), &mut body).ok()?,
        )
        .ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hash_is_the_pkce_challenge_of_rfc_7636() {
        let verifier = Secret::from("dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk");
        assert_eq!(verifier.hash(), "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM");
    }

    #[test]
    fn a_sealed_value_needs_its_key_and_its_label() {
        let [vault, other] = ["one", "other"].map(|key| Vault::new(&key.into()).unwrap());
        let sealed = vault.seal(&Ambient::system(), "row", &"text").unwrap();
        assert_eq!(vault.open::<String>("row", &sealed).unwrap(), "text");
        assert!(vault.open::<String>("another row", &sealed).is_none());
        assert!(vault.open::<String>("row", &sealed[..5]).is_none());
        assert!(other.open::<String>("row", &sealed).is_none());
    }
}
