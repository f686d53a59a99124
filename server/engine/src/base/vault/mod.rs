//! Keyed hashes and encrypted (sealed) values, which are useless to someone who has only the
//! database.

mod sealing_key;
mod stored;

use std::sync::{Arc, PoisonError, RwLock};

use aws_lc_rs::{constant_time, hmac};
use sealing_key::SealingKey;
use serde::{Serialize, de::DeserializeOwned};

use super::{
    error::InternalError,
    random::{Random, to_digits},
    secrets::base64url,
};

#[derive(Clone)]
pub(crate) struct Vault {
    shared: Arc<Shared>,
    /// The id of the app that owns this directory, or empty for the default directory. It goes into
    /// each keyed hash, so that no code or cookie of one directory works in another.
    owner: String,
}

struct Shared {
    /// Made from `secret_key`. It seals only the other keys.
    outer: SealingKey,
    /// Seal with the second newest key. Set while `secret_key` is being replaced, when some nodes
    /// do not know the newest.
    skips_newest_key: bool,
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
        random: &Random,
        label: &str,
        value: &impl Serialize,
    ) -> Result<Vec<u8>, InternalError> {
        let keys = self.keys();
        let key =
            keys.sealing.iter().take(1 + usize::from(self.shared.skips_newest_key)).next_back();
        key.ok_or_else(|| InternalError::Unexpected("there is no sealing key".into()))?
            .seal(random, label, value)
    }

    /// Decrypts a value that we stored under this label, so a failure is an internal error.
    pub(crate) fn reopen<T: DeserializeOwned>(
        &self,
        label: &str,
        sealed: &[u8],
    ) -> Result<T, InternalError> {
        self.open(label, sealed).ok_or_else(|| {
            InternalError::Unexpected("a stored record does not open with the secret key".into())
        })
    }

    pub(crate) fn open<T: DeserializeOwned>(&self, label: &str, sealed: &[u8]) -> Option<T> {
        self.keys().sealing.iter().find_map(|key| key.open(label, sealed))
    }
}
