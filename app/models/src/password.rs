use serde::{Deserialize, Serialize};

/// The endpoint that takes a [`PasswordForm`] and tells a custom UI whether the password is a common
/// one.
pub const PASSWORD_CHECK_PATH: &str = "/password-check";

/// A rule that can be checked while the user types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PasswordRule {
    MinLength(u8),
    Uppercase,
    Lowercase,
    Digit,
    Special,
}

impl PasswordRule {
    pub const CLASSES: [Self; 4] = [Self::Uppercase, Self::Lowercase, Self::Digit, Self::Special];

    pub fn is_met_by(self, password: &str) -> bool {
        let mut characters = password.chars();
        match self {
            Self::MinLength(least) => characters.count() >= least.into(),
            Self::Uppercase => characters.any(char::is_uppercase),
            Self::Lowercase => characters.any(char::is_lowercase),
            Self::Digit => characters.any(|each| each.is_ascii_digit()),
            Self::Special => characters
                .any(|each| !each.is_uppercase() && !each.is_lowercase() && !each.is_ascii_digit()),
        }
    }
}

#[derive(Clone, Debug)]
pub struct PasswordPolicy {
    pub rules: Vec<PasswordRule>,
    pub refuses_common: bool,
}

impl PasswordPolicy {
    /// Returns this policy with every character class required, for APIs that demand it.
    pub fn with_all_classes(&self) -> Self {
        let others =
            self.rules.iter().copied().filter(|rule| !PasswordRule::CLASSES.contains(rule));
        Self { rules: others.chain(PasswordRule::CLASSES).collect(), ..*self }
    }
}

/// The form of a page that takes one password.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct PasswordForm {
    #[serde(default)]
    pub password: String,
    #[serde(default)]
    pub username: String,
    /// Unique to each rendering of the form, so that a double submit can be recognised.
    pub shown: Option<String>,
}
