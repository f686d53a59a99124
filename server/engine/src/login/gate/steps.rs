//! Decides which further step, if any, a user must take after authenticating.

use postern_models::Method;
use serde::{Deserialize, Serialize};

use crate::{
    Caller,
    apps::{App, MfaPolicy},
    risk::{Action, Assessment},
    storage::entities::user,
    tokens::Authentication,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    SecondFactor,
    /// The app requires a second factor, and the user has none.
    SetUp,
    /// The sign-in looks risky, and the user has no second factor.
    MailedCode,
    /// The hosted page shows recovery codes after MFA setup. The access policy never requires this
    /// step.
    SaveCodes,
}

/// Returns the next required step and, for a second factor, the account it belongs to. If several
/// accounts are checked, each one's factor is required: a factor that someone added to a new
/// plus-tag account must not replace the owner's.
pub(super) fn owed<'a>(
    app: &App,
    accounts: &'a [user::Model],
    authentication: &Authentication,
    risk: &Assessment,
    is_from_untrusted_idp: bool,
    caller: &Caller,
) -> Option<(Step, Option<&'a user::Model>)> {
    let is_risky = risk.action() != Action::Allow;
    // A risky request from another IP address may carry a stolen cookie, so the session's earlier
    // factors do not count.
    let has_moved = is_risky && authentication.source != caller.subscriber();
    let is_remembered = |account: &user::Model| {
        app.remembers_devices && !is_risky && risk.remembered_by.as_ref() == Some(&account.id)
    };

    let mut protected = accounts.iter().filter(|account| account.two_step).peekable();
    if protected.peek().is_some() {
        let is_asked = app.mfa != MfaPolicy::Disabled || is_risky;
        let unproved = protected.find(|account| {
            (has_moved || !authentication.suffices_for(account)) && !is_remembered(account)
        });
        return unproved.filter(|_| is_asked).map(|account| (Step::SecondFactor, Some(account)));
    }
    let is_passkey = authentication.methods.first() == Some(&Method::Passkey);
    if has_moved || (is_risky && !is_passkey && !authentication.is_by_mail()) {
        return Some((Step::MailedCode, None));
    }
    // Require a mailed code first, or whoever runs a tenant's provider could add their own factor
    // to the account.
    let first = if is_from_untrusted_idp && !authentication.is_by_mail() {
        Step::MailedCode
    } else {
        Step::SetUp
    };
    (app.mfa == MfaPolicy::Required && !is_passkey).then_some((first, None))
}
