//! Keeps suspensions attached to an email address when its account is deleted or moves to another
//! one, because apps often identify users by email address.

use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict};

use super::{EnrollmentStatus, Enrollments};
use crate::base::{
    email::Email,
    error::InternalError,
    ids::UserId,
    storage::{
        Transaction,
        entities::{enrollment, user},
        name_of,
    },
};

impl Enrollments {
    /// Stores the suspensions on an empty, unverified account for `address`. Whoever verifies the
    /// email address next inherits them.
    pub(crate) async fn keep_suspensions(
        &self,
        transaction: &Transaction,
        mut suspensions: Vec<enrollment::Model>,
        address: &Email,
    ) -> Result<(), InternalError> {
        if suspensions.is_empty() {
            return Ok(());
        }
        let owner = user::Model { email_verified: false, ..self.users.new_account(address) };
        let id = owner.id.clone();
        // `is_kept_suspension` needs them to be older than the account, even within one millisecond.
        let latest = owner.created_at - Duration::from_millis(1);
        for row in &mut suspensions {
            row.created_at = row.created_at.min(latest);
        }
        user::Entity::insert(owner.into_active_model()).exec_without_returning(transaction).await?;
        copy_suspensions(transaction, suspensions, &id).await
    }
}

/// Copies another account's suspensions to `user_id`.
pub(crate) async fn copy_suspensions(
    transaction: &Transaction,
    suspensions: Vec<enrollment::Model>,
    user_id: &UserId,
) -> Result<(), InternalError> {
    for row in suspensions {
        let row = enrollment::Model {
            user_id: user_id.to_owned(),
            roles: "[]".to_owned(),
            plan: None,
            ..row
        };
        let overwrite =
            OnConflict::columns([enrollment::Column::UserId, enrollment::Column::AppId])
                .update_column(enrollment::Column::Status)
                .to_owned();
        enrollment::Entity::insert(row.into_active_model())
            .on_conflict(overwrite)
            .exec_without_returning(transaction)
            .await?;
    }
    Ok(())
}

pub(crate) async fn suspensions_of(
    transaction: &Transaction,
    user_id: &UserId,
) -> Result<Vec<enrollment::Model>, InternalError> {
    Ok(enrollment::Entity::find()
        .filter(enrollment::Column::UserId.eq(user_id))
        .filter(enrollment::Column::Status.eq(name_of(EnrollmentStatus::Suspended)))
        .all(transaction)
        .await?)
}

/// Whether this is a suspension that `keep_suspensions` has left on an empty account. Such an
/// account has no password, and is newer than the enrollment, which no account from a sign-up is.
pub(crate) fn is_kept_suspension(row: &enrollment::Model, account: &user::Model) -> bool {
    row.status == name_of(EnrollmentStatus::Suspended)
        && account.password_hash.is_none()
        && row.created_at < account.created_at
}
