//! Recovery codes. They are generated when they are shown, so only their hashes are ever stored.

use postern_locales::Language;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::FactorRefusal;
use crate::{
    Caller, Engine, InternalError, Outcome,
    account::RecentOwner,
    audit::Event,
    login::{Pending, Step},
    secrets::ShortCode,
    storage::{
        Transaction,
        entities::{recovery_code, user},
    },
    users,
};

const COUNT: usize = 10;

impl Engine {
    /// Generates new recovery codes. Returns `None` if MFA is off. With `only_if_owed`, also
    /// returns `None` unless MFA was just turned on or the user asked for new codes.
    pub async fn new_recovery_codes(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        only_if_owed: bool,
        language: Language,
        caller: &Caller,
    ) -> Result<Option<Vec<String>>, InternalError> {
        let transaction = self.database.write().await?;
        let account = owner.lock_account(&transaction).await?;
        let Some(account) =
            account.filter(|account| account.two_step && (account.owes_codes || !only_if_owed))
        else {
            return Ok(None);
        };
        if has_codes(&transaction, &account.id).await? {
            self.queue_security_notice(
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

    /// Generates the recovery codes that a pending login must show. Returns `None` if they were
    /// already shown.
    pub async fn pending_recovery_codes(
        &self,
        pending: &Pending,
        caller: &Caller,
    ) -> Result<Option<Vec<String>>, InternalError> {
        let transaction = self.database.write().await?;
        let account = users::lock_account(&transaction, pending.user_id()).await?;
        let is_its_turn = pending.is_open() && pending.step == Step::SaveCodes;
        match account.filter(|account| account.owes_codes && is_its_turn) {
            Some(account) => {
                self.commit_recovery_codes(transaction, &account.id, caller).await.map(Some)
            }
            None => Ok(None),
        }
    }

    /// Requests new recovery codes, which the next page generates and shows. The current codes work
    /// until then. This way a double click cannot show the user codes that the second click has
    /// replaced.
    pub async fn ask_for_recovery_codes(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
    ) -> Result<(), InternalError> {
        user::Entity::update_many()
            .col_expr(user::Column::OwesCodes, true.into())
            .filter(user::Column::Id.eq(&owner.user().id))
            .filter(user::Column::TwoStep.eq(true))
            .exec(self.database.writer())
            .await?;
        Ok(())
    }

    async fn commit_recovery_codes(
        &self,
        transaction: Transaction,
        user_id: &str,
        caller: &Caller,
    ) -> Result<Vec<String>, InternalError> {
        let codes: [_; COUNT] = std::array::from_fn(|_| ShortCode::generate(&self.ambient));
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
            .col_expr(user::Column::OwesCodes, false.into())
            .filter(user::Column::Id.eq(user_id))
            .exec(&transaction)
            .await?;
        self.audit(&transaction, caller, Event::without_app("recovery_codes_made").user(user_id))
            .await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(codes.iter().map(ShortCode::formatted).collect())
    }

    pub(super) async fn spend_recovery_code(
        &self,
        transaction: &Transaction,
        user_id: &str,
        code: &ShortCode,
        caller: &Caller,
    ) -> Outcome<(), FactorRefusal> {
        let spent = recovery_code::Entity::delete_by_id(self.recovery_hash(user_id, code))
            .exec(transaction)
            .await?;
        if spent.rows_affected == 0 {
            return Ok(Err(FactorRefusal::Wrong));
        }
        self.audit(transaction, caller, Event::without_app("recovery_code_used").user(user_id))
            .await
            .map(Ok)
    }

    fn recovery_hash(&self, user_id: &str, code: &ShortCode) -> String {
        self.vault.keyed_hash(&["recovery code", user_id, code.expose()])
    }
}

async fn has_codes(transaction: &Transaction, user_id: &str) -> Result<bool, InternalError> {
    Ok(recovery_code::Entity::find()
        .filter(recovery_code::Column::UserId.eq(user_id))
        .one(transaction)
        .await?
        .is_some())
}
