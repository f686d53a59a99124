//! Renaming and removing factors.

use postern_locales::Language;
use postern_models::{account::DisplayName, factors::Factor};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::factors_of;
use crate::{
    Caller, Engine, InternalError, Outcome,
    account::{LastSignInMethod, RecentOwner},
    login::abandon_pending,
    risk,
    storage::{
        Transaction,
        entities::{factor, pending_login, recovery_code, user},
    },
};

impl Engine {
    pub async fn rename_factor(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        id: &str,
        name: &DisplayName,
    ) -> Result<(), InternalError> {
        let own = factors_of(self.database.reader(), &owner.user().id, None).await?;
        if own.iter().any(|factor| factor.id == id) {
            factor::Entity::update_many()
                .col_expr(factor::Column::Name, name.as_str().into())
                .filter(factor::Column::Id.eq(id))
                .exec(self.database.writer())
                .await?;
        }
        Ok(())
    }

    /// Removes a factor. Removing the last one also turns MFA off. Returns `false` if the user has
    /// no such factor.
    pub async fn remove_factor(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        id: &str,
        language: Language,
        caller: &Caller,
    ) -> Outcome<bool, LastSignInMethod> {
        let transaction = self.database.write().await?;
        let Some(account) = owner.lock_account(&transaction).await? else { return Ok(Ok(false)) };
        let own = factors_of(&transaction, &account.id, None).await?;
        let Some(row) = own.iter().find(|factor| factor.id == id) else { return Ok(Ok(false)) };
        factor::Entity::delete_by_id(id).exec(&transaction).await?;
        if !self.has_sign_in_method(&transaction, owner.app(), &account).await? {
            return Ok(Err(LastSignInMethod));
        }
        self.audit(&transaction, caller, owner.event("factor_removed").detail(&row.kind)).await?;

        let mut news = if row.kind == Factor::Totp.name() {
            language.mail_totp_removed()
        } else {
            language.mail_passkey_removed()
        };
        if account.two_step && own.len() == 1 {
            end_two_step(&transaction, &account.id).await?;
            self.audit(&transaction, caller, owner.event("two_step_off")).await?;
            news = format!("{news} {}", language.mail_two_step_off());
        }
        self.queue_security_notice(&transaction, owner.app(), owner.address(), language, &news)
            .await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(Ok(true))
    }

    /// Turns MFA off. Passkeys are kept, because they are also a sign-in method.
    pub async fn turn_off_two_step(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        language: Language,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        let Some(account) =
            owner.lock_account(&transaction).await?.filter(|account| account.two_step)
        else {
            return Ok(());
        };
        end_two_step(&transaction, &account.id).await?;
        self.audit(&transaction, caller, owner.event("two_step_off")).await?;
        self.queue_security_notice(
            &transaction,
            owner.app(),
            owner.address(),
            language,
            &language.mail_two_step_off(),
        )
        .await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(())
    }
}

pub(crate) async fn forget_factors(
    transaction: &Transaction,
    user_id: &str,
) -> Result<(), InternalError> {
    factor::Entity::delete_many()
        .filter(factor::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    end_two_step(transaction, user_id).await
}

/// Turns MFA off and deletes what serves only for it: the authenticator app, recovery codes and
/// remembered devices.
async fn end_two_step(transaction: &Transaction, user_id: &str) -> Result<(), InternalError> {
    factor::Entity::delete_many()
        .filter(factor::Column::UserId.eq(user_id))
        .filter(factor::Column::Kind.eq(Factor::Totp.name()))
        .exec(transaction)
        .await?;
    recovery_code::Entity::delete_many()
        .filter(recovery_code::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    risk::stop_remembering(transaction, user_id).await?;
    abandon_pending(transaction, pending_login::Column::UserId.eq(user_id)).await?;
    user::Entity::update_many()
        .col_expr(user::Column::TwoStep, false.into())
        .col_expr(user::Column::OwesCodes, false.into())
        .filter(user::Column::Id.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}
