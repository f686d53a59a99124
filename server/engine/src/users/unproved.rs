//! An account whose address is not proved owns nothing, since anyone can make one for any address.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use crate::{
    Caller, Engine, Fault,
    factors::forget_factors,
    passwords::withdraw_links,
    providers::forget_identities,
    storage::{Transaction, entities::user},
    users,
};

impl Engine {
    /// Hands an unproved account to the one who has proved its address, with nothing left in it.
    pub(crate) async fn reclaim(
        &self,
        transaction: &Transaction,
        account: &user::Model,
        caller: &Caller,
    ) -> Result<user::Model, Fault> {
        // On PostgreSQL a stranger may be adding a factor just now.
        users::lock_account(transaction, &account.id).await?;
        forget_factors(transaction, &account.id).await?;
        forget_identities(transaction, &account.id).await?;
        self.make_way_for_invites(transaction, account).await?;
        let emptied = user::Entity::update_many()
            .col_expr(user::Column::EmailVerified, true.into())
            .col_expr(user::Column::PasswordHash, None::<String>.into())
            .col_expr(user::Column::Name, None::<String>.into())
            .filter(user::Column::Id.eq(&account.id))
            .exec_with_returning(transaction)
            .await?;
        withdraw_links(transaction, &account.id).await?;
        self.revoke_access(transaction, &account.id, None, caller).await?;
        emptied
            .into_iter()
            .next()
            .ok_or_else(|| Fault::Unavailable("an account was deleted during its sign-in".into()))
    }
}

pub(crate) async fn mark_proved(transaction: &Transaction, user_id: &str) -> Result<(), Fault> {
    user::Entity::update_many()
        .col_expr(user::Column::EmailVerified, true.into())
        .filter(user::Column::Id.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}
