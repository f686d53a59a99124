//! Argon2's working memory. To get 19 MiB anew from the system can take longer than the hash itself.

use std::sync::{Mutex, MutexGuard, PoisonError};

use argon2_rust::{Argon2, Hasher, Params};

/// Lives for as long as some password is being hashed, or waits for that.
#[derive(Default)]
pub(super) struct Memory(Mutex<Vec<Hasher>>);

impl Memory {
    pub(super) fn lend<T>(&self, kind: &Argon2, hash: impl FnOnce(&mut Hasher) -> T) -> T {
        let mut hasher = self.spares().pop().unwrap_or_else(|| kind.hasher());
        hasher.set_argon2(*kind);
        let outcome = hash(&mut hasher);
        // An imported hash may have taken much more.
        if kind.params().memory_kib() <= Params::OWASP.memory_kib() {
            self.spares().push(hasher);
        }
        outcome
    }

    fn spares(&self) -> MutexGuard<'_, Vec<Hasher>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
