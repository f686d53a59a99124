use serde::{Deserialize, Serialize};

/// A way for a user to prove who they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    EmailCode,
    MagicLink,
    Password,
    Passkey,
    Provider,
    /// An invite's code, at a door whose contract signs in with one.
    Invite,
}

impl Method {
    /// Those that an app lists by name. It lists providers by their ids.
    pub const LISTABLE: [Self; 4] =
        [Self::EmailCode, Self::MagicLink, Self::Password, Self::Passkey];

    pub fn is_by_mail(self) -> bool {
        matches!(self, Self::EmailCode | Self::MagicLink)
    }

    /// Whether it is a step after the address.
    pub fn needs_address(self) -> bool {
        self.is_by_mail() || self == Self::Password
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::EmailCode => "email_code",
            Self::MagicLink => "magic_link",
            Self::Password => "password",
            Self::Passkey => "passkey",
            Self::Provider => "provider",
            Self::Invite => "invite",
        }
    }
}
