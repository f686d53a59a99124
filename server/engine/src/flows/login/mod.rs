//! The steps of a login: a code, a link, a password, a passkey, an invite and MFA.

mod enter_code;
mod enter_password;
mod invited;
mod magic_link;
mod take_step;

use std::sync::Arc;

pub use enter_code::CodeSignInRefusal;
pub use enter_password::PasswordStep;
pub use magic_link::{Link, LinkUse};
pub use take_step::{StepInput, StepTaken};

use super::{
    account::Account,
    codes::EmailCodes,
    completion::{LoginCompletion, PendingLogins},
    mfa::{Ceremonies, Mfa},
    passwords::{Passwords, Registration},
    upstream::Upstream,
};
use crate::{
    base::{clock::Clock, random::Random, storage::Database, vault::Vault},
    policy::{access::AccessPolicy, risk::Risk},
    records::{apps::Profiles, catalog::Apps, users::Users},
};

/// Takes what a user enters at each step of a login.
pub struct Logins {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) profiles: Profiles,
    pub(crate) apps: Arc<Apps>,
    pub(crate) users: Arc<Users>,
    pub(crate) risk: Arc<Risk>,
    pub(crate) access_policy: Arc<AccessPolicy>,
    pub(crate) ceremonies: Arc<Ceremonies>,
    pub(crate) mfa: Arc<Mfa>,
    pub(crate) pending_logins: Arc<PendingLogins>,
    pub(crate) login_completion: Arc<LoginCompletion>,
    pub(crate) email_codes: Arc<EmailCodes>,
    pub(crate) passwords: Arc<Passwords>,
    pub(crate) registration: Arc<Registration>,
    pub(crate) upstream: Arc<Upstream>,
    pub(crate) account: Arc<Account>,
}
