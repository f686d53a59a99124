//! Argon2id, off the async threads. Each hash takes 19 MiB, so few run at once and few may wait.

use std::{
    num::NonZero,
    sync::{Arc, Mutex, PoisonError, Weak},
    thread,
};

use argon2::{Algorithm, Argon2, Params, Version, password_hash::phc};
use icu_normalizer::ComposingNormalizer;
use postern_models::{PasswordPolicy, PasswordRule};
use serde::{Deserialize, Serialize};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{memory::Memory, scheme::Stored};
use crate::{Engine, Fault, Outcome, secrets::Secret, users::Address};

const LONGEST_PASSWORD: usize = 1024;
const SALT_LENGTH: usize = 16;
const MOST_AT_ONCE: usize = 4;
const LONGEST_QUEUE: usize = 256;
/// A password that falls within this many guesses is well known.
const WELL_KNOWN: u64 = 1_000_000;

#[derive(Clone)]
pub struct Password {
    /// In NFKC, so that every keyboard's spelling of it is the same.
    normal: Secret,
    /// Other servers hash it as it is.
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

/// A PHC string, of Argon2id.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PasswordHash(pub(crate) String);

impl PasswordHash {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Weakness {
    Breaks(PasswordRule),
    WellKnown,
    TooLong,
}

pub(crate) struct Hasher {
    running: Arc<Semaphore>,
    admitted: Arc<Semaphore>,
    /// For the checks that a page makes while its user types, which must not hold up sign-ins.
    previews: Arc<Semaphore>,
    memory: Mutex<Weak<Memory>>,
}

/// The right to run one hash.
#[derive(Clone)]
pub(super) struct Turn {
    _permits: Arc<[OwnedSemaphorePermit; 2]>,
    memory: Arc<Memory>,
}

impl Hasher {
    pub(crate) fn new() -> Self {
        let lanes = thread::available_parallelism().map_or(1, NonZero::get).min(MOST_AT_ONCE);
        Self {
            running: Arc::new(Semaphore::new(lanes)),
            admitted: Arc::new(Semaphore::new(lanes + LONGEST_QUEUE)),
            previews: Arc::new(Semaphore::new(1)),
            memory: Mutex::default(),
        }
    }

    pub(super) async fn turn(&self) -> Result<Turn, Fault> {
        let busy = || Fault::Unavailable("too many passwords are waiting to be hashed".into());
        let place = self.admitted.clone().try_acquire_owned().map_err(|_| busy())?;
        let memory = self.memory();
        let lane = self.running.clone().acquire_owned().await.map_err(|_| busy())?;
        Ok(Turn { _permits: Arc::new([place, lane]), memory })
    }

    fn memory(&self) -> Arc<Memory> {
        let mut in_use = self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        let memory = in_use.upgrade().unwrap_or_default();
        *in_use = Arc::downgrade(&memory);
        memory
    }
}

impl Turn {
    /// If the password is right, returns the hash to keep: `hash` if it is as we would make it, or else
    /// a new one with `salt`. Without a hash, it does the same work and fails, so that the time gives nothing away.
    pub(super) async fn verify(
        &self,
        password: &Password,
        hash: Option<String>,
        salt: String,
    ) -> Result<Option<PasswordHash>, Fault> {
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

    /// The work keeps the turn even if its request is dropped.
    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Memory) -> T + Send + 'static,
    ) -> Result<T, Fault> {
        let turn = self.clone();
        let done = tokio::task::spawn_blocking(move || (work(&turn.memory), drop(turn)).0).await;
        done.map_err(|error| Fault::Internal(format!("hashing: {error}")))
    }
}

impl Engine {
    /// False also while another is being checked. Choosing the password checks it again.
    pub async fn seems_well_known(&self, password: &Password, address: &str) -> bool {
        let Ok(turn) = self.hasher.previews.clone().try_acquire_owned() else { return false };
        let (password, address) = (password.clone(), address.to_owned());
        let check = move || (is_well_known(&password, &address), drop(turn)).0;
        tokio::task::spawn_blocking(check).await.unwrap_or_default()
    }

    /// The only way to a [`PasswordHash`], so no password is stored that a policy has not seen.
    pub async fn choose_password(
        &self,
        password: &Password,
        address: &Address,
        policy: &PasswordPolicy,
    ) -> Outcome<PasswordHash, Weakness> {
        if password.expose().len() > LONGEST_PASSWORD {
            return Ok(Err(Weakness::TooLong));
        }
        if let Some(rule) = policy.rules.iter().find(|rule| !rule.is_met_by(password.expose())) {
            return Ok(Err(Weakness::Breaks(*rule)));
        }
        let (password, salt, refuses_common) =
            (password.clone(), self.ambient.bytes::<SALT_LENGTH>(), policy.refuses_common);
        let address = address.canonical().to_owned();
        let choose =
            move |memory: &Memory| match refuses_common && is_well_known(&password, &address) {
                true => Ok(Err(Weakness::WellKnown)),
                false => hash_with_salt(memory, &password, &salt).map(Ok),
            };
        self.hasher.turn().await?.run(choose).await?
    }
}

/// The crate's defaults are OWASP's minimum: 19 MiB, two passes, one lane.
fn hash_with_salt(
    memory: &Memory,
    password: &Password,
    salt: &[u8],
) -> Result<PasswordHash, Fault> {
    let phc = || {
        Some(phc::PasswordHash {
            algorithm: Algorithm::Argon2id.ident(),
            version: Some(Version::V0x13.into()),
            params: (&Params::DEFAULT).try_into().ok()?,
            salt: Some(phc::Salt::new(salt).ok()?),
            hash: phc::Output::new(&memory.argon2(
                &Argon2::default(),
                password.expose(),
                salt,
                Params::DEFAULT_OUTPUT_LEN,
            )?)
            .ok(),
        })
    };
    phc()
        .map(|hash| PasswordHash(hash.to_string()))
        .ok_or_else(|| Fault::Internal("Argon2 refused its input".into()))
}

/// The user's own address counts as known, whole or without its domain.
fn is_well_known(password: &Password, address: &str) -> bool {
    // zxcvbn tries every reading of these signs as letters, which takes over a second for a long run of them.
    let signs = "@({[<!|$+%".chars().filter(|sign| password.expose().contains(*sign)).count();
    if signs > 2 && password.expose().len() > 24 {
        return false;
    }
    let name = address.split('@').next().unwrap_or_default();
    zxcvbn::zxcvbn(password.expose(), &[address, name]).guesses() < WELL_KNOWN
}

#[cfg(test)]
mod tests {
    use argon2::PasswordHasher;
    use futures_util::FutureExt;
    use tokio::task::unconstrained;

    use super::*;

    #[tokio::test]
    async fn past_the_queue_a_password_is_refused_without_a_wait() {
        let hasher = Hasher::new();
        let lanes = hasher.running.available_permits();
        let mut turns: Vec<_> =
            (0..lanes + 257).map(|_| Box::pin(unconstrained(hasher.turn()))).collect();
        let answers: Vec<_> = turns.iter_mut().map(FutureExt::now_or_never).collect();
        assert!(answers[..lanes].iter().all(|answer| matches!(answer, Some(Ok(_)))));
        assert!(answers[lanes..][..256].iter().all(Option::is_none));
        assert!(matches!(answers.last(), Some(Some(Err(Fault::Unavailable(_))))));
    }

    #[test]
    fn a_digit_and_a_sign_do_not_hide_a_well_known_password() {
        for password in
            ["letmein123", "Password1!", "Password123!", "Passw0rd!", "Qwerty123!", "Welcome1!"]
        {
            assert!(is_well_known(&Password::new(password), "ana@example.com"), "{password}");
        }
        for password in ["SecurePass1!", "café-am-morgen", "x7Kq2mPz"] {
            assert!(!is_well_known(&Password::new(password), "ana@example.com"), "{password}");
        }
    }

    #[test]
    fn only_a_long_run_of_signs_goes_unrated() {
        let is_known = |text: &str| is_well_known(&Password::new(text), "ana@example.com");
        assert!(is_known(&"@$!".repeat(8)) && is_known(&"a".repeat(100)));
        assert!(!is_known(&"@$!".repeat(9)));
    }

    #[test]
    fn a_hash_is_the_one_that_the_crate_itself_writes() {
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
}
