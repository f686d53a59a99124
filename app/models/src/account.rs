//! The account page: what it shows, and its forms.

use std::{str::FromStr, time::Duration};

use serde::Deserialize;

use crate::{
    factors::{PasskeyResponse, Security},
    field::{Invalid, checked_string, is_blank},
    provider::Connection,
};

checked_string!(
    /// What a user wants to be called. Empty for no name.
    DisplayName
);

impl DisplayName {
    pub const MAX_LENGTH: usize = 100;

    /// Nothing if it is empty.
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
pub struct Occasion {
    pub age: Duration,
    pub user_agent: Option<String>,
    pub ip_address: Option<String>,
}

pub struct SignedInBrowser {
    pub id: String,
    pub is_current: bool,
    pub signed_in: Occasion,
}

pub struct TrustedDevice {
    pub id: String,
    pub is_current: bool,
    pub skips_factor: bool,
    pub last_used: Occasion,
}

#[derive(Default)]
pub struct ConnectedApp {
    pub id: String,
    pub name: String,
    /// Since it last got tokens, if it still holds any.
    pub last_active: Option<Duration>,
    pub consented_scopes: Option<Vec<String>>,
    /// Unix seconds.
    pub consented_at: Option<i64>,
}

#[derive(Clone, Copy)]
pub enum Deed {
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
    pub deed: Deed,
    pub app_name: String,
    pub occasion: Occasion,
}

/// `user` is whom the page showed, who may since have changed in another tab.
#[derive(Deserialize)]
pub struct AccountForm {
    pub user: String,
    #[serde(flatten)]
    pub intent: AccountIntent,
}

#[derive(Deserialize)]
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

/// These need a recent sign-in.
#[derive(Deserialize)]
#[serde(tag = "intent", rename_all = "snake_case")]
pub enum SecurityIntent {
    AddPasskey {
        #[serde(default)]
        name: String,
        #[serde(flatten)]
        passkey: Option<PasskeyResponse>,
    },
    /// Turns two-step sign-in on with a passkey that the user has.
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
