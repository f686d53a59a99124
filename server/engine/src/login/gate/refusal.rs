use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum GateRefusal {
    /// By the risk engine.
    Blocked,
    /// The session needs one more proof for this app.
    StepOwed,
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
    /// The password is that of a sign-up whose address is not proved yet.
    Unproved,
    /// The user signed in by a method that this app does not list.
    OtherMethod,
    /// The session or the account is gone.
    SignedOut,
    /// The address that an account should move to is another account's.
    AddressTaken,
    /// The provider's user is linked to another account.
    IdentityTaken,
    /// The address is in a domain that must sign in through its provider.
    SsoRequired,
    /// The door signs in only those who have registered.
    NoAccount,
    /// The user lacks the role in an organization that the sign-in is for.
    NotMember,
    /// The token is one app's, and opens nothing of the account.
    AppsToken,
}

impl GateRefusal {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Unregistered => "the app or its redirect URI is no longer registered",
            Self::Blocked => "the risk is too high",
            Self::StepOwed => "the session needs another proof",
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
            Self::Unproved => "the address is not proved",
            Self::SignedOut => "the session or the account no longer exists",
        }
    }
}
