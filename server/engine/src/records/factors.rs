//! A user's stored factors: authenticator app, passkeys and recovery codes.

use postern_models::factors::Factor;
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter, QueryOrder};

use super::{devices::stop_remembering, users::abandon_pending};
use crate::base::{
    error::InternalError,
    ids::UserId,
    storage::{
        Transaction,
        entities::{factor, pending_login, recovery_code, user},
    },
};

pub(crate) async fn factors_of(
    connection: &impl ConnectionTrait,
    user_id: &UserId,
    kind: Option<Factor>,
) -> Result<Vec<factor::Model>, InternalError> {
    let which = sea_orm::Condition::all()
        .add(factor::Column::UserId.eq(user_id))
        .add_option(kind.map(|kind| factor::Column::Kind.eq(kind.name())));
    Ok(factor::Entity::find()
        .filter(which)
        .order_by_asc(factor::Column::CreatedAt)
        .all(connection)
        .await?)
}

pub(crate) async fn forget_factors(
    transaction: &Transaction,
    user_id: &UserId,
) -> Result<(), InternalError> {
    factor::Entity::delete_many()
        .filter(factor::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    end_two_step(transaction, user_id).await
}

/// Turns MFA off and deletes what serves only for it: the authenticator app, recovery codes and
/// remembered devices.
pub(crate) async fn end_two_step(
    transaction: &Transaction,
    user_id: &UserId,
) -> Result<(), InternalError> {
    factor::Entity::delete_many()
        .filter(factor::Column::UserId.eq(user_id))
        .filter(factor::Column::Kind.eq(Factor::Totp.name()))
        .exec(transaction)
        .await?;
    recovery_code::Entity::delete_many()
        .filter(recovery_code::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    stop_remembering(transaction, user_id).await?;
    abandon_pending(transaction, pending_login::Column::UserId.eq(user_id)).await?;
    user::Entity::update_many()
        .col_expr(user::Column::TwoStep, false.into())
        .col_expr(user::Column::HasPendingCodes, false.into())
        .filter(user::Column::Id.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}
