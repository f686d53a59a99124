//! The writes around an access decision: verifying, creating and enrolling the account.

use super::{
    AccessPolicy, LoginAttempt,
    decide::{Allowed, Decision, EnrollmentAction},
    denial::AccessDenial,
    facts::{AccessRequest, Subject},
};
use crate::{
    base::{
        caller::Caller,
        email::Email,
        error::{Error, InternalError, Outcome},
        events::{Event, EventType},
        storage::{
            Transaction,
            entities::{enrollment, invite, user},
        },
    },
    records::{
        apps::{Api, App},
        enrollments::{EnrollmentStatus, Entitlements, enroll_unless_decided, entitlements_of},
        users::{SignInNote, User, lock_account},
    },
};

impl AccessPolicy {
    /// Returns the accounts that an app at this API would take for the owner of `address`.
    ///
    /// Where `sub` is the folded address, all of them count and the strictest wins. Otherwise a
    /// plus-tag would lift a suspension.
    pub(super) async fn accounts_seen_as(
        &self,
        transaction: &Transaction,
        api: Api,
        address: &Email,
    ) -> Result<Vec<user::Model>, InternalError> {
        let mut accounts = self.users.accounts_folding_to(transaction, address).await?;
        accounts
            .retain(|account| api.subject_is_folded_email || account.email == address.canonical());
        Ok(accounts)
    }

    /// If the authentication verifies the email address of an unverified account, hands that account
    /// over, emptied. The decision is then made on the account as its owner gets it.
    pub(super) async fn verify_own_account(
        &self,
        transaction: &Transaction,
        request: AccessRequest<'_>,
        accounts: &mut [user::Model],
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let AccessRequest { trigger, app, api, authentication, .. } = request;
        let email = authentication.address.canonical();
        let Some(account) =
            accounts.iter_mut().find(|account| account.email == email && !account.email_verified)
        else {
            return Ok(());
        };
        let verifies_email = authentication.is_by_mail() || authentication.new_identity.is_some();
        let first_factor = self.first_factor_facts(app, email, authentication);
        if verifies_email && first_factor.check(trigger, app, api, authentication).is_ok() {
            *account = match lock_account(transaction, &account.id).await? {
                Some(verified_meanwhile) if verified_meanwhile.email_verified => verified_meanwhile,
                _ => self.unverified_accounts.reclaim(transaction, account, caller).await?,
            };
        }
        Ok(())
    }

    pub(super) async fn save_account(
        &self,
        transaction: &Transaction,
        attempt: &LoginAttempt<'_, '_>,
        subject: &Subject,
        sign_in: Option<SignInNote>,
    ) -> Result<User, InternalError> {
        let address = &attempt.authentication.address;
        let user = self
            .users
            .find_or_create_account(transaction, address, attempt.language, sign_in)
            .await?;
        // On PostgreSQL a stranger may have signed up with the address just now. The next try takes it back.
        if subject.account().is_none() && !user.email_verified {
            return Err(InternalError::Unavailable("a sign-up raced with a login".into()));
        }
        Ok(user)
    }

    /// Enrolls the user, or records their request for approval.
    #[expect(clippy::too_many_arguments, reason = "each is a separate row or request")]
    pub(super) async fn apply_decision(
        &self,
        transaction: &Transaction,
        decision: Decision<'_>,
        app: &App,
        user: &User,
        subject: &Subject,
        invite: Option<invite::Model>,
        caller: &Caller,
    ) -> Outcome<(Allowed, Entitlements), AccessDenial> {
        let new = |status| self.enrollments.new_enrollment(&user.id, &app.id, status);
        let emit = async |kind| {
            self.events.emit(transaction, caller, Event::new(kind, &app.id).user(&user.id)).await
        };
        let allowed = match decision {
            Decision::Allow(allowed) => allowed,
            Decision::RequireStep { .. } => return Err(Error::Refused(AccessDenial::StepRequired)),
            Decision::AwaitApproval { is_new_request, .. } => {
                if is_new_request {
                    enroll_unless_decided(transaction, new(EnrollmentStatus::Pending)).await?;
                    emit(EventType::EnrollmentRequested).await?;
                }
                return Err(Error::Refused(AccessDenial::AwaitsApproval));
            }
        };
        let row = match (allowed.enrollment(), subject.enrollment(), invite) {
            (EnrollmentAction::Keep, Some(row), _) => {
                self.invites.spend_redundant_invite(transaction, app, &user.email, caller).await?;
                row.clone()
            }
            (EnrollmentAction::UseInvite, _, Some(invite)) => {
                if !self.invites.spend_invite(transaction, &invite.id).await? {
                    return Err(Error::Refused(AccessDenial::NotInvited));
                }
                let row = enrollment::Model {
                    roles: invite.roles,
                    plan: invite.plan,
                    ..new(EnrollmentStatus::Active)
                };
                enroll_unless_decided(transaction, row.clone()).await?;
                emit(EventType::InviteAccepted).await?;
                row
            }
            _ => {
                let row = new(EnrollmentStatus::Active);
                enroll_unless_decided(transaction, row.clone()).await?;
                row
            }
        };
        Ok((allowed, entitlements_of(transaction, app, &row).await?))
    }
}
