//! Second factors and passkeys: what the pages show of them, and their forms.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Set by the islands in a browser that can make a passkey.
pub const MAKES_PASSKEYS_COOKIE: &str = "postern_makes_passkeys";
pub const TOTP_DIGITS: u8 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Factor {
    Totp,
    Passkey,
    RecoveryCode,
}

impl Factor {
    pub fn name(self) -> &'static str {
        match self {
            Self::Totp => "totp",
            Self::Passkey => "passkey",
            Self::RecoveryCode => "recovery_code",
        }
    }
}

/// An authenticator app or a passkey. Times are Unix seconds.
pub struct EnrolledFactor {
    pub id: String,
    pub kind: Factor,
    /// Empty if its owner gave it none.
    pub name: String,
    pub created_at: i64,
    pub used_at: Option<i64>,
    pub since_use: Option<Duration>,
}

pub struct Security {
    pub is_two_step: bool,
    pub factors: Vec<EnrolledFactor>,
    pub recovery_codes_left: u64,
}

impl Security {
    pub fn has(&self, kind: Factor) -> bool {
        match kind {
            Factor::RecoveryCode => self.recovery_codes_left > 0,
            _ => self.factors.iter().any(|factor| factor.kind == kind),
        }
    }
}

/// What an authenticator app needs, in both forms.
pub struct TotpKey {
    pub base32: String,
    /// A PNG, as a `data:` URI.
    pub qr_code: String,
    pub qr_code_svg: String,
    /// The `otpauth:` URI that both codes hold.
    pub uri: String,
}

/// The start of an exchange with an authenticator.
#[derive(Serialize, Deserialize)]
pub struct Ceremony {
    /// Comes back with the authenticator's response.
    pub token: String,
    /// WebAuthn's options, as JSON with bytes in base64url.
    pub options: String,
}

/// A form with a passkey button is sent twice: without these to get a [`Ceremony`], then with them.
#[derive(Deserialize)]
pub struct PasskeyResponse {
    pub ceremony: String,
    pub credential: String,
}

#[derive(Deserialize)]
pub struct FactorForm {
    pub intent: FactorIntent,
    #[serde(default)]
    pub code: String,
    /// Of a new passkey.
    #[serde(default)]
    pub name: String,
    pub remember: Option<String>,
    /// Differs each time that the form is shown anew.
    #[serde(default)]
    pub shown: String,
    #[serde(flatten)]
    pub passkey: Option<PasskeyResponse>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FactorIntent {
    Totp,
    RecoveryCode,
    UsePasskey,
    AddPasskey,
    Continue,
}

/// Why a form was refused. It travels in the query, so it holds no free text.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FactorProblem {
    Malformed,
    Wrong,
    Reused,
    Locked,
    Expired,
    BadPasskey,
    UnknownPasskey,
    AlreadyAdded,
    TooMany,
}

/// The part of a page's query that says where the user stands.
#[derive(Default, Serialize, Deserialize)]
pub struct FactorProgress {
    /// The factor that the user has chosen in place of the usual one.
    pub with: Option<Factor>,
    /// The sealed key of an authenticator app that is being set up.
    pub setup: Option<String>,
    pub problem: Option<FactorProblem>,
    /// When the next try is allowed, in Unix seconds.
    pub retry_at: Option<String>,
}

#[derive(Deserialize)]
pub struct TicketQuery {
    pub ticket: String,
}
