//! Enrollment: which users may use an app, and with which roles and plan.

mod suspensions;

use std::{fmt::Debug, sync::Arc};

use schemars::JsonSchema;
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QuerySelect,
    QueryTrait, sea_query::OnConflict,
};
use serde::{Deserialize, Serialize};
pub(crate) use suspensions::{copy_suspensions, is_kept_suspension, suspensions_of};

use super::{apps::App, invites::Invites, users::Users};
use crate::base::{
    clock::Clock,
    error::InternalError,
    ids::{AppId, UserId},
    storage::{
        Transaction,
        entities::{enrollment, invite, organization, plan, user},
        name_of,
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum EnrollmentStatus {
    Active,
    Pending,
    Suspended,
}

/// Followed by an app id, the path of the page that enrolls a user who did not start the sign-in
/// from that app.
pub const WELCOME_PATH: &str = "/invite/welcome/";

/// The roles, plan and features that a user has in an app.
#[derive(Clone, Default)]
pub struct Entitlements {
    pub roles: Vec<String>,
    pub plan: Option<String>,
    pub features: Vec<String>,
}

/// Makes enrollments and carries suspensions over.
pub(crate) struct Enrollments {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) users: Arc<Users>,
    pub(crate) invites: Arc<Invites>,
}

impl Enrollments {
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
            .filter(self.invites.live_invites())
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
        user_id: &UserId,
        app_id: &AppId,
        status: EnrollmentStatus,
    ) -> enrollment::Model {
        enrollment::Model {
            user_id: user_id.to_owned(),
            app_id: app_id.to_owned(),
            status: name_of(status),
            roles: "[]".to_owned(),
            plan: None,
            created_at: self.clock.now(),
        }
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
pub(crate) async fn entitlements_of(
    connection: &impl ConnectionTrait,
    app: &App,
    row: &enrollment::Model,
) -> Result<Entitlements, InternalError> {
    let plan = match app.organization.clone().zip(row.plan.clone()) {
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

pub(crate) async fn is_enrolled_anywhere(
    connection: &impl ConnectionTrait,
    account: Option<&user::Model>,
) -> Result<bool, InternalError> {
    let own = enrollment::Column::UserId.is_in(account.map(|account| &account.id));
    Ok(enrollment::Entity::find().filter(own).one(connection).await?.is_some())
}

/// Stores an enrollment. It replaces only one that is still pending, never an admin's decision.
pub(crate) async fn enroll_unless_decided(
    transaction: &Transaction,
    row: enrollment::Model,
) -> Result<(), InternalError> {
    let if_pending = OnConflict::columns([enrollment::Column::UserId, enrollment::Column::AppId])
        .update_columns([
            enrollment::Column::Status,
            enrollment::Column::Roles,
            enrollment::Column::Plan,
        ])
        .action_and_where(enrollment::Column::Status.eq(name_of(EnrollmentStatus::Pending)))
        .to_owned();
    enrollment::Entity::insert(row.into_active_model())
        .on_conflict(if_pending)
        .exec_without_returning(transaction)
        .await?;
    Ok(())
}
