//! What a user still owes after the proofs that they have given.

use postern_models::Method;
use serde::{Deserialize, Serialize};

use crate::{
    Caller,
    apps::{App, MfaPolicy},
    risk::{Action, Assessment},
    storage::entities::user,
    tokens::Proof,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    SecondFactor,
    /// The app requires a second factor, and the user has none.
    SetUp,
    /// The sign-in looks risky, and the user has no second factor.
    MailedCode,
    /// A pause on the hosted page after a setup. The gate never asks for it.
    SaveCodes,
}

/// A second factor comes with the account that it is owed to. Where several are weighed, each of
/// theirs is: a factor that someone added to a new plus-tag must not stand in for the owner's.
pub(super) fn owed<'a>(
    app: &App,
    accounts: &'a [user::Model],
    proof: &Proof,
    risk: &Assessment,
    is_tenants_word: bool,
    caller: &Caller,
) -> Option<(Step, Option<&'a user::Model>)> {
    let is_risky = risk.action() != Action::Allow;
    // A session's proofs say nothing about someone who turns up with its cookie somewhere else.
    let has_moved = is_risky && proof.source != caller.subscriber();
    let is_remembered = |account: &user::Model| {
        app.remembers_devices && !is_risky && risk.remembered_by.as_ref() == Some(&account.id)
    };

    let mut protected = accounts.iter().filter(|account| account.two_step).peekable();
    if protected.peek().is_some() {
        let is_asked = app.mfa != MfaPolicy::Disabled || is_risky;
        let unproved = protected
            .find(|account| (has_moved || !proof.suffices_for(account)) && !is_remembered(account));
        return unproved.filter(|_| is_asked).map(|account| (Step::SecondFactor, Some(account)));
    }
    let is_passkey = proof.methods.first() == Some(&Method::Passkey);
    if has_moved || (is_risky && !is_passkey && !proof.is_by_mail()) {
        return Some((Step::MailedCode, None));
    }
    // Whoever runs a tenant's provider could otherwise put a factor of their own on the account.
    let first = if is_tenants_word && !proof.is_by_mail() { Step::MailedCode } else { Step::SetUp };
    (app.mfa == MfaPolicy::Required && !is_passkey).then_some((first, None))
}
