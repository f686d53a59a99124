//! Renaming and removing factors.

use postern_locales::Language;
use postern_models::{account::DisplayName, factors::Factor};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::Mfa;
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome},
        events::EventType,
        storage::entities::factor,
    },
    flows::owner::{LastSignInMethod, RecentOwner},
    records::factors::{end_two_step, factors_of},
};

impl Mfa {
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
        let Some(account) = owner.lock_account(&transaction).await? else { return Ok(false) };
        let own = factors_of(&transaction, &account.id, None).await?;
        let Some(row) = own.iter().find(|factor| factor.id == id) else { return Ok(false) };
        factor::Entity::delete_by_id(id).exec(&transaction).await?;
        if !self.account_access.has_sign_in_method(&transaction, owner.app(), &account).await? {
            return Err(Error::Refused(LastSignInMethod));
        }
        self.events
            .emit(&transaction, caller, owner.event(EventType::FactorRemoved).detail(&row.kind))
            .await?;

        let mut news = if row.kind == Factor::Totp.name() {
            language.mail_totp_removed()
        } else {
            language.mail_passkey_removed()
        };
        if account.two_step && own.len() == 1 {
            end_two_step(&transaction, &account.id).await?;
            self.events.emit(&transaction, caller, owner.event(EventType::MfaOff)).await?;
            news = format!("{news} {}", language.mail_two_step_off());
        }
        self.mailer
            .queue_security_notice(&transaction, owner.app(), owner.address(), language, &news)
            .await?;
        transaction.commit().await?;
        Ok(true)
    }

    /// Turns MFA off. Passkeys are kept, because they are also a sign-in method.
    pub async fn turn_off(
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
        self.events.emit(&transaction, caller, owner.event(EventType::MfaOff)).await?;
        self.mailer
            .queue_security_notice(
                &transaction,
                owner.app(),
                owner.address(),
                language,
                &language.mail_two_step_off(),
            )
            .await?;
        transaction.commit().await?;
        Ok(())
    }
}
