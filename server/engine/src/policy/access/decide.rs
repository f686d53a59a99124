//! The access decision, as a pure function of the facts. It serves a new login, a reused session and
//! a refresh alike.

use std::{fmt::Debug, net::IpAddr};

use super::{
    denial::AccessDenial,
    first_factor::FirstFactorFacts,
    membership::Membership,
    steps::{Step, required_step},
};
use crate::{
    base::{clock::Timestamp, ids::UserId},
    policy::risk::{Assessment, RiskAction},
    records::{
        apps::{Api, App, EnrollmentPolicy},
        authentication::Authentication,
        enrollments::EnrollmentStatus,
    },
};

#[cfg(test)]
mod tests;

/// Why a decision is needed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trigger {
    /// The user has just authenticated.
    Login { accepts_unverified: bool, requires_account: bool },
    /// An earlier authentication is reused, perhaps at another app.
    Session,
    /// A code is exchanged, or a token refreshed or verified. The user is not present, so nobody is
    /// enrolled and no step can be asked for.
    Grant,
}

pub(super) struct Facts<'a> {
    pub(super) trigger: Trigger,
    pub(super) app: &'a App,
    pub(super) api: Api,
    pub(super) authentication: &'a Authentication,
    pub(super) now: Timestamp,
    /// The IP address of this request, as limits count it.
    pub(super) source: Option<IpAddr>,
    pub(super) first_factor: FirstFactorFacts,
    /// The upstream identity that would be linked belongs to another account.
    pub(super) is_identity_taken: bool,
    /// The user's own account, if any, and each other account that an app would take for theirs.
    pub(super) accounts: Vec<AccountFacts<'a>>,
    pub(super) suspensions: SuspensionFacts,
    pub(super) membership: Membership,
    pub(super) enrollment: EnrollmentFacts,
    /// Under the rules in force at this app. `None` if the user is not present.
    pub(super) risk: Option<Assessment>,
    /// Under the operator's rules, if a tenant's own are in force and this is a login.
    pub(super) operator_risk: Option<Assessment>,
}

pub(super) struct AccountFacts<'a> {
    pub(super) id: &'a UserId,
    pub(super) is_own: bool,
    pub(super) email_verified: bool,
    pub(super) has_mfa: bool,
}

#[derive(Default)]
pub(super) struct SuspensionFacts {
    pub(super) account: bool,
    pub(super) organization: bool,
    pub(super) enrollment: bool,
}

#[derive(Default)]
pub(super) struct EnrollmentFacts {
    pub(super) status: Option<EnrollmentStatus>,
    pub(super) has_invite: bool,
    /// An operator, a member of an organization, or enrolled in some app. Set only for the account app.
    pub(super) is_known_user: bool,
}

pub(super) enum Decision<'a> {
    Allow(Allowed),
    /// `user_id` names the account whose second factor is needed.
    RequireStep {
        step: Step,
        user_id: Option<&'a UserId>,
    },
    /// The user has passed every check, but an admin has to approve them.
    AwaitApproval {
        is_new_request: bool,
        trusts_device: bool,
    },
}

/// Evidence that [`decide`] allowed the user. Nothing else can make one.
pub(super) struct Allowed {
    enrollment: EnrollmentAction,
    organization: Option<String>,
    trusts_device: bool,
}

impl Allowed {
    pub(super) fn enrollment(&self) -> EnrollmentAction {
        self.enrollment
    }

    /// The slug of the organization that the user acts for.
    pub(super) fn organization(&self) -> Option<&str> {
        self.organization.as_deref()
    }

    /// False if only a tenant's own risk rules or provider allowed the login. That must not make the
    /// device trusted at other apps.
    pub(super) fn trusts_device(&self) -> bool {
        self.trusts_device
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EnrollmentAction {
    Keep,
    Enroll,
    UseInvite,
    RequestApproval,
    AwaitApproval,
}

pub(super) fn decide<'a>(facts: &Facts<'a>) -> Result<Decision<'a>, AccessDenial> {
    facts.first_factor.check(facts.trigger, facts.app, facts.api, facts.authentication)?;
    if facts.is_identity_taken {
        return Err(AccessDenial::IdentityTaken);
    }
    facts.suspensions.check()?;
    check_account(facts)?;
    let organization = facts.membership.check()?;
    let enrollment = facts.enrollment.check(facts.trigger, facts.app)?;
    if let Some((step, user_id)) = check_risk_and_mfa(facts)? {
        return Ok(Decision::RequireStep { step, user_id });
    }
    let trusts_device = trusts_device(facts);
    Ok(match enrollment {
        EnrollmentAction::RequestApproval | EnrollmentAction::AwaitApproval => {
            Decision::AwaitApproval {
                is_new_request: enrollment == EnrollmentAction::RequestApproval,
                trusts_device,
            }
        }
        _ => Decision::Allow(Allowed { enrollment, organization, trusts_device }),
    })
}

impl SuspensionFacts {
    pub(super) fn check(&self) -> Result<(), AccessDenial> {
        match self {
            Self { account: true, .. } => Err(AccessDenial::Suspended),
            Self { organization: true, .. } => Err(AccessDenial::OrganizationSuspended),
            Self { enrollment: true, .. } => Err(AccessDenial::NotEnrolled),
            _ => Ok(()),
        }
    }
}

fn check_account(facts: &Facts<'_>) -> Result<(), AccessDenial> {
    let own = facts.accounts.iter().find(|account| account.is_own);
    match (own.map(|account| account.email_verified), facts.trigger) {
        (None, Trigger::Session | Trigger::Grant) => Err(AccessDenial::SignedOut),
        (None, Trigger::Login { requires_account: true, .. }) => Err(AccessDenial::NoAccount),
        (Some(false), Trigger::Session | Trigger::Login { accepts_unverified: false, .. }) => {
            Err(AccessDenial::EmailUnverified)
        }
        _ => Ok(()),
    }
}

impl EnrollmentFacts {
    pub(super) fn check(
        &self,
        trigger: Trigger,
        app: &App,
    ) -> Result<EnrollmentAction, AccessDenial> {
        let is_pending = self.status == Some(EnrollmentStatus::Pending);
        match app.enrollment {
            _ if self.status == Some(EnrollmentStatus::Active) => Ok(EnrollmentAction::Keep),
            _ if trigger == Trigger::Grant && is_pending => Err(AccessDenial::AwaitsApproval),
            _ if trigger == Trigger::Grant => Err(AccessDenial::NotEnrolled),
            // An invite also replaces an approval.
            _ if self.has_invite => Ok(EnrollmentAction::UseInvite),
            EnrollmentPolicy::Open => Ok(EnrollmentAction::Enroll),
            _ if is_pending => Ok(EnrollmentAction::AwaitApproval),
            EnrollmentPolicy::Approval => Ok(EnrollmentAction::RequestApproval),
            // The account page is closed only to strangers.
            EnrollmentPolicy::Invite if self.is_known_user => Ok(EnrollmentAction::Enroll),
            EnrollmentPolicy::Invite => Err(AccessDenial::NotInvited),
        }
    }
}

fn check_risk_and_mfa<'a>(
    facts: &Facts<'a>,
) -> Result<Option<(Step, Option<&'a UserId>)>, AccessDenial> {
    let Some(risk) = &facts.risk else { return Ok(None) };
    if risk.action() == RiskAction::Block && !facts.first_factor.is_operator_fallback {
        return Err(AccessDenial::Blocked);
    }
    let is_untrusted = facts.first_factor.is_from_untrusted_idp;
    let required = match (required_step(facts, risk, is_untrusted), &facts.operator_risk) {
        // A new factor counts at every app, so a tenant's own rules are not enough to add one.
        (Some((Step::SetUp, _)), Some(risk)) if risk.action() == RiskAction::Block => {
            return Err(AccessDenial::Blocked);
        }
        (Some((Step::SetUp, _)), Some(risk)) => required_step(facts, risk, is_untrusted),
        (required, _) => required,
    };
    match required {
        Some(_) if facts.trigger == Trigger::Session => Err(AccessDenial::StepRequired),
        Some((Step::SetUp, _)) if !facts.authentication.is_recent(facts.now) => {
            Err(AccessDenial::NotRecent)
        }
        required => Ok(required),
    }
}

fn trusts_device(facts: &Facts<'_>) -> bool {
    let passes = |risk: &Assessment| {
        risk.action() != RiskAction::Block && required_step(facts, risk, false).is_none()
    };
    matches!(facts.trigger, Trigger::Login { .. })
        && (!facts.first_factor.is_from_untrusted_idp || facts.authentication.is_by_mail())
        && facts.operator_risk.as_ref().is_none_or(passes)
}
