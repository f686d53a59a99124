use std::time::Duration;

use postern_models::Method;

use super::*;
use crate::{
    base::caller::Caller,
    records::apps::{MfaPolicy, OIDC},
};

const LOGIN: Trigger = Trigger::Login { accepts_unverified: false, requires_account: false };
const TRIGGERS: [Trigger; 3] = [LOGIN, Trigger::Session, Trigger::Grant];

#[derive(Debug, PartialEq)]
enum Seen {
    Allow(EnrollmentAction),
    Step(Step, Option<String>),
    Approval { is_new_request: bool },
    Deny(AccessDenial),
}

const ALLOW: Seen = Seen::Allow(EnrollmentAction::Keep);

/// Ana is verified, enrolled, has no second factor, and has just entered a mailed code.
struct Case {
    app: App,
    authentication: Authentication,
    ana: UserId,
    other: UserId,
}

impl Case {
    fn new() -> Self {
        let address = "ana@example.com".parse().unwrap();
        let now = Timestamp::from_seconds(0);
        Self {
            app: App::new("app", "App"),
            authentication: Authentication::new(
                now,
                address,
                vec![Method::EmailCode],
                &Caller::default(),
            ),
            ana: UserId::new("ana"),
            other: UserId::new("other"),
        }
    }

    fn facts(&self, trigger: Trigger) -> Facts<'_> {
        Facts {
            trigger,
            app: &self.app,
            api: OIDC,
            authentication: &self.authentication,
            now: self.authentication.at,
            source: None,
            first_factor: FirstFactorFacts::default(),
            is_identity_taken: false,
            accounts: vec![AccountFacts {
                id: &self.ana,
                is_own: true,
                email_verified: true,
                has_mfa: false,
            }],
            suspensions: SuspensionFacts::default(),
            membership: Membership::NotNeeded,
            enrollment: EnrollmentFacts {
                status: Some(EnrollmentStatus::Active),
                ..EnrollmentFacts::default()
            },
            risk: (trigger != Trigger::Grant).then(|| Assessment::of(RiskAction::Allow)),
            operator_risk: None,
        }
    }

    fn decide<'a>(&'a self, trigger: Trigger, change: impl Fn(&mut Facts<'a>)) -> Seen {
        let mut facts = self.facts(trigger);
        change(&mut facts);
        match decide(&facts) {
            Ok(Decision::Allow(allowed)) => Seen::Allow(allowed.enrollment()),
            Ok(Decision::RequireStep { step, user_id }) => {
                Seen::Step(step, user_id.map(UserId::to_string))
            }
            Ok(Decision::AwaitApproval { is_new_request, .. }) => Seen::Approval { is_new_request },
            Err(denial) => Seen::Deny(denial),
        }
    }

    /// At a login, on a reused session, and at a refresh.
    fn decide_each<'a>(&'a self, change: impl Fn(&mut Facts<'a>)) -> [Seen; 3] {
        TRIGGERS.map(|trigger| self.decide(trigger, &change))
    }
}

fn set_risk(facts: &mut Facts<'_>, action: RiskAction) {
    facts.risk = facts.risk.as_ref().map(|_| Assessment::of(action));
}

#[test]
fn an_enrolled_verified_user_is_allowed() {
    assert_eq!(Case::new().decide_each(|_| {}), [ALLOW, ALLOW, ALLOW]);
}

#[test]
fn these_deny_a_login_a_session_and_a_refresh_alike() {
    let case = Case::new();
    let check = |denial, change: fn(&mut Facts<'_>)| {
        assert_eq!(case.decide_each(change), [(); 3].map(|()| Seen::Deny(denial)));
    };
    check(AccessDenial::Suspended, |facts| facts.suspensions.account = true);
    check(AccessDenial::OrganizationSuspended, |facts| facts.suspensions.organization = true);
    check(AccessDenial::NotEnrolled, |facts| facts.suspensions.enrollment = true);
    check(AccessDenial::NotMember, |facts| facts.membership = Membership::Missing);
    check(AccessDenial::OrganizationSuspended, |facts| facts.membership = Membership::Suspended);
    check(AccessDenial::SsoRequired, |facts| {
        facts.first_factor.forced_provider = Some("okta".into())
    });
    check(AccessDenial::IdentityTaken, |facts| facts.is_identity_taken = true);
}

#[test]
fn an_unlisted_method_is_denied_but_its_grants_go_on() {
    let mut case = Case::new();
    case.app.methods = vec![Method::Password];
    let denied = || Seen::Deny(AccessDenial::OtherMethod);
    assert_eq!(case.decide_each(|_| {}), [denied(), denied(), ALLOW]);

    case.authentication.provider = Some("org:acme:okta".into());
    assert_eq!(case.decide_each(|_| {}), [denied(), denied(), denied()]);
    let forced =
        case.decide_each(|facts| facts.first_factor.forced_provider = Some("org:acme:okta".into()));
    assert_eq!(forced, [ALLOW, ALLOW, ALLOW]);
}

#[test]
fn an_operator_with_a_mailed_code_passes_forced_sso_and_a_block() {
    let case = Case::new();
    let seen = case.decide(LOGIN, |facts| {
        facts.first_factor.forced_provider = Some("okta".into());
        facts.first_factor.is_operator_fallback = true;
        set_risk(facts, RiskAction::Block);
    });
    assert_eq!(seen, ALLOW);
}

#[test]
fn an_unverified_account_gets_tokens_only_where_the_api_allows_it() {
    let case = Case::new();
    let unverify = |facts: &mut Facts<'_>| facts.accounts[0].email_verified = false;
    let denied = || Seen::Deny(AccessDenial::EmailUnverified);
    assert_eq!(case.decide_each(unverify), [denied(), denied(), ALLOW]);
    let lenient = Trigger::Login { accepts_unverified: true, requires_account: false };
    assert_eq!(case.decide(lenient, unverify), ALLOW);
}

#[test]
fn only_a_login_can_do_without_an_account() {
    let case = Case::new();
    let forget = |facts: &mut Facts<'_>| {
        facts.accounts.clear();
        facts.enrollment.status = None;
    };
    let gone = || Seen::Deny(AccessDenial::SignedOut);
    assert_eq!(case.decide_each(forget), [Seen::Allow(EnrollmentAction::Enroll), gone(), gone()]);
    let strict = Trigger::Login { accepts_unverified: false, requires_account: true };
    assert_eq!(case.decide(strict, forget), Seen::Deny(AccessDenial::NoAccount));
}

#[test]
fn enrollment_follows_the_apps_policy_and_never_happens_at_a_refresh() {
    use EnrollmentPolicy::{Approval, Invite, Open};
    let pending = Some(EnrollmentStatus::Pending);
    for (policy, status, has_invite, expected) in [
        (Open, None, false, Seen::Allow(EnrollmentAction::Enroll)),
        (Open, pending, false, Seen::Allow(EnrollmentAction::Enroll)),
        (Approval, None, false, Seen::Approval { is_new_request: true }),
        (Approval, pending, false, Seen::Approval { is_new_request: false }),
        (Approval, pending, true, Seen::Allow(EnrollmentAction::UseInvite)),
        (Invite, None, false, Seen::Deny(AccessDenial::NotInvited)),
        (Invite, None, true, Seen::Allow(EnrollmentAction::UseInvite)),
    ] {
        let mut case = Case::new();
        case.app.enrollment = policy;
        let [login, session, refresh] = case.decide_each(|facts| {
            facts.enrollment = EnrollmentFacts { status, has_invite, is_known_user: false };
        });
        assert_eq!((&login, &session), (&expected, &expected), "{policy:?} {status:?}");
        let denial = status.map_or(AccessDenial::NotEnrolled, |_| AccessDenial::AwaitsApproval);
        assert_eq!(refresh, Seen::Deny(denial));
    }
}

#[test]
fn a_second_factor_is_needed_from_each_account_that_has_one() {
    let mut case = Case::new();
    let asked = |id: &str| Seen::Step(Step::SecondFactor, Some(id.to_owned()));
    let with_mfa = |facts: &mut Facts<'_>| facts.accounts[0].has_mfa = true;
    assert_eq!(
        case.decide_each(with_mfa),
        [asked("ana"), Seen::Deny(AccessDenial::StepRequired), ALLOW]
    );

    case.authentication.factors.insert(case.ana.clone(), postern_models::factors::Factor::Totp);
    assert_eq!(case.decide_each(with_mfa), [ALLOW, ALLOW, ALLOW]);
    let seen = case.decide(LOGIN, |facts| {
        with_mfa(facts);
        facts.accounts.push(AccountFacts {
            id: &case.other,
            is_own: false,
            email_verified: true,
            has_mfa: true,
        });
    });
    assert_eq!(seen, asked("other"));
}

#[test]
fn approval_is_asked_for_only_after_the_second_factor() {
    let mut case = Case::new();
    case.app.enrollment = EnrollmentPolicy::Approval;
    let seen = case.decide(LOGIN, |facts| {
        facts.enrollment.status = None;
        facts.accounts[0].has_mfa = true;
    });
    assert_eq!(seen, Seen::Step(Step::SecondFactor, Some("ana".to_owned())));
}

#[test]
fn required_mfa_is_set_up_only_after_a_recent_login_that_no_tenant_alone_vouches_for() {
    let mut case = Case::new();
    case.app.mfa = MfaPolicy::Required;
    assert_eq!(case.decide(LOGIN, |_| {}), Seen::Step(Step::SetUp, None));
    let late = case.decide(LOGIN, |facts| facts.now = facts.now + Duration::from_mins(10));
    assert_eq!(late, Seen::Deny(AccessDenial::NotRecent));
    let blocked =
        case.decide(LOGIN, |facts| facts.operator_risk = Some(Assessment::of(RiskAction::Block)));
    assert_eq!(blocked, Seen::Deny(AccessDenial::Blocked));

    case.app.providers = vec!["tenant".into()];
    case.authentication.provider = Some("tenant".into());
    case.authentication.methods = vec![Method::Provider];
    let untrusted = case.decide(LOGIN, |facts| facts.first_factor.is_from_untrusted_idp = true);
    assert_eq!(untrusted, Seen::Step(Step::MailedCode, None));
}

#[test]
fn risk_blocks_or_asks_for_a_mailed_code() {
    let mut case = Case::new();
    let blocked = || Seen::Deny(AccessDenial::Blocked);
    assert_eq!(
        case.decide_each(|facts| set_risk(facts, RiskAction::Block)),
        [blocked(), blocked(), ALLOW]
    );
    let risky = |facts: &mut Facts<'_>| set_risk(facts, RiskAction::StepUp);
    assert_eq!(case.decide(LOGIN, risky), ALLOW);

    case.app.methods = vec![Method::Password];
    case.authentication.methods = vec![Method::Password];
    assert_eq!(case.decide(LOGIN, risky), Seen::Step(Step::MailedCode, None));
}

#[test]
fn a_device_is_trusted_only_if_the_operators_rules_would_have_allowed_it() {
    let case = Case::new();
    let mut facts = case.facts(LOGIN);
    assert!(trusts_device(&facts));
    facts.operator_risk = Some(Assessment::of(RiskAction::Block));
    assert!(!trusts_device(&facts));
    assert!(!trusts_device(&case.facts(Trigger::Session)));
}
