//! Reuses Argon2's working memory. Allocating 19 MiB can take longer than the hash itself.

use std::sync::{Mutex, MutexGuard, PoisonError};

use argon2_rust::{Argon2, Hasher, Params};

/// A pool of buffers, freed once no password is being hashed or waiting to be.
#[derive(Default)]
pub(super) struct Memory(Mutex<Vec<Hasher>>);

impl Memory {
    pub(super) fn lend<T>(&self, kind: &Argon2, hash: impl FnOnce(&mut Hasher) -> T) -> T {
        let mut hasher = self.spares().pop().unwrap_or_else(|| kind.hasher());
        hasher.set_argon2(*kind);
        let outcome = hash(&mut hasher);
        // Do not keep the larger buffer that an imported hash may have needed.
        if kind.params().memory_kib() <= Params::OWASP.memory_kib() {
            self.spares().push(hasher);
        }
        outcome
    }

    fn spares(&self) -> MutexGuard<'_, Vec<Hasher>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
