//! The reasons for which the access policy denies a user.

use std::fmt::Debug;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AccessDenial {
    /// The risk engine blocked the sign-in.
    Blocked,
    /// The session needs another authentication step for this app.
    #[serde(rename = "StepOwed")]
    StepRequired,
    /// The sign-in is too old to set up the factor that this app requires.
    NotRecent,
    /// The app, or the redirect URI, was removed while the user was signing in.
    Unregistered,
    Suspended,
    OrganizationSuspended,
    /// The enrollment is suspended, or has been removed.
    NotEnrolled,
    AwaitsApproval,
    NotInvited,
    /// The password belongs to a sign-up whose email address is not verified yet.
    #[serde(rename = "Unproved")]
    EmailUnverified,
    /// The user signed in by a method that this app does not list.
    OtherMethod,
    /// The session or the account is gone.
    SignedOut,
    /// The requested new email address belongs to another account.
    AddressTaken,
    /// The upstream identity is linked to another account.
    IdentityTaken,
    /// The email domain must sign in through its identity provider.
    SsoRequired,
    /// The API signs in only users who have already registered.
    NoAccount,
    /// The user lacks the organization role that the sign-in requires.
    NotMember,
    /// The token was issued for one app, and may not manage the account.
    AppsToken,
}

impl AccessDenial {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Unregistered => "the app or its redirect URI is no longer registered",
            Self::Blocked => "the risk is too high",
            Self::StepRequired => "the session needs another proof",
            Self::Suspended => "the account is suspended",
            Self::NotEnrolled => "the enrollment in this app is not active",
            Self::OrganizationSuspended => "the app's organization is suspended",
            Self::AwaitsApproval => "the enrollment awaits approval",
            Self::NotInvited => "the app needs an invite",
            Self::OtherMethod => "the app does not list this method",
            Self::AddressTaken => "the address has an account",
            Self::IdentityTaken => "the identity is linked to another account",
            Self::SsoRequired => "the domain must use its provider",
            Self::NotRecent => "the sign-in is too old to set up a factor",
            Self::NoAccount => "the address has no account",
            Self::NotMember => "the user lacks that role in an organization",
            Self::AppsToken => "the token was issued to an app",
            Self::EmailUnverified => "the address is not proved",
            Self::SignedOut => "the session or the account no longer exists",
        }
    }
}
