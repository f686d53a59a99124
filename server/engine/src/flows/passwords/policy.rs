//! Which passwords may be chosen.

use std::fmt::Debug;

use postern_models::{PasswordPolicy, PasswordRule};

use super::{
    Passwords,
    hasher::{Password, SALT_LENGTH, hash_with_salt},
    memory::Memory,
};
use crate::{
    base::{
        email::Email,
        error::{Error, Outcome},
    },
    records::users::PasswordHash,
};

const LONGEST_PASSWORD: usize = 1024;
/// A password that zxcvbn expects to be found in fewer guesses than this is well known.
const WELL_KNOWN: u64 = 1_000_000;

#[derive(Clone, Copy, Debug)]
pub enum WeakPassword {
    Breaks(PasswordRule),
    WellKnown,
    TooLong,
}

impl Passwords {
    /// Previews whether a password is easy to guess. Returns false if another preview is running;
    /// `choose_password` checks again.
    pub async fn seems_well_known(&self, password: &Password, address: &str) -> bool {
        let Ok(lane) = self.hasher.previews.clone().try_acquire_owned() else { return false };
        let (password, address) = (password.clone(), address.to_owned());
        let check = move || (is_well_known(&password, &address), drop(lane)).0;
        tokio::task::spawn_blocking(check).await.unwrap_or_default()
    }

    /// Checks a new password against the policy, and hashes it.
    pub async fn choose_password(
        &self,
        password: &Password,
        address: &Email,
        policy: &PasswordPolicy,
    ) -> Outcome<PasswordHash, WeakPassword> {
        if password.expose().len() > LONGEST_PASSWORD {
            return Err(Error::Refused(WeakPassword::TooLong));
        }
        if let Some(rule) = policy.rules.iter().find(|rule| !rule.is_met_by(password.expose())) {
            return Err(Error::Refused(WeakPassword::Breaks(*rule)));
        }
        let (password, salt, refuses_common) =
            (password.clone(), self.random.bytes::<SALT_LENGTH>(), policy.refuses_common);
        let address = address.canonical().to_owned();
        let choose =
            move |memory: &Memory| match refuses_common && is_well_known(&password, &address) {
                true => Err(Error::Refused(WeakPassword::WellKnown)),
                false => Ok(hash_with_salt(memory, &password, &salt)?),
            };
        self.hasher.lane().await?.run(choose).await?
    }
}

/// Whether the password is easy to guess, counting the user's email address and its local part as
/// known words.
fn is_well_known(password: &Password, address: &str) -> bool {
    // zxcvbn tries every way to read these symbols as letters, which takes over a second for a long
    // run of them.
    let signs = "@({[<!|$+%".chars().filter(|sign| password.expose().contains(*sign)).count();
    if signs > 2 && password.expose().len() > 24 {
        return false;
    }
    let name = address.split('@').next().unwrap_or_default();
    zxcvbn::zxcvbn(password.expose(), &[address, name]).guesses() < WELL_KNOWN
}

#[cfg(test)]
mod tests {
    use super::*;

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
}
