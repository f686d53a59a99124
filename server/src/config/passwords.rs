use std::time::Duration;

use postern_engine::records::password_settings::PasswordSettings;
use postern_models::{PasswordPolicy, PasswordRule};

use super::{
    DAY,
    section::{Section, one_of},
};

const MINUTE: Duration = Duration::from_mins(1);
const CLASSES: [(&str, PasswordRule); 4] = [
    ("uppercase", PasswordRule::Uppercase),
    ("lowercase", PasswordRule::Lowercase),
    ("digit", PasswordRule::Digit),
    ("special", PasswordRule::Special),
];

pub(super) fn read(section: &mut Section) -> PasswordSettings {
    let mut rules =
        vec![PasswordRule::MinLength(section.key("min_length").number(8..=128).unwrap_or(8))];
    rules.extend(section.key("require").list(one_of(&CLASSES)).unwrap_or_default());
    PasswordSettings {
        policy: PasswordPolicy {
            rules,
            refuses_common: section.key("refuse_common").flag().unwrap_or(true),
        },
        lockout_attempts: section.key("lockout_attempts").number(1..=100).unwrap_or(5),
        lockout_duration: section
            .key("lockout_duration")
            .duration(MINUTE..=DAY)
            .unwrap_or(MINUTE * 10),
        reset_lifetime: section
            .key("reset_lifetime")
            .duration(MINUTE * 5..=DAY)
            .unwrap_or(MINUTE * 60),
    }
}
