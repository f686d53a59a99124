//! An account whose email address is unverified owns nothing, since anyone can create one for any
//! address.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use crate::{
    Caller, Engine, InternalError,
    factors::forget_factors,
    passwords::withdraw_links,
    providers::forget_identities,
    storage::{Transaction, entities::user},
    users,
};

impl Engine {
    /// Gives an unverified account to whoever has verified its email address, after erasing what
    /// the sign-up put in it.
    pub(crate) async fn reclaim(
        &self,
        transaction: &Transaction,
        account: &user::Model,
        caller: &Caller,
    ) -> Result<user::Model, InternalError> {
        // Lock first: on PostgreSQL, whoever signed up may be adding a factor right now.
        users::lock_account(transaction, &account.id).await?;
        forget_factors(transaction, &account.id).await?;
        forget_identities(transaction, &account.id).await?;
        self.clear_invited_enrollments(transaction, account).await?;
        let emptied = user::Entity::update_many()
            .col_expr(user::Column::EmailVerified, true.into())
            .col_expr(user::Column::PasswordHash, None::<String>.into())
            .col_expr(user::Column::Name, None::<String>.into())
            .filter(user::Column::Id.eq(&account.id))
            .exec_with_returning(transaction)
            .await?;
        withdraw_links(transaction, &account.id).await?;
        self.revoke_access(transaction, &account.id, None, caller).await?;
        emptied.into_iter().next().ok_or_else(|| {
            InternalError::Unavailable("an account was deleted during its sign-in".into())
        })
    }
}

pub(crate) async fn mark_verified(
    transaction: &Transaction,
    user_id: &str,
) -> Result<(), InternalError> {
    user::Entity::update_many()
        .col_expr(user::Column::EmailVerified, true.into())
        .filter(user::Column::Id.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}
