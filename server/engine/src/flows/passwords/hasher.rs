//! Runs Argon2id off the async threads. Each hash takes 19 MiB, so both concurrency and the queue
//! are limited.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use icu_normalizer::ComposingNormalizer;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{
    memory::Memory,
    scheme::{OURS, Stored},
};
use crate::{
    base::{error::InternalError, secrets::Secret, system::cores},
    records::users::PasswordHash,
};

pub(super) const SALT_LENGTH: usize = 16;
const MAX_AT_ONCE: usize = 4;
const LONGEST_QUEUE: usize = 256;

#[derive(Clone)]
pub struct Password {
    /// Normalized to NFKC, so that the same password matches from any keyboard.
    normal: Secret,
    /// As typed, for imported hashes: other servers do not normalize.
    typed: Secret,
}

impl Password {
    pub fn new(typed: &str) -> Self {
        Self {
            normal: ComposingNormalizer::new_nfkc().normalize(typed).into_owned().into(),
            typed: typed.into(),
        }
    }

    pub(crate) fn expose(&self) -> &str {
        self.normal.expose()
    }
}

pub(crate) struct Hasher {
    running: Arc<Semaphore>,
    admitted: Arc<Semaphore>,
    /// Limits the strength checks that a page makes while the user types, so that they cannot delay
    /// sign-ins.
    pub(super) previews: Arc<Semaphore>,
    memory: Mutex<Weak<Memory>>,
}

/// A permit to run one hash.
#[derive(Clone)]
pub(super) struct Lane {
    _permits: Arc<[OwnedSemaphorePermit; 2]>,
    memory: Arc<Memory>,
}

impl Hasher {
    pub(crate) fn new() -> Self {
        let lanes = cores().min(MAX_AT_ONCE);
        Self {
            running: Arc::new(Semaphore::new(lanes)),
            admitted: Arc::new(Semaphore::new(lanes + LONGEST_QUEUE)),
            previews: Arc::new(Semaphore::new(1)),
            memory: Mutex::default(),
        }
    }

    pub(super) async fn lane(&self) -> Result<Lane, InternalError> {
        let busy =
            || InternalError::Unavailable("too many passwords are waiting to be hashed".into());
        let place = self.admitted.clone().try_acquire_owned().map_err(|_| busy())?;
        let memory = self.memory();
        let running = self.running.clone().acquire_owned().await.map_err(|_| busy())?;
        Ok(Lane { _permits: Arc::new([place, running]), memory })
    }

    fn memory(&self) -> Arc<Memory> {
        let mut in_use = self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        let memory = in_use.upgrade().unwrap_or_default();
        *in_use = Arc::downgrade(&memory);
        memory
    }
}

impl Lane {
    /// If the password is right, returns the hash to store: `hash` if it has our parameters, or
    /// else a new one with `salt`. Without a hash, it does the same work and fails, so that timing
    /// reveals nothing.
    pub(super) async fn verify(
        &self,
        password: &Password,
        hash: Option<String>,
        salt: String,
    ) -> Result<Option<PasswordHash>, InternalError> {
        let password = password.clone();
        self.run(move |memory| {
            let renew = || hash_with_salt(memory, &password, &salt.as_bytes()[..SALT_LENGTH]);
            let Some((stored, hash)) =
                hash.and_then(|hash| Some((hash.parse::<Stored>().ok()?, hash)))
            else {
                std::hint::black_box(renew().ok());
                return Ok(None);
            };
            let (normal, typed) = (password.expose(), password.typed.expose());
            match stored.matches(memory, normal) {
                true if stored.is_like_ours() => Ok(Some(PasswordHash(hash))),
                is_right if is_right || (typed != normal && stored.matches(memory, typed)) => {
                    renew().map(Some)
                }
                _ => Ok(None),
            }
        })
        .await?
    }

    /// Runs `work` on a blocking thread. The permit is held until it ends, even if the request is
    /// dropped.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Memory) -> T + Send + 'static,
    ) -> Result<T, InternalError> {
        let lane = self.clone();
        let done = tokio::task::spawn_blocking(move || (work(&lane.memory), drop(lane)).0).await;
        done.map_err(InternalError::during("hashing"))
    }
}

pub(super) fn hash_with_salt(
    memory: &Memory,
    password: &Password,
    salt: &[u8],
) -> Result<PasswordHash, InternalError> {
    let hash = memory.lend(&OURS, |hasher| hasher.hash_encoded(password.expose().as_bytes(), salt));
    hash.map(PasswordHash).map_err(InternalError::during("Argon2"))
}

#[cfg(test)]
mod tests {
    use argon2::{Algorithm, Argon2, Params, PasswordHasher, Version};
    use futures_util::FutureExt;
    use tokio::task::unconstrained;

    use super::*;

    #[tokio::test]
    async fn past_the_queue_a_password_is_refused_without_a_wait() {
        let hasher = Hasher::new();
        let lanes = hasher.running.available_permits();
        let mut requests: Vec<_> =
            (0..lanes + 257).map(|_| Box::pin(unconstrained(hasher.lane()))).collect();
        let answers: Vec<_> = requests.iter_mut().map(FutureExt::now_or_never).collect();
        assert!(answers[..lanes].iter().all(|answer| matches!(answer, Some(Ok(_)))));
        assert!(answers[lanes..][..256].iter().all(Option::is_none));
        assert!(matches!(answers.last(), Some(Some(Err(InternalError::Unavailable(_))))));
    }

    #[test]
    fn a_hash_is_the_one_that_another_implementation_writes() {
        let (memory, password, salt) = (&Memory::default(), Password::new("a password"), [7; 16]);
        let usual =
            Argon2::default().hash_password_with_salt(b"a password", &salt).unwrap().to_string();
        assert_eq!(hash_with_salt(memory, &password, &salt).unwrap().as_str(), usual);
        let stored: Stored = usual.parse().unwrap();
        assert!(
            stored.is_like_ours()
                && !stored.matches(memory, "another")
                && stored.matches(memory, "a password")
        );
    }

    #[test]
    fn each_kind_of_argon2_matches_that_implementation_in_memory_that_was_used_before() {
        let memory = Memory::default();
        for kind in [Algorithm::Argon2d, Algorithm::Argon2i, Algorithm::Argon2id] {
            for version in [Version::V0x10, Version::V0x13] {
                for (kib, passes, lanes, length) in
                    [(1031, 1, 3, 16), (8, 3, 1, 64), (64, 2, 2, 33)]
                {
                    let params = Params::new(kib, passes, lanes, Some(length)).unwrap();
                    let hash = Argon2::new(kind, version, params)
                        .hash_password_with_salt(b"one", &[9; 11])
                        .unwrap();
                    let stored: Stored = hash.to_string().parse().unwrap();
                    assert!(
                        !stored.matches(&memory, "two") && stored.matches(&memory, "one"),
                        "{hash}"
                    );
                }
            }
        }
    }
}
