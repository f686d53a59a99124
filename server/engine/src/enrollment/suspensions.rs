//! Apps often know a user by address, so a suspension stays with an address that its account leaves.

use postern_models::admin::EnrollmentStatus;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict};

use crate::{
    Engine, Fault,
    storage::{
        Transaction,
        entities::{enrollment, user},
        text::name_of,
    },
    users::Address,
};

impl Engine {
    /// They are kept by an empty, unproved account, which whoever proves the address takes over.
    pub(crate) async fn leave_behind(
        &self,
        transaction: &Transaction,
        suspensions: Vec<enrollment::Model>,
        address: &Address,
    ) -> Result<(), Fault> {
        if suspensions.is_empty() {
            return Ok(());
        }
        let keeper = user::Model { email_verified: false, ..self.new_account(address) };
        let id = keeper.id.clone();
        user::Entity::insert(keeper.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        suspend_in(transaction, suspensions, &id).await
    }
}

/// Puts another account's suspensions on this one.
pub(crate) async fn suspend_in(
    transaction: &Transaction,
    suspensions: Vec<enrollment::Model>,
    user_id: &str,
) -> Result<(), Fault> {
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
    user_id: &str,
) -> Result<Vec<enrollment::Model>, Fault> {
    Ok(enrollment::Entity::find()
        .filter(enrollment::Column::UserId.eq(user_id))
        .filter(enrollment::Column::Status.eq(name_of(EnrollmentStatus::Suspended)))
        .all(transaction)
        .await?)
}
