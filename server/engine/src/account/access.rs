//! Taking access away from browsers and apps.

use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, QueryTrait};

use super::Owner;
use crate::{
    Caller, Engine, Fault,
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
        owner: &Owner,
        id: &str,
        caller: &Caller,
    ) -> Result<(), Fault> {
        let own = self.sessions_of(self.database.reader(), &owner.user.id).await?;
        if own.iter().any(|session| session.id == id) {
            self.end_session(id, None, caller).await?;
        }
        Ok(())
    }

    /// With `withdraws_consent`, the app must also ask again before it gets anything more.
    pub async fn sign_out_app(
        &self,
        owner: &Owner,
        app_id: &str,
        withdraws_consent: bool,
        caller: &Caller,
    ) -> Result<(), Fault> {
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

    pub async fn sign_out_everywhere(&self, owner: &Owner, caller: &Caller) -> Result<(), Fault> {
        let transaction = self.database.write().await?;
        self.revoke_access(&transaction, &owner.user.id, None, caller).await?;
        self.audit(&transaction, caller, owner.event("signed_out_everywhere")).await?;
        transaction.commit().await
    }

    /// Ends all of a user's grants, waiting sign-ins and trust in devices, and all sessions but
    /// `surviving_session`.
    pub(crate) async fn revoke_access(
        &self,
        transaction: &Transaction,
        user_id: &str,
        surviving_session: Option<&str>,
        caller: &Caller,
    ) -> Result<(), Fault> {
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

    /// Of one app, or of all. Codes and approved devices go first, so that none becomes a grant later.
    pub(crate) async fn revoke_app_access(
        &self,
        transaction: &Transaction,
        user_id: &str,
        app_id: Option<&str>,
        caller: &Caller,
    ) -> Result<(), Fault> {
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
