//! The operator's rules for passwords.

use std::time::Duration;

use postern_models::PasswordPolicy;

pub struct PasswordSettings {
    pub policy: PasswordPolicy,
    pub lockout_attempts: u8,
    pub lockout_duration: Duration,
    pub reset_lifetime: Duration,
}
