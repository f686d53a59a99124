use serde::{Deserialize, Serialize};

/// A way for a user to prove who they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    EmailCode,
    MagicLink,
    Password,
}

impl Method {
    pub const ALL: [Self; 3] = [Self::EmailCode, Self::MagicLink, Self::Password];

    pub fn name(self) -> &'static str {
        match self {
            Self::EmailCode => "email_code",
            Self::MagicLink => "magic_link",
            Self::Password => "password",
        }
    }
}
