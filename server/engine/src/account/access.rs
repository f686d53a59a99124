//! Signing a user out of browsers and apps.

use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, QueryTrait};

use super::AccountOwner;
use crate::{
    Caller, Engine, InternalError,
    audit::Event,
    login::abandon_pending,
    risk::distrust_devices,
    storage::{
        Transaction,
        entities::{
            authorization_code, browser_session, consent, device_request, grant, pending_login,
        },
    },
    users,
};

impl Engine {
    pub async fn sign_out_browser(
        &self,
        owner: &AccountOwner,
        id: &str,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let own = self.sessions_of(self.database.reader(), &owner.user.id).await?;
        if own.iter().any(|session| session.id == id) {
            self.end_session(id, None, caller).await?;
        }
        Ok(())
    }

    /// Revokes an app's access to the account. With `withdraws_consent`, the app must also ask for
    /// consent again.
    pub async fn sign_out_app(
        &self,
        owner: &AccountOwner,
        app_id: &str,
        withdraws_consent: bool,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        if !self.connected_apps(owner).await?.iter().any(|app| app.id == app_id) {
            return Ok(());
        }
        let transaction = self.database.write().await?;
        if withdraws_consent {
            consent::Entity::delete_by_id((owner.user.id.clone(), app_id.to_owned()))
                .exec(&transaction)
                .await?;
            self.audit(
                &transaction,
                caller,
                Event::new("consent_withdrawn", app_id).user(&owner.user.id),
            )
            .await?;
        }
        self.revoke_app_access(&transaction, &owner.user.id, Some(app_id), caller).await?;
        transaction.commit().await
    }

    pub async fn sign_out_everywhere(
        &self,
        owner: &AccountOwner,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        self.revoke_access(&transaction, &owner.user.id, None, caller).await?;
        self.audit(&transaction, caller, owner.event("signed_out_everywhere")).await?;
        transaction.commit().await
    }

    /// Revokes all of a user's grants, pending logins, trusted devices and sessions, except
    /// `surviving_session`.
    pub(crate) async fn revoke_access(
        &self,
        transaction: &Transaction,
        user_id: &str,
        surviving_session: Option<&str>,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        users::lock_account(transaction, user_id).await?;
        abandon_pending(transaction, pending_login::Column::UserId.eq(user_id)).await?;
        distrust_devices(transaction, user_id).await?;
        browser_session::Entity::delete_many()
            .filter(browser_session::Column::UserId.eq(user_id))
            .apply_if(surviving_session, |sessions, id| {
                sessions.filter(browser_session::Column::Id.ne(id))
            })
            .exec(transaction)
            .await?;
        self.revoke_app_access(transaction, user_id, None, caller).await
    }

    /// Revokes a user's grants for one app, or for all apps if `app_id` is `None`. Authorization
    /// codes and device approvals are deleted first, so that none can be exchanged for a grant
    /// afterwards.
    pub(crate) async fn revoke_app_access(
        &self,
        transaction: &Transaction,
        user_id: &str,
        app_id: Option<&str>,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        authorization_code::Entity::delete_many()
            .filter(authorization_code::Column::UserId.eq(user_id))
            .apply_if(app_id, |codes, id| codes.filter(authorization_code::Column::AppId.eq(id)))
            .exec(transaction)
            .await?;
        device_request::Entity::delete_many()
            .filter(device_request::Column::UserId.eq(user_id))
            .apply_if(app_id, |devices, id| devices.filter(device_request::Column::AppId.eq(id)))
            .exec(transaction)
            .await?;
        let grants = Condition::all()
            .add(grant::Column::UserId.eq(user_id))
            .add_option(app_id.map(|id| grant::Column::AppId.eq(id)));
        self.end_grants(transaction, grants, caller).await.map(drop)
    }
}
