//! Who may use an app, and as what.

mod invites;
mod suspensions;

use postern_models::admin::EnrollmentStatus;
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect,
    QueryTrait, sea_query::OnConflict,
};
use serde::{Deserialize, Serialize};

pub use invites::{INVITE_PATH, Invitation, InviteRefusal};
pub(crate) use suspensions::{suspend_in, suspensions_of};

use crate::{
    Caller, Engine, Fault, Outcome,
    apps::App,
    audit::Event,
    login::GateRefusal,
    sessions::Session,
    storage::{
        Transaction,
        entities::{enrollment, invite, organization, plan, user},
        text::{name_of, named},
    },
    users::User,
};

/// With an app's id, the page that takes a user in who is not on the way from that app.
pub const WELCOME_PATH: &str = "/invite/welcome/";

/// What happens to someone who comes to an app for the first time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EnrollmentPolicy {
    Open,
    Approval,
    Invite,
}

/// What an app is told about its user's place in it.
#[derive(Clone, Default)]
pub struct Standing {
    pub roles: Vec<String>,
    pub plan: Option<String>,
    pub features: Vec<String>,
}

/// How a user whom nothing bars stands with an app.
pub(crate) enum Entry {
    Enrolled(enrollment::Model),
    Joins(Option<invite::Model>),
    /// False if they have asked before.
    NeedsApproval {
        is_new: bool,
    },
}

impl Engine {
    /// Refuses if the app's organization, or any of `accounts`, is suspended. Returns their enrollments.
    pub(crate) async fn unsuspended(
        &self,
        connection: &impl ConnectionTrait,
        app: &App,
        accounts: &[user::Model],
    ) -> Outcome<Vec<enrollment::Model>, GateRefusal> {
        let enrollments = enrollments_of(connection, app, accounts).await?;
        Ok(check_suspensions(connection, app, accounts, &enrollments).await?.map(|()| enrollments))
    }

    /// An invite also stands in for an approval.
    pub(crate) async fn entry(
        &self,
        transaction: &Transaction,
        app: &App,
        email: &str,
        account: Option<&user::Model>,
        enrollments: Vec<enrollment::Model>,
        held_invite: Option<&str>,
    ) -> Outcome<Entry, GateRefusal> {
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
            // The account page is closed only to strangers.
            EnrollmentPolicy::Invite
                if app.is_account()
                    && (self.is_operator(email)
                        || is_enrolled_anywhere(transaction, account).await?
                        || !self.memberships(transaction, email).await?.is_empty()) =>
            {
                Ok(Entry::Joins(None))
            }
            EnrollmentPolicy::Invite => Err(GateRefusal::NotInvited),
        })
    }

    /// Acts on an entry, once the user has given every proof. Commit after a refusal too.
    pub(crate) async fn enter(
        &self,
        transaction: &Transaction,
        app: &App,
        user: &User,
        entry: Entry,
        caller: &Caller,
    ) -> Outcome<Standing, GateRefusal> {
        let user_id = &user.id;
        let blank = |status| self.new_enrollment(user_id, &app.id, status);
        let (row, event) = match entry {
            Entry::Enrolled(row) => {
                self.spend_needless_invite(transaction, app, &user.email, caller).await?;
                return standing(transaction, app, row).await.map(Ok);
            }
            Entry::NeedsApproval { is_new: false } => return Ok(Err(GateRefusal::AwaitsApproval)),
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
            Entry::Joins(Some(_)) => return Ok(Err(GateRefusal::NotInvited)),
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
        active_standing(transaction, app, row).await
    }

    /// What a stranger got for this address must not stand in the way of an invite that was mailed to it.
    pub(crate) async fn make_way_for_invites(
        &self,
        transaction: &Transaction,
        account: &user::Model,
    ) -> Result<(), Fault> {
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

    /// For a door that says so before anyone signs in.
    pub async fn is_organization_suspended(&self, app: &App) -> Result<bool, Fault> {
        is_organization_suspended(self.database.reader(), app).await
    }

    /// Takes a signed-in browser through the gate of an app that it is not on its way to yet.
    pub async fn join_app(
        &self,
        app: &App,
        session: &Session,
        caller: &Caller,
    ) -> Outcome<(), GateRefusal> {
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
) -> Result<Vec<enrollment::Model>, Fault> {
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
) -> Outcome<(), GateRefusal> {
    Ok(if accounts.iter().any(|account| account.suspended) {
        Err(GateRefusal::Suspended)
    } else if is_organization_suspended(connection, app).await? {
        Err(GateRefusal::OrganizationSuspended)
    } else if enrollments.iter().any(|row| row.status == name_of(EnrollmentStatus::Suspended)) {
        Err(GateRefusal::NotEnrolled)
    } else {
        Ok(())
    })
}

pub(crate) async fn active_standing(
    connection: &impl ConnectionTrait,
    app: &App,
    row: enrollment::Model,
) -> Outcome<Standing, GateRefusal> {
    match named(&row.status)? {
        EnrollmentStatus::Active => standing(connection, app, row).await.map(Ok),
        EnrollmentStatus::Pending => Ok(Err(GateRefusal::AwaitsApproval)),
        EnrollmentStatus::Suspended => Ok(Err(GateRefusal::NotEnrolled)),
    }
}

/// Asks the database each time, so that a suspension holds on all nodes at once.
pub(crate) async fn is_organization_suspended(
    connection: &impl ConnectionTrait,
    app: &App,
) -> Result<bool, Fault> {
    let Some(slug) = &app.organization else { return Ok(false) };
    Ok(organization::Entity::find_by_id(slug)
        .one(connection)
        .await?
        .is_none_or(|row| row.suspended))
}

/// A plan that the app's organization does not have, as after the app has moved, is none.
async fn standing(
    connection: &impl ConnectionTrait,
    app: &App,
    row: enrollment::Model,
) -> Result<Standing, Fault> {
    let plan = match app.organization.clone().zip(row.plan) {
        Some(key) => plan::Entity::find_by_id(key).one(connection).await?,
        None => None,
    };
    Ok(Standing {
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
) -> Result<bool, Fault> {
    let own = enrollment::Column::UserId.is_in(account.map(|account| &account.id));
    Ok(enrollment::Entity::find().filter(own).one(transaction).await?.is_some())
}
