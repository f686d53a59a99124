//! Apps often know a user by address, so a suspension stays with an address that its account leaves.

use postern_models::admin::EnrollmentStatus;
use sea_orm::{ColumnTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, QueryFilter};

use crate::{
    Engine, Fault,
    storage::{
        entities::{enrollment, user},
        text::name_of,
    },
    users::Address,
};

impl Engine {
    /// They are kept by an empty, unproved account, which whoever proves the address takes over.
    pub(crate) async fn leave_behind(
        &self,
        transaction: &DatabaseTransaction,
        suspensions: Vec<enrollment::Model>,
        address: &Address,
    ) -> Result<(), Fault> {
        if suspensions.is_empty() {
            return Ok(());
        }
        let keeper = user::Model { email_verified: false, ..self.new_account(address) };
        let rows: Vec<_> = suspensions
            .into_iter()
            .map(|row| {
                self.new_enrollment(&keeper.id, &row.app_id, EnrollmentStatus::Suspended)
                    .into_active_model()
            })
            .collect();
        user::Entity::insert(keeper.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        enrollment::Entity::insert_many(rows).exec_without_returning(transaction).await?;
        Ok(())
    }
}

pub(crate) async fn suspensions_of(
    transaction: &DatabaseTransaction,
    user_id: &str,
) -> Result<Vec<enrollment::Model>, Fault> {
    Ok(enrollment::Entity::find()
        .filter(enrollment::Column::UserId.eq(user_id))
        .filter(enrollment::Column::Status.eq(name_of(EnrollmentStatus::Suspended)))
        .all(transaction)
        .await?)
}
