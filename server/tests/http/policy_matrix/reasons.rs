//! Why each sign-in is refused: what the server must answer, and what it must write to the audit log.

use std::cell::RefCell;

use super::{Condition, Condition::*, SignIn, SignIn::*};
use crate::{
    client_matrix::outcome::{matches, summary},
    support::{Reply, Tab, World},
};

const FAILURES: &str = "SELECT detail FROM audit_events WHERE event = 'login_failed' ORDER BY id";

/// Everything that the server answered during one sign-in.
pub(super) struct Transcript {
    answers: RefCell<Vec<String>>,
    earlier_failures: usize,
}

impl Transcript {
    pub(super) async fn start(world: &World) -> Self {
        let earlier_failures = world.database.column(FAILURES).await.len();
        Self { answers: RefCell::default(), earlier_failures }
    }

    pub(super) fn note(&self, answer: String) {
        self.answers.borrow_mut().push(answer);
    }

    pub(super) fn reply(&self, reply: Reply) -> Reply {
        self.note(format!("{} | {}{}", summary(&reply), reply.header("location"), reply.text));
        reply
    }

    pub(super) fn tab(&self, tab: Tab) -> Tab {
        self.note(format!("page {} | {}", tab.url, tab.reply.text));
        tab
    }

    pub(super) async fn assert_reason(&self, world: &World, sign_in: SignIn, condition: Condition) {
        let mut failures = world.database.column(FAILURES).await.split_off(self.earlier_failures);
        failures.dedup();
        let audited = Vec::from_iter(audit_detail(sign_in, condition));
        assert_eq!(failures, audited, "the audit log of {sign_in:?}, {condition:?}");
        let answers = self.answers.borrow();
        let expected = answer(sign_in, condition);
        assert!(
            answers.iter().any(|answer| matches(answer, &expected)),
            "{sign_in:?}, {condition:?}: no {expected:?} in {answers:#?}"
        );
    }
}

/// The access policy's reason. A second factor is a further step and no denial, so it has none.
fn denial(condition: Condition) -> Option<&'static str> {
    match condition {
        Clear | FactorEnrolled | FactorMissing => None,
        Suspended => Some("the account is suspended"),
        Unverified => Some("the address is not proved"),
        RiskBlocked => Some("the risk is too high"),
        ForcedSso => Some("the domain must use its provider"),
        Pending => Some("the enrollment awaits approval"),
        NotInvited => Some("the app needs an invite"),
        OrganizationSuspended => Some("the app's organization is suspended"),
    }
}

/// The detail of the `login_failed` event, if one is written.
#[rustfmt::skip]
fn audit_detail(sign_in: SignIn, condition: Condition) -> Option<&'static str> {
    let is_audited = match (sign_in, condition) {
        // A session is not a new sign-in, unless its risk sends it through the step-up page.
        (AuthagonalDevice, _) => false,
        _ if sign_in.has_session() => condition == RiskBlocked,
        // These are stopped before the user has authenticated.
        (OidcCode | OidcLink | OidcPassword | OidcSignUp | OidcReset | OidcProviderThenCode, ForcedSso) => false,
        (LogintooApi | LogintooPage | AuthagonalPassword | ButterbaseCode | AuthosLink | KeymasterLink, ForcedSso) => false,
        (AuthosPassword | AuthosLink | AuthosPasskey | AuthosProvider, OrganizationSuspended) => false,
        (KeymasterPassword | KeymasterLink | KeymasterProvider | KeymasterInvite, OrganizationSuspended) => false,
        _ => true,
    };
    denial(condition).filter(|_| is_audited)
}

/// A pattern that one of the server's answers must match. The first row that fits applies.
#[rustfmt::skip]
fn answer(sign_in: SignIn, condition: Condition) -> String {
    let denial = denial(condition).unwrap_or_default();
    match (sign_in, condition) {
        (_, Clear) => unreachable!("{sign_in:?} is refused for no reason"),

        (LogintooApi, FactorEnrolled | FactorMissing) => "302 | …/login/verify?…",
        // No code was mailed.
        (LogintooApi, ForcedSso) => "401 | invalid_client | …",
        (LogintooApi, _) => "403 | access_denied | …",

        (AuthagonalPassword, FactorEnrolled) => r#"200 | …"mfaRequired":true…"#,
        (AuthagonalPassword, FactorMissing) => r#"200 | …"mfaSetupRequired":true…"#,
        (AuthagonalPassword, ForcedSso) => "409 | sso_required | …",
        (AuthagonalDevice, FactorEnrolled | FactorMissing) => "403 | verification_required | …",
        (AuthagonalDevice, ForcedSso) => "401 | not_authenticated | …",
        (AuthagonalPassword | AuthagonalDevice, Suspended | OrganizationSuspended) => "403 | account_disabled | …",
        (AuthagonalPassword | AuthagonalDevice, Unverified) => "403 | email_not_confirmed | …",
        (AuthagonalPassword | AuthagonalDevice, RiskBlocked) => "403 | login_blocked | …",
        (AuthagonalPassword | AuthagonalDevice, Pending) => "403 | approval_pending | …",
        (AuthagonalPassword | AuthagonalDevice, NotInvited) => "403 | invite_required | …",

        // No code was mailed.
        (ButterbaseCode, ForcedSso) => "400 | Invalid sign-in code | …",
        (ButterbasePassword | ButterbaseCode | ButterbaseReset, FactorEnrolled) => "403 | Additional verification required | …",
        (ButterbasePassword | ButterbaseCode | ButterbaseReset, FactorMissing) => "403 | This app requires a second factor…",
        (ButterbasePassword | ButterbaseCode | ButterbaseReset, _) => return format!("403 | Refused: {denial} | …"),

        // No link was mailed.
        (AuthosLink, ForcedSso) => "400 | BAD_REQUEST | Invalid or expired magic link | …",
        (AuthosPassword, FactorEnrolled) => r#"200 | …"mfa_required":true…"#,
        (AuthosLink, FactorEnrolled) => r#"200 | …"requires_mfa":true…"#,
        (AuthosProvider, OrganizationSuspended) => "page /authos/auth/social?…ORGANIZATION_NOT_ACTIVE…",
        (AuthosPassword | AuthosLink | AuthosPasskey | AuthosDevice, OrganizationSuspended) => "403 | ORGANIZATION_NOT_ACTIVE | …",
        (AuthosPassword | AuthosLink, FactorMissing) => "403 | FORBIDDEN | This app requires a second factor…",
        (AuthosPassword | AuthosPasskey, Unverified) => "401 | UNAUTHORIZED | Please verify your email address…",
        (AuthosPassword | AuthosLink | AuthosPasskey, RiskBlocked) => "403 | FORBIDDEN | Suspicious login detected…",
        (AuthosPassword | AuthosLink | AuthosPasskey, _) => return format!("403 | FORBIDDEN | Refused: {denial} | …"),

        // No link was mailed.
        (KeymasterLink, ForcedSso) => "page /keymaster/login?error=invalid_magic_link | …",
        (KeymasterProvider, NotInvited) => "page /keymaster/handover…Enter your invite code…",
        (KeymasterProvider | KeymasterSession, OrganizationSuspended) => "page /keymaster/…Invalid app_id…",
        (KeymasterPassword | KeymasterLink | KeymasterInvite, OrganizationSuspended) => "400 | Invalid app_id | …",
        (KeymasterPassword | KeymasterInvite, FactorEnrolled) => r#"200 | …"status":"totp_required"…"#,
        (KeymasterPassword | KeymasterInvite, FactorMissing) => "403 | 2fa_required | …",
        (KeymasterPassword | KeymasterInvite, Suspended) => "403 | Account suspended | …",
        (KeymasterPassword, Pending) => "403 | Your account is pending…",
        (KeymasterPassword, NotInvited) => "403 | You do not have access | …",
        (KeymasterPassword | KeymasterInvite, _) => return format!("403 | Refused: {denial} | …"),

        // The rest end on a hosted page. A session that no longer counts is only asked to sign in.
        (OidcSession | AuthagonalConsent | KeymasterSession, Suspended | Unverified | OrganizationSuspended) => "page /login?…",
        (_, ForcedSso) if sign_in.has_session() => "page /login?…",
        // The email address alone sends the browser to the domain's provider.
        (OidcCode | OidcLink | OidcPassword | OidcSignUp | OidcReset | OidcProviderThenCode | LogintooPage, ForcedSso) => "page http://127.0.0.1:…/authorize?…",
        (OidcPassword, Unverified) => "page /login?…Check your email…",
        (_, Suspended | Unverified | OrganizationSuspended) => "…This account can’t sign in to Trailhead…",
        (_, FactorEnrolled) => "page …/login/verify?…>Two-step sign-in<…",
        (_, FactorMissing) => "page …/login/verify?…>Set up two-step sign-in<…",
        (_, RiskBlocked) => "…This sign-in looks suspicious…",
        (_, ForcedSso) => "…works only through its single sign-on…",
        (_, Pending) => "…has to approve your account…",
        (_, NotInvited) => "…Trailhead is by invitation only…",
    }
    .to_owned()
}
