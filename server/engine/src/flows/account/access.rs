//! Signing a user out of browsers and apps.

use sea_orm::EntityTrait;

use super::Account;
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType},
        ids::{AppId, SessionId},
        storage::entities::consent,
    },
    flows::owner::AccountOwner,
    policy::access::AccessDenial,
    records::{apps::App, sessions::Session},
};

impl Account {
    pub async fn sign_out_browser(
        &self,
        owner: &AccountOwner,
        id: &SessionId,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let own = self.sessions.sessions_of(self.database.reader(), &owner.user.id).await?;
        if own.iter().any(|session| session.id == *id) {
            self.sessions.end_session(id, None, caller).await?;
        }
        Ok(())
    }

    /// Revokes an app's access to the account. With `withdraws_consent`, the app must also ask for
    /// consent again.
    pub async fn sign_out_app(
        &self,
        owner: &AccountOwner,
        app_id: &AppId,
        withdraws_consent: bool,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        if !self.connected_apps(owner).await?.iter().any(|app| app.id == app_id.as_str()) {
            return Ok(());
        }
        let transaction = self.database.write().await?;
        if withdraws_consent {
            consent::Entity::delete_by_id((owner.user.id.clone(), app_id.to_owned()))
                .exec(&transaction)
                .await?;
            self.events
                .emit(
                    &transaction,
                    caller,
                    Event::new(EventType::ConsentWithdrawn, app_id).user(&owner.user.id),
                )
                .await?;
        }
        self.grants.revoke_app_access(&transaction, &owner.user.id, Some(app_id), caller).await?;
        transaction.commit().await
    }

    pub async fn sign_out_everywhere(
        &self,
        owner: &AccountOwner,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        self.sessions.revoke_access(&transaction, &owner.user.id, None, caller).await?;
        self.events.emit(&transaction, caller, owner.event(EventType::SignedOutEverywhere)).await?;
        transaction.commit().await
    }

    /// Applies an app's access policy to an existing session, enrolling the user if allowed,
    /// without a login request from that app.
    pub async fn join_app(
        &self,
        app: &App,
        session: &Session,
        caller: &Caller,
    ) -> Outcome<(), AccessDenial> {
        let transaction = self.database.write().await?;
        let allowed = self
            .access_policy
            .decide_session(&transaction, app, session, caller)
            .await
            .catch_refusal()?
            .map(drop);
        transaction.commit().await?;
        allowed.map_err(Error::Refused)
    }
}
