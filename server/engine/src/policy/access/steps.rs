//! Decides which further step, if any, a user must take after authenticating.

use std::fmt::Debug;

use postern_models::Method;
use serde::{Deserialize, Serialize};

use super::decide::Facts;
use crate::{
    base::ids::UserId,
    policy::risk::{Assessment, RiskAction},
    records::apps::MfaPolicy,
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

/// Returns the step that the user still has to take, with the id of the account whose second factor
/// is needed. Where several accounts count, each one's is needed: a factor that someone added to a
/// new plus-tag must not stand in for the owner's.
pub(super) fn required_step<'a>(
    facts: &Facts<'a>,
    risk: &Assessment,
    is_from_untrusted_idp: bool,
) -> Option<(Step, Option<&'a UserId>)> {
    let Facts { app, authentication, .. } = facts;
    let is_risky = risk.action() != RiskAction::Allow;
    // A session's factors say nothing about someone who presents its cookie from elsewhere.
    let has_moved = is_risky && authentication.source != facts.source;
    let mut with_mfa = facts
        .accounts
        .iter()
        .filter(|account| account.has_mfa)
        .map(|account| account.id)
        .peekable();
    if with_mfa.peek().is_some() {
        if app.mfa == MfaPolicy::Disabled && !is_risky {
            return None;
        }
        let is_remembered = |id: &UserId| {
            app.remembers_devices && !is_risky && risk.remembered_by.as_ref() == Some(id)
        };
        let is_missing = |id: &&UserId| {
            (has_moved || !authentication.factors.contains_key(*id)) && !is_remembered(id)
        };
        return with_mfa.find(is_missing).map(|id| (Step::SecondFactor, Some(id)));
    }
    let is_passkey = authentication.methods.first() == Some(&Method::Passkey);
    if has_moved || (is_risky && !is_passkey && !authentication.is_by_mail()) {
        return Some((Step::MailedCode, None));
    }
    // Whoever runs a tenant's provider could otherwise put a factor of their own on the account.
    let needs_code_first = is_from_untrusted_idp && !authentication.is_by_mail();
    let step = if needs_code_first { Step::MailedCode } else { Step::SetUp };
    (app.mfa == MfaPolicy::Required && !is_passkey).then_some((step, None))
}
