//! An account whose email address is unverified owns nothing, since anyone can create one for any
//! address.

use std::sync::Arc;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{
    enrollments::Enrollments,
    factors::forget_factors,
    identities::forget_identities,
    sessions::Sessions,
    users::{lock_account, withdraw_links},
};
use crate::base::{
    caller::Caller,
    error::InternalError,
    ids::UserId,
    storage::{Transaction, entities::user},
};

/// Hands an unverified account to the owner of its email address.
pub(crate) struct UnverifiedAccounts {
    pub(crate) enrollments: Arc<Enrollments>,
    pub(crate) sessions: Arc<Sessions>,
}

impl UnverifiedAccounts {
    /// Gives an unverified account to whoever has verified its email address, after erasing what
    /// the sign-up put in it.
    pub(crate) async fn reclaim(
        &self,
        transaction: &Transaction,
        account: &user::Model,
        caller: &Caller,
    ) -> Result<user::Model, InternalError> {
        // Lock first: on PostgreSQL, whoever signed up may be adding a factor right now.
        lock_account(transaction, &account.id).await?;
        forget_factors(transaction, &account.id).await?;
        forget_identities(transaction, &account.id).await?;
        self.enrollments.clear_invited_enrollments(transaction, account).await?;
        let emptied = user::Entity::update_many()
            .col_expr(user::Column::EmailVerified, true.into())
            .col_expr(user::Column::PasswordHash, None::<String>.into())
            .col_expr(user::Column::Name, None::<String>.into())
            .filter(user::Column::Id.eq(&account.id))
            .exec_with_returning(transaction)
            .await?;
        withdraw_links(transaction, &account.id).await?;
        self.sessions.revoke_access(transaction, &account.id, None, caller).await?;
        emptied.into_iter().next().ok_or_else(|| {
            InternalError::Unavailable("an account was deleted during its sign-in".into())
        })
    }
}

pub(crate) async fn mark_verified(
    transaction: &Transaction,
    user_id: &UserId,
) -> Result<(), InternalError> {
    user::Entity::update_many()
        .col_expr(user::Column::EmailVerified, true.into())
        .filter(user::Column::Id.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}
