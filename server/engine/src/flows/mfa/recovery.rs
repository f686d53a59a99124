//! Recovery codes. They are generated when they are shown, so only their hashes are ever stored.

use postern_locales::Language;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::{FactorRefusal, Mfa};
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome},
        events::{Event, EventType},
        ids::UserId,
        secrets::ShortCode,
        storage::{
            Transaction,
            entities::{recovery_code, user},
        },
    },
    flows::owner::RecentOwner,
};

const COUNT: usize = 10;

impl Mfa {
    /// Generates new recovery codes. Returns `None` if MFA is off. With `only_if_pending`, also
    /// returns `None` unless MFA was just turned on or the user asked for new codes.
    pub async fn new_recovery_codes(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        only_if_pending: bool,
        language: Language,
        caller: &Caller,
    ) -> Result<Option<Vec<String>>, InternalError> {
        let transaction = self.database.write().await?;
        let account = owner.lock_account(&transaction).await?;
        let Some(account) = account
            .filter(|account| account.two_step && (account.has_pending_codes || !only_if_pending))
        else {
            return Ok(None);
        };
        if has_codes(&transaction, &account.id).await? {
            self.mailer
                .queue_security_notice(
                    &transaction,
                    owner.app(),
                    owner.address(),
                    language,
                    &language.mail_codes_replaced(),
                )
                .await?;
        }
        self.commit_recovery_codes(transaction, &account.id, caller).await.map(Some)
    }

    /// Requests new recovery codes, which the next page generates and shows. The current codes work
    /// until then. This way a double click cannot show the user codes that the second click has
    /// replaced.
    pub async fn ask_for_recovery_codes(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
    ) -> Result<(), InternalError> {
        user::Entity::update_many()
            .col_expr(user::Column::HasPendingCodes, true.into())
            .filter(user::Column::Id.eq(&owner.user().id))
            .filter(user::Column::TwoStep.eq(true))
            .exec(self.database.writer())
            .await?;
        Ok(())
    }

    pub(crate) async fn commit_recovery_codes(
        &self,
        transaction: Transaction,
        user_id: &UserId,
        caller: &Caller,
    ) -> Result<Vec<String>, InternalError> {
        let codes: [_; COUNT] = std::array::from_fn(|_| ShortCode::generate(&self.random));
        let row = |code: &ShortCode| {
            recovery_code::Model {
                id: self.recovery_hash(user_id, code),
                user_id: user_id.to_owned(),
            }
            .into_active_model()
        };
        recovery_code::Entity::delete_many()
            .filter(recovery_code::Column::UserId.eq(user_id))
            .exec(&transaction)
            .await?;
        recovery_code::Entity::insert_many(codes.iter().map(row))
            .exec_without_returning(&transaction)
            .await?;
        user::Entity::update_many()
            .col_expr(user::Column::HasPendingCodes, false.into())
            .filter(user::Column::Id.eq(user_id))
            .exec(&transaction)
            .await?;
        self.events
            .emit(
                &transaction,
                caller,
                Event::without_app(EventType::RecoveryCodesMade).user(user_id),
            )
            .await?;
        transaction.commit().await?;
        Ok(codes.iter().map(ShortCode::formatted).collect())
    }

    pub(super) async fn spend_recovery_code(
        &self,
        transaction: &Transaction,
        user_id: &UserId,
        code: &ShortCode,
        caller: &Caller,
    ) -> Outcome<(), FactorRefusal> {
        let spent = recovery_code::Entity::delete_by_id(self.recovery_hash(user_id, code))
            .exec(transaction)
            .await?;
        if spent.rows_affected == 0 {
            return Err(Error::Refused(FactorRefusal::Wrong));
        }
        let event = Event::without_app(EventType::RecoveryCodeUsed).user(user_id);
        Ok(self.events.emit(transaction, caller, event).await?)
    }

    fn recovery_hash(&self, user_id: &UserId, code: &ShortCode) -> String {
        self.vault.keyed_hash(&["recovery code", user_id, code.expose()])
    }
}

async fn has_codes(transaction: &Transaction, user_id: &UserId) -> Result<bool, InternalError> {
    Ok(recovery_code::Entity::find()
        .filter(recovery_code::Column::UserId.eq(user_id))
        .one(transaction)
        .await?
        .is_some())
}
