//! View models and forms for second factors and passkeys.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A cookie that the islands set if the browser can create a passkey.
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
    /// Empty if the user did not name it.
    pub name: String,
    pub created_at: i64,
    pub used_at: Option<i64>,
    pub since_use: Option<Duration>,
}

#[derive(Default)]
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

/// A TOTP secret for an authenticator app, as text and as a QR code.
pub struct TotpKey {
    pub base32: String,
    /// A PNG, as a `data:` URI.
    pub qr_code: String,
    pub qr_code_svg: String,
    /// The `otpauth:` URI that both QR codes encode.
    pub uri: String,
}

/// The challenge that starts a WebAuthn ceremony.
#[derive(Clone, Serialize, Deserialize)]
pub struct Ceremony {
    /// The browser sends this back with the authenticator's response.
    pub token: String,
    /// WebAuthn's options, as JSON with bytes in base64url.
    pub options: String,
}

/// The authenticator's response. A passkey form is posted twice: first without these fields to get
/// a [`Ceremony`], then with them.
#[derive(Clone, Serialize, Deserialize)]
pub struct PasskeyResponse {
    pub ceremony: String,
    pub credential: String,
}

#[derive(Serialize, Deserialize)]
pub struct FactorForm {
    pub intent: FactorIntent,
    #[serde(default)]
    pub code: String,
    /// The name for a new passkey.
    #[serde(default)]
    pub name: String,
    pub remember: Option<String>,
    /// Unique to each rendering of the form, so that a double submit can be recognised.
    #[serde(default)]
    pub shown: String,
    #[serde(flatten)]
    pub passkey: Option<PasskeyResponse>,
}

impl FactorForm {
    /// Returns the form with nothing filled in.
    pub fn blank(intent: FactorIntent) -> Self {
        Self {
            intent,
            code: String::new(),
            name: String::new(),
            remember: None,
            shown: String::new(),
            passkey: None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FactorIntent {
    Totp,
    RecoveryCode,
    UsePasskey,
    AddPasskey,
    Continue,
}

/// Why a form was refused. It is passed in the query string, so it holds no free text.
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

/// The state of a factor page, kept in its query string.
#[derive(Default, Serialize, Deserialize)]
pub struct FactorProgress {
    /// The factor that the user chose instead of the default one.
    pub with: Option<Factor>,
    /// The encrypted TOTP secret, while an authenticator app is being set up.
    pub setup: Option<String>,
    pub problem: Option<FactorProblem>,
    /// When the next try is allowed, in Unix seconds.
    pub retry_at: Option<String>,
}

#[derive(Deserialize)]
pub struct TicketQuery {
    pub ticket: String,
}
