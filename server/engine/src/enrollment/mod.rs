//! Enrollment: which users may use an app, and with which roles and plan.

mod invites;
mod suspensions;

pub use invites::{INVITE_PATH, Invitation, InviteRefusal};
use postern_models::admin::EnrollmentStatus;
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect,
    QueryTrait, sea_query::OnConflict,
};
use serde::{Deserialize, Serialize};
pub(crate) use suspensions::{copy_suspensions, suspensions_of};

use crate::{
    Caller, Engine, InternalError, Outcome,
    apps::App,
    audit::Event,
    login::AccessDenial,
    sessions::Session,
    storage::{
        Transaction,
        entities::{enrollment, invite, organization, plan, user},
        text::{name_of, named},
    },
    users::User,
};

/// Followed by an app id, the path of the page that enrolls a user who did not start the sign-in
/// from that app.
pub const WELCOME_PATH: &str = "/invite/welcome/";

/// Decides whether a user who is new to an app is enrolled at once, needs approval or needs an
/// invite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EnrollmentPolicy {
    Open,
    Approval,
    Invite,
}

/// The roles, plan and features that a user has in an app.
#[derive(Clone, Default)]
pub struct Entitlements {
    pub roles: Vec<String>,
    pub plan: Option<String>,
    pub features: Vec<String>,
}

/// The result of the enrollment check for a user who is not denied access.
pub(crate) enum Entry {
    Enrolled(enrollment::Model),
    Joins(Option<invite::Model>),
    /// The user must wait for approval. `is_new` is `false` if they have already requested it.
    NeedsApproval {
        is_new: bool,
    },
}

impl Engine {
    /// Returns the enrollments of `accounts` in the app. Refuses if the app's organization, any of
    /// the accounts or any of the enrollments is suspended.
    pub(crate) async fn unsuspended(
        &self,
        connection: &impl ConnectionTrait,
        app: &App,
        accounts: &[user::Model],
    ) -> Outcome<Vec<enrollment::Model>, AccessDenial> {
        let enrollments = enrollments_of(connection, app, accounts).await?;
        Ok(check_suspensions(connection, app, accounts, &enrollments).await?.map(|()| enrollments))
    }

    /// Decides whether the user is enrolled, may enroll or needs approval. An invite makes approval
    /// unnecessary.
    pub(crate) async fn entry(
        &self,
        transaction: &Transaction,
        app: &App,
        email: &str,
        account: Option<&user::Model>,
        enrollments: Vec<enrollment::Model>,
        held_invite: Option<&str>,
    ) -> Outcome<Entry, AccessDenial> {
        let own = enrollments
            .into_iter()
            .find(|row| account.is_some_and(|account| account.id == row.user_id));
        let is_waiting = match own {
            Some(row) if named::<EnrollmentStatus>(&row.status)? == EnrollmentStatus::Active => {
                return Ok(Ok(Entry::Enrolled(row)));
            }
            own => own.is_some(),
        };
        let proved = account.is_none_or(|account| account.email_verified).then_some(email);
        if let Some(invite) = self.invite_for(transaction, app, proved, held_invite).await? {
            return Ok(Ok(Entry::Joins(Some(invite))));
        }
        Ok(match app.enrollment {
            EnrollmentPolicy::Open => Ok(Entry::Joins(None)),
            _ if is_waiting => Ok(Entry::NeedsApproval { is_new: false }),
            EnrollmentPolicy::Approval => Ok(Entry::NeedsApproval { is_new: true }),
            // An invite-only account page is still open to operators, organization members and
            // users enrolled in any app.
            EnrollmentPolicy::Invite
                if app.is_account()
                    && (self.is_operator(email)
                        || is_enrolled_anywhere(transaction, account).await?
                        || !self.memberships(transaction, email).await?.is_empty()) =>
            {
                Ok(Entry::Joins(None))
            }
            EnrollmentPolicy::Invite => Err(AccessDenial::NotInvited),
        })
    }

    /// Applies the result of the enrollment check once the user is fully authenticated. The caller
    /// must commit even after a refusal, to save a request for approval.
    pub(crate) async fn enter(
        &self,
        transaction: &Transaction,
        app: &App,
        user: &User,
        entry: Entry,
        caller: &Caller,
    ) -> Outcome<Entitlements, AccessDenial> {
        let user_id = &user.id;
        let blank = |status| self.new_enrollment(user_id, &app.id, status);
        let (row, event) = match entry {
            Entry::Enrolled(row) => {
                self.spend_redundant_invite(transaction, app, &user.email, caller).await?;
                return entitlements(transaction, app, row).await.map(Ok);
            }
            Entry::NeedsApproval { is_new: false } => return Ok(Err(AccessDenial::AwaitsApproval)),
            Entry::NeedsApproval { is_new: true } => {
                (blank(EnrollmentStatus::Pending), Some("enrollment_requested"))
            }
            Entry::Joins(None) => (blank(EnrollmentStatus::Active), None),
            Entry::Joins(Some(invite)) if self.spend_invite(transaction, &invite.id).await? => (
                enrollment::Model {
                    roles: invite.roles,
                    plan: invite.plan,
                    ..blank(EnrollmentStatus::Active)
                },
                Some("invite_accepted"),
            ),
            Entry::Joins(Some(_)) => return Ok(Err(AccessDenial::NotInvited)),
        };
        let unless_decided =
            OnConflict::columns([enrollment::Column::UserId, enrollment::Column::AppId])
                .update_columns([
                    enrollment::Column::Status,
                    enrollment::Column::Roles,
                    enrollment::Column::Plan,
                ])
                .action_and_where(enrollment::Column::Status.eq(name_of(EnrollmentStatus::Pending)))
                .to_owned();
        enrollment::Entity::insert(row.clone().into_active_model())
            .on_conflict(unless_decided)
            .exec_without_returning(transaction)
            .await?;
        if let Some(name) = event {
            self.audit(transaction, caller, Event::new(name, &app.id).user(user_id)).await?;
        }
        active_entitlements(transaction, app, row).await
    }

    /// Deletes the account's enrollments, except suspended ones, in apps that mailed it an invite.
    /// A stranger may have signed up with the email address, and their enrollment must not block
    /// the invite.
    pub(crate) async fn clear_invited_enrollments(
        &self,
        transaction: &Transaction,
        account: &user::Model,
    ) -> Result<(), InternalError> {
        let inviting = invite::Entity::find()
            .select_only()
            .column(invite::Column::AppId)
            .filter(self.live_invites())
            .filter(invite::Column::Email.eq(&account.email));
        enrollment::Entity::delete_many()
            .filter(enrollment::Column::UserId.eq(&account.id))
            .filter(enrollment::Column::Status.ne(name_of(EnrollmentStatus::Suspended)))
            .filter(enrollment::Column::AppId.in_subquery(inviting.into_query()))
            .exec(transaction)
            .await?;
        Ok(())
    }

    pub(crate) fn new_enrollment(
        &self,
        user_id: &str,
        app_id: &str,
        status: EnrollmentStatus,
    ) -> enrollment::Model {
        enrollment::Model {
            user_id: user_id.to_owned(),
            app_id: app_id.to_owned(),
            status: name_of(status),
            roles: "[]".to_owned(),
            plan: None,
            created_at: self.now(),
        }
    }

    /// Whether the app's organization is suspended, for APIs that report this before sign-in.
    pub async fn is_organization_suspended(&self, app: &App) -> Result<bool, InternalError> {
        is_organization_suspended(self.database.reader(), app).await
    }

    /// Applies an app's access policy to an existing session, enrolling the user if allowed,
    /// without a login request from that app.
    pub async fn join_app(
        &self,
        app: &App,
        session: &Session,
        caller: &Caller,
    ) -> Outcome<(), AccessDenial> {
        let transaction = self.database.write().await?;
        let admitted = self.admit_session(&transaction, app, session, caller).await?.map(drop);
        transaction.commit().await?;
        Ok(admitted)
    }
}

pub(crate) async fn enrollments_of(
    connection: &impl ConnectionTrait,
    app: &App,
    accounts: &[user::Model],
) -> Result<Vec<enrollment::Model>, InternalError> {
    Ok(enrollment::Entity::find()
        .filter(enrollment::Column::UserId.is_in(accounts.iter().map(|account| &account.id)))
        .filter(enrollment::Column::AppId.eq(&app.id))
        .all(connection)
        .await?)
}

pub(crate) async fn check_suspensions(
    connection: &impl ConnectionTrait,
    app: &App,
    accounts: &[user::Model],
    enrollments: &[enrollment::Model],
) -> Outcome<(), AccessDenial> {
    Ok(if accounts.iter().any(|account| account.suspended) {
        Err(AccessDenial::Suspended)
    } else if is_organization_suspended(connection, app).await? {
        Err(AccessDenial::OrganizationSuspended)
    } else if enrollments.iter().any(|row| row.status == name_of(EnrollmentStatus::Suspended)) {
        Err(AccessDenial::NotEnrolled)
    } else {
        Ok(())
    })
}

pub(crate) async fn active_entitlements(
    connection: &impl ConnectionTrait,
    app: &App,
    row: enrollment::Model,
) -> Outcome<Entitlements, AccessDenial> {
    match named(&row.status)? {
        EnrollmentStatus::Active => entitlements(connection, app, row).await.map(Ok),
        EnrollmentStatus::Pending => Ok(Err(AccessDenial::AwaitsApproval)),
        EnrollmentStatus::Suspended => Ok(Err(AccessDenial::NotEnrolled)),
    }
}

/// Whether the app's organization is suspended. It queries the database and not the catalog, so
/// that a suspension applies on all nodes immediately.
pub(crate) async fn is_organization_suspended(
    connection: &impl ConnectionTrait,
    app: &App,
) -> Result<bool, InternalError> {
    let Some(slug) = &app.organization else { return Ok(false) };
    Ok(organization::Entity::find_by_id(slug)
        .one(connection)
        .await?
        .is_none_or(|row| row.suspended))
}

/// Returns the entitlements of an enrollment. A plan that the app's organization does not have is
/// ignored, which can happen after the app changes organization.
async fn entitlements(
    connection: &impl ConnectionTrait,
    app: &App,
    row: enrollment::Model,
) -> Result<Entitlements, InternalError> {
    let plan = match app.organization.clone().zip(row.plan) {
        Some(key) => plan::Entity::find_by_id(key).one(connection).await?,
        None => None,
    };
    Ok(Entitlements {
        roles: serde_json::from_str(&row.roles)?,
        features: plan
            .as_ref()
            .map(|plan| serde_json::from_str(&plan.features))
            .transpose()?
            .unwrap_or_default(),
        plan: plan.map(|plan| plan.name),
    })
}

async fn is_enrolled_anywhere(
    transaction: &Transaction,
    account: Option<&user::Model>,
) -> Result<bool, InternalError> {
    let own = enrollment::Column::UserId.is_in(account.map(|account| &account.id));
    Ok(enrollment::Entity::find().filter(own).one(transaction).await?.is_some())
}
