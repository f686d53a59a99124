//! What the hosted sign-in page and its server say to each other.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Method,
    factors::{Ceremony, PasskeyResponse},
};

/// The forms of the page. Their fields stay text here, so that a bad one can be shown again.
#[derive(Deserialize)]
#[serde(tag = "intent", rename_all = "snake_case")]
pub enum SignInForm {
    SendCode {
        email: String,
        /// Of a sign-up.
        password: Option<String>,
        #[serde(rename = "cf-turnstile-response")]
        turnstile_response: Option<String>,
    },
    /// `shown` differs each time that the form is shown anew.
    EnterCode {
        code: String,
        shown: Option<String>,
    },
    EnterPassword {
        password: String,
        shown: Option<String>,
    },
    UsePasskey {
        #[serde(flatten)]
        passkey: Option<PasskeyResponse>,
    },
    /// `after` is how many codes the page knew of, so that a double click mails only one more.
    Resend {
        after: String,
        /// Set to switch to another method.
        method: Option<Method>,
    },
}

/// The answer to a form that an island sent without leaving the page.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FormReply {
    Location(String),
    /// The first half of a passkey's use.
    Ceremony(Ceremony),
    /// What was entered would be accepted.
    Fine,
    /// What was entered is wrong.
    Problem(String),
    /// The server could not weigh it. The same input may work later.
    Retry(String),
}

/// What a redirect tells the page it leads to. It travels in the query, so it holds no free text.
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
    /// As it stands in a query.
    pub fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }
}

/// The part of the page's query that says where the user stands.
#[derive(Default, Serialize, Deserialize)]
pub struct Progress {
    pub login: Option<String>,
    pub notice: Option<Notice>,
    /// An address to put back into its field.
    pub email: Option<String>,
    /// When the next code may be mailed, in Unix seconds.
    pub retry_at: Option<String>,
    /// The id of the provider that the address belongs to, for which the page then leaves.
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
