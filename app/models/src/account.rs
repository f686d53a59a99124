//! The account page: what it shows, and its forms.

use std::{str::FromStr, time::Duration};

use serde::{Deserialize, Serialize};

use crate::{
    checked_string,
    factors::{PasskeyResponse, Security},
    field::{Invalid, is_blank},
    provider::Connection,
};

checked_string!(
    /// A user's display name. Empty if they have none.
    DisplayName
);

impl DisplayName {
    pub const MAX_LENGTH: usize = 100;

    /// Returns `None` if the name is empty.
    pub fn filled(self) -> Option<String> {
        Some(self.0).filter(|name| !name.is_empty())
    }
}

impl FromStr for DisplayName {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let name = text.trim_matches(is_blank);
        let fits = name.chars().count() <= Self::MAX_LENGTH && !name.contains(char::is_control);
        fits.then(|| Self(name.to_owned()))
            .ok_or(Invalid("must be one line of at most 100 characters, with no control character"))
    }
}

pub struct Overview {
    pub connections: Vec<Connection>,
    pub security: Security,
    pub devices: Vec<TrustedDevice>,
    pub browsers: Vec<SignedInBrowser>,
    pub apps: Vec<ConnectedApp>,
    pub activity: Vec<Activity>,
}

/// When and where something happened.
pub struct EventContext {
    pub age: Duration,
    pub user_agent: Option<String>,
    pub ip_address: Option<String>,
}

pub struct SignedInBrowser {
    pub id: String,
    pub is_current: bool,
    pub signed_in: EventContext,
}

pub struct TrustedDevice {
    pub id: String,
    pub is_current: bool,
    pub skips_factor: bool,
    pub last_used: EventContext,
}

#[derive(Default)]
pub struct ConnectedApp {
    pub id: String,
    pub name: String,
    /// Time since the app last got tokens, if it still holds any.
    pub last_active: Option<Duration>,
    pub consented_scopes: Option<Vec<String>>,
    /// Unix seconds.
    pub consented_at: Option<i64>,
}

#[derive(Clone, Copy)]
pub enum ActivityKind {
    SignIn,
    FailedSignIn,
    ResetRequest,
    SignOut,
    SignOutEverywhere,
    NameChange,
    Export,
    Consent,
    Withdrawal,
    Device,
    AddressChange,
    PasswordChange,
    ProviderLinked,
    ProviderUnlinked,
    FactorAdded,
    FactorRemoved,
    TwoStepOn,
    TwoStepOff,
    RecoveryCodeUsed,
    RecoveryCodesMade,
}

pub struct Activity {
    pub kind: ActivityKind,
    pub app_name: String,
    pub context: EventContext,
}

/// A form on the account page. `user` is the user it was rendered for, since another tab may have
/// switched accounts.
#[derive(Serialize, Deserialize)]
pub struct AccountForm {
    pub user: String,
    #[serde(flatten)]
    pub intent: AccountIntent,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "intent", rename_all = "snake_case")]
pub enum AccountIntent {
    Rename {
        name: String,
    },
    SignOutBrowser {
        id: String,
    },
    SignOutApp {
        id: String,
    },
    SignOutEverywhere,
    Withdraw {
        id: String,
    },
    Delete,
    RevokeDevice {
        id: String,
    },
    #[serde(untagged)]
    Security(SecurityIntent),
}

impl From<SecurityIntent> for AccountIntent {
    fn from(intent: SecurityIntent) -> Self {
        Self::Security(intent)
    }
}

/// The account actions that require a recent sign-in.
#[derive(Serialize, Deserialize)]
#[serde(tag = "intent", rename_all = "snake_case")]
pub enum SecurityIntent {
    AddPasskey {
        #[serde(default)]
        name: String,
        #[serde(flatten)]
        passkey: Option<PasskeyResponse>,
    },
    /// Turns on MFA with one of the user's existing passkeys.
    UsePasskey {
        #[serde(flatten)]
        passkey: Option<PasskeyResponse>,
    },
    RenameFactor {
        id: String,
        name: String,
    },
    RemoveFactor {
        id: String,
    },
    LinkProvider {
        id: String,
    },
    UnlinkProvider {
        id: String,
    },
    NewRecoveryCodes,
    TurnOffTwoStep,
}
