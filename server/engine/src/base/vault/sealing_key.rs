use aws_lc_rs::{aead, hkdf};
use serde::{Serialize, de::DeserializeOwned};

use crate::base::{error::InternalError, random::Random, secrets::Secret};

/// AES-256-GCM, with a random nonce in front of each value.
pub(super) struct SealingKey(aead::LessSafeKey);

impl SealingKey {
    pub(super) fn new(secret: &Secret) -> Result<Self, InternalError> {
        let root =
            hkdf::Salt::new(hkdf::HKDF_SHA256, b"postern").extract(secret.expose().as_bytes());
        Ok(Self(aead::LessSafeKey::new(root.expand(&[b"seal"], &aead::AES_256_GCM)?.into())))
    }

    pub(super) fn seal(
        &self,
        random: &Random,
        label: &str,
        value: &impl Serialize,
    ) -> Result<Vec<u8>, InternalError> {
        let nonce = random.bytes::<{ aead::NONCE_LEN }>();
        let mut body = serde_json::to_vec(value)?;
        let unique = aead::Nonce::assume_unique_for_key(nonce);
        self.0.seal_in_place_append_tag(unique, aead::Aad::from(label), &mut body)?;
        Ok([nonce.as_slice(), &body].concat())
    }

    pub(super) fn open<T: DeserializeOwned>(&self, label: &str, sealed: &[u8]) -> Option<T> {
        let (nonce, body) = sealed.split_first_chunk()?;
        let nonce = aead::Nonce::assume_unique_for_key(*nonce);
        let mut body = body.to_vec();
        serde_json::from_slice(self.0.open_in_place(nonce, aead::Aad::from(label), &mut body).ok()?)
            .ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sealed_value_needs_its_key_and_its_label() {
        let [key, other] = ["one", "other"].map(|secret| SealingKey::new(&secret.into()).unwrap());
        let sealed = key.seal(&Random::system(), "row", &"text").unwrap();
        assert_eq!(key.open::<String>("row", &sealed).unwrap(), "text");
        assert!(key.open::<String>("another row", &sealed).is_none());
        assert!(key.open::<String>("row", &sealed[..5]).is_none());
        assert!(other.open::<String>("row", &sealed).is_none());
    }
}
