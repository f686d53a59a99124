//! Forms, replies and query parameters of the hosted sign-in page.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Method,
    factors::{Ceremony, PasskeyResponse},
    wire_name,
};

/// The forms of the sign-in page. Fields are left as strings so that invalid input can be shown
/// again.
#[derive(Serialize, Deserialize)]
#[serde(tag = "intent", rename_all = "snake_case")]
pub enum SignInForm {
    SendCode {
        email: String,
        /// The password, if this is a sign-up.
        password: Option<String>,
        #[serde(rename = "cf-turnstile-response")]
        turnstile_response: Option<String>,
    },
    EnterCode(CodeEntry),
    EnterPassword {
        password: String,
        shown: Option<String>,
    },
    UsePasskey {
        #[serde(flatten)]
        passkey: Option<PasskeyResponse>,
    },
    /// `after` is the number of codes sent when the page was rendered, so that a double click mails
    /// only one more.
    Resend {
        after: String,
        /// Set to switch to another method.
        method: Option<Method>,
    },
}

/// The form for a mailed code.
#[derive(Clone, Serialize, Deserialize)]
pub struct CodeEntry {
    pub code: String,
    /// Unique to each rendering of the form, so that a double submit can be recognised.
    pub shown: Option<String>,
}

/// The reply of a server function, and of a form post that asks for JSON.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FormReply {
    Location(String),
    /// A WebAuthn challenge for the browser to answer.
    Ceremony(Ceremony),
    /// The input is valid.
    Fine,
    /// The input is invalid.
    Problem(String),
    /// The server could not check the input. The same input may work later.
    Retry(String),
}

/// A message for the page that a redirect leads to. It is passed in the query string, so it holds
/// no free text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Notice {
    MalformedAddress,
    UndeliverableAddress,
    NotHuman,
    TooManyCodes,
    MalformedCode,
    WrongCode,
    Resent,
    OutOfTries,
    Expired,
    Finished,
    OtherBrowser,
    Refused,
    Blocked,
    AwaitsApproval,
    NotInvited,
    Invited,
    ProviderDeclined,
    ProviderFailed,
    OutsideDomains,
    IdentityTaken,
    SsoRequired,
    NoSso,
    LastWayIn,
    ConfirmIdentity,
    AddressTaken,
    WrongPassword,
    Locked,
    WeakPassword,
    CommonPassword,
    LongPassword,
    ResetSent,
    PasswordSaved,
    AddressConfirmed,
}

impl Notice {
    /// Returns the value used in a query string.
    pub fn name(self) -> String {
        wire_name(self)
    }
}

/// The state of the sign-in page, kept in its query string.
#[derive(Default, Serialize, Deserialize)]
pub struct Progress {
    pub login: Option<String>,
    pub notice: Option<Notice>,
    /// An email address to prefill.
    pub email: Option<String>,
    /// When the next code may be mailed, in Unix seconds.
    pub retry_at: Option<String>,
    /// The id of the provider for the email address's domain. The page redirects to it.
    pub provider: Option<String>,
}

/// The query of a mailed link.
#[derive(Deserialize, JsonSchema)]
pub struct LinkQuery {
    #[serde(alias = "p")]
    pub token: String,
}

#[derive(Deserialize)]
pub struct InviteQuery {
    pub token: Option<String>,
}

#[derive(Deserialize)]
pub struct InviteForm {
    pub code: String,
}

/// The query of `/login` and `/consent`.
#[derive(Deserialize, JsonSchema)]
pub struct ReturnTo {
    #[serde(rename = "returnUrl")]
    pub return_url: Option<String>,
}
