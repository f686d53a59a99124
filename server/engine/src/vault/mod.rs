//! Keyed hashes and sealed values, which a stolen database is no use without.

mod sealing_key;
mod stored;

use std::sync::{Arc, PoisonError, RwLock};

use aws_lc_rs::{constant_time, hmac};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    Fault,
    ambient::{Ambient, to_digits},
    secrets::base64url,
};
use sealing_key::SealingKey;

#[derive(Clone)]
pub(crate) struct Vault {
    shared: Arc<Shared>,
    /// The app whose own directory this is, or empty. It goes into each keyed hash,
    /// so that no code or cookie of one directory fits another.
    owner: String,
}

struct Shared {
    /// Made from `secret_key`. It seals only the other keys.
    outer: SealingKey,
    /// While `secret_key` is being replaced, some nodes do not know the newest sealing key.
    spares_newest: bool,
    keys: RwLock<Arc<Keys>>,
}

struct Keys {
    hashing: hmac::Key,
    /// Newest first.
    sealing: Vec<SealingKey>,
}

impl Vault {
    pub(crate) fn of_owner(&self, app_id: &str) -> Self {
        Self { owner: app_id.to_owned(), ..self.clone() }
    }

    fn keys(&self) -> Arc<Keys> {
        self.shared.keys.read().unwrap_or_else(PoisonError::into_inner).clone()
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
        let mut context = hmac::Context::with_key(&self.keys().hashing);
        for part in [&self.owner.as_str()].into_iter().chain(parts) {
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
        let keys = self.keys();
        let key = keys.sealing.iter().take(1 + usize::from(self.shared.spares_newest)).next_back();
        key.ok_or_else(|| Fault::Internal("there is no sealing key".into()))?
            .seal(ambient, label, value)
    }

    /// For a value that we stored under this label ourselves.
    pub(crate) fn reopen<T: DeserializeOwned>(
        &self,
        label: &str,
        sealed: &[u8],
    ) -> Result<T, Fault> {
        self.open(label, sealed).ok_or_else(|| {
            Fault::Internal("a stored record does not open with the secret key".into())
        })
    }

    pub(crate) fn open<T: DeserializeOwned>(&self, label: &str, sealed: &[u8]) -> Option<T> {
        self.keys().sealing.iter().find_map(|key| key.open(label, sealed))
    }
}
