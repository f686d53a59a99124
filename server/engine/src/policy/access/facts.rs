//! Reads the facts that the access decision needs.

use sea_orm::ConnectionTrait;

use super::{
    AccessPolicy,
    decide::{AccountFacts, EnrollmentFacts, Facts, SuspensionFacts, Trigger},
    membership::OpenTo,
};
use crate::{
    base::{
        caller::Caller,
        error::InternalError,
        storage::{
            entities::{enrollment, invite, user},
            name_of, named,
        },
    },
    policy::risk::Assessment,
    records::{
        apps::{Api, App, EnrollmentPolicy},
        authentication::Authentication,
        enrollments::{
            EnrollmentStatus, enrollments_of, is_enrolled_anywhere, is_kept_suspension,
            is_organization_suspended,
        },
    },
};

/// Who wants access to what.
#[derive(Clone, Copy)]
pub(super) struct AccessRequest<'a> {
    pub(super) trigger: Trigger,
    pub(super) app: &'a App,
    pub(super) api: Api,
    pub(super) authentication: &'a Authentication,
    pub(super) open_to: OpenTo,
    /// The slug of the organization that the user asks to act for.
    pub(super) organization: Option<&'a str>,
    /// The shared invite that the user has accepted.
    pub(super) invite_id: Option<&'a str>,
    /// `None` if the user is not present.
    pub(super) caller: Option<&'a Caller>,
}

/// The stored rows of the user.
pub(super) struct Subject {
    email: String,
    /// The user's own account, and the other verified accounts that an app would take for theirs.
    accounts: Vec<user::Model>,
    enrollments: Vec<enrollment::Model>,
}

impl Subject {
    /// `accounts` are the user's own, and any others whose address folds to the same form.
    ///
    /// Anyone can make an unverified account, so another one does not count against this user. The
    /// exception is a suspension that a verified account left behind at its address.
    pub(super) fn new(
        email: &str,
        mut accounts: Vec<user::Model>,
        mut enrollments: Vec<enrollment::Model>,
    ) -> Self {
        let counts = |account: &user::Model| account.email == email || account.email_verified;
        enrollments.retain(|row| {
            let mut holders = accounts.iter().filter(|account| account.id == row.user_id);
            holders.any(|account| counts(account) || is_kept_suspension(row, account))
        });
        accounts.retain(counts);
        Self { email: email.to_owned(), accounts, enrollments }
    }

    pub(super) async fn load(
        connection: &impl ConnectionTrait,
        app: &App,
        email: &str,
        accounts: Vec<user::Model>,
    ) -> Result<Self, InternalError> {
        let enrollments = enrollments_of(connection, app, &accounts).await?;
        Ok(Self::new(email, accounts, enrollments))
    }

    pub(super) fn account(&self) -> Option<&user::Model> {
        self.accounts.iter().find(|account| account.email == self.email)
    }

    pub(super) fn enrollment(&self) -> Option<&enrollment::Model> {
        let account = self.account()?;
        self.enrollments.iter().find(|row| row.user_id == account.id)
    }

    pub(super) async fn suspensions(
        &self,
        connection: &impl ConnectionTrait,
        app: &App,
    ) -> Result<SuspensionFacts, InternalError> {
        Ok(SuspensionFacts {
            account: self.accounts.iter().any(|account| account.suspended),
            organization: is_organization_suspended(connection, app).await?,
            enrollment: self
                .enrollments
                .iter()
                .any(|row| row.status == name_of(EnrollmentStatus::Suspended)),
        })
    }
}

impl AccessPolicy {
    /// Returns the facts, and the invite that the user could join with.
    pub(super) async fn gather_facts<'a>(
        &self,
        connection: &impl ConnectionTrait,
        request: AccessRequest<'a>,
        subject: &'a Subject,
    ) -> Result<(Facts<'a>, Option<invite::Model>), InternalError> {
        let AccessRequest { trigger, app, api, authentication, caller, .. } = request;
        let email = subject.email.as_str();
        let (enrollment, invite) =
            self.enrollment_facts(connection, trigger, app, subject, request.invite_id).await?;
        let (risk, operator_risk) = match caller {
            Some(caller) => self.risk_facts(connection, trigger, app, subject, caller).await?,
            None => (None, None),
        };
        let describe = |account: &'a user::Model| AccountFacts {
            id: &account.id,
            is_own: account.email == email,
            email_verified: account.email_verified,
            has_mfa: account.two_step,
        };
        let facts = Facts {
            trigger,
            app,
            api,
            authentication,
            now: self.clock.now(),
            source: caller.and_then(Caller::subscriber),
            first_factor: self.first_factor_facts(app, email, authentication),
            is_identity_taken: false,
            accounts: subject.accounts.iter().map(describe).collect(),
            suspensions: subject.suspensions(connection, app).await?,
            membership: self
                .membership_facts(connection, email, request.organization, request.open_to)
                .await?,
            enrollment,
            risk,
            operator_risk,
        };
        Ok((facts, invite))
    }

    pub(super) async fn enrollment_facts(
        &self,
        connection: &impl ConnectionTrait,
        trigger: Trigger,
        app: &App,
        subject: &Subject,
        invite_id: Option<&str>,
    ) -> Result<(EnrollmentFacts, Option<invite::Model>), InternalError> {
        let status = subject.enrollment().map(|row| named(&row.status)).transpose()?;
        if status == Some(EnrollmentStatus::Active) || trigger == Trigger::Grant {
            return Ok((EnrollmentFacts { status, ..EnrollmentFacts::default() }, None));
        }
        let (email, account) = (subject.email.as_str(), subject.account());
        let verified_email = account.is_none_or(|account| account.email_verified).then_some(email);
        let invite = self.invites.invite_for(connection, app, verified_email, invite_id).await?;
        let is_known_user = app.is_account()
            && app.enrollment == EnrollmentPolicy::Invite
            && (self.directory.is_operator(email)
                || is_enrolled_anywhere(connection, account).await?
                || !self.members.memberships(connection, email).await?.is_empty());
        Ok((EnrollmentFacts { status, has_invite: invite.is_some(), is_known_user }, invite))
    }

    /// Returns the risk under the rules in force at the app, and under the operator's if those differ.
    async fn risk_facts(
        &self,
        connection: &impl ConnectionTrait,
        trigger: Trigger,
        app: &App,
        subject: &Subject,
        caller: &Caller,
    ) -> Result<(Option<Assessment>, Option<Assessment>), InternalError> {
        let tenant_rules = self.risk.own_risk_rules(app);
        let risk =
            self.risk.assess_risk(connection, tenant_rules, &subject.accounts, caller).await?;
        if tenant_rules.is_none() || trigger == Trigger::Session || !self.directory.is_default() {
            return Ok((Some(risk), None));
        }
        let operator_risk =
            self.risk.assess_risk(connection, None, &subject.accounts, caller).await?;
        Ok((Some(risk), Some(operator_risk)))
    }
}
