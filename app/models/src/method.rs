use serde::{Deserialize, Serialize};

/// A way for a user to prove who they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    EmailCode,
    MagicLink,
}

impl Method {
    pub const ALL: [Self; 2] = [Self::EmailCode, Self::MagicLink];

    pub fn name(self) -> &'static str {
        match self {
            Self::EmailCode => "email_code",
            Self::MagicLink => "magic_link",
        }
    }
}
