use serde::{Deserialize, Serialize};

/// A sign-in method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    EmailCode,
    MagicLink,
    Password,
    Passkey,
    Provider,
    /// An invite code, for APIs that accept one as a credential.
    Invite,
}

impl Method {
    /// The methods that an app's settings list by name. Providers are listed by id instead.
    pub const LISTABLE: [Self; 4] =
        [Self::EmailCode, Self::MagicLink, Self::Password, Self::Passkey];

    pub fn is_by_mail(self) -> bool {
        matches!(self, Self::EmailCode | Self::MagicLink)
    }

    /// Whether the user must enter an email address first.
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
