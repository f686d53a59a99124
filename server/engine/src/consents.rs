//! Consent: the scopes that a user has allowed an app to have.

use std::collections::BTreeSet;

use sea_orm::{ConnectionTrait, EntityTrait, IntoActiveModel, QuerySelect, sea_query::OnConflict};

use crate::{
    Caller, Engine, InternalError, Outcome,
    apps::App,
    audit::Event,
    login::{AccessDenial, gate::Authenticated},
    sessions::Session,
    storage::{Transaction, entities::consent},
    tokens::Access,
};

async fn agreed(
    connection: &impl ConnectionTrait,
    user: &Authenticated<'_>,
) -> Result<Option<BTreeSet<String>>, InternalError> {
    let row = consent::Entity::find_by_id((user.user().id.clone(), user.app().id.clone()))
        // The lock makes a concurrent withdrawal wait, so that it sees and revokes the
        // authorization code issued under this consent.
        .lock_exclusive()
        .one(connection)
        .await?;
    Ok(row.map(|row| serde_json::from_str(&row.scopes)).transpose()?)
}

pub(crate) async fn is_needed(
    connection: &impl ConnectionTrait,
    user: &Authenticated<'_>,
    access: &Access,
) -> Result<bool, InternalError> {
    if !user.app().asks_consent {
        return Ok(false);
    }
    let agreed = agreed(connection, user).await?;
    Ok(!agreed
        .is_some_and(|agreed| access.disclosed_scopes().iter().all(|scope| agreed.contains(scope))))
}

impl Engine {
    pub async fn give_consent(
        &self,
        app: &App,
        session: &Session,
        access: &Access,
        caller: &Caller,
    ) -> Outcome<(), AccessDenial> {
        let transaction = self.database.write().await?;
        let authenticated = match self.admit_session(&transaction, app, session, caller).await? {
            Ok(authenticated) => authenticated,
            Err(refusal) => return Ok(Err(refusal)),
        };
        self.remember_consent(&transaction, &authenticated, access).await?;
        self.audit(
            &transaction,
            caller,
            Event::new("consent_given", &app.id).user(&session.user_id),
        )
        .await?;
        Ok(Ok(transaction.commit().await?))
    }

    /// Adds the requested scopes to the user's stored consent for the app.
    pub(crate) async fn remember_consent(
        &self,
        transaction: &Transaction,
        user: &Authenticated<'_>,
        access: &Access,
    ) -> Result<(), InternalError> {
        let mut scopes = agreed(transaction, user).await?.unwrap_or_default();
        scopes.extend(access.disclosed_scopes());
        let row = consent::Model {
            user_id: user.user().id.clone(),
            app_id: user.app().id.clone(),
            scopes: serde_json::to_string(&scopes)?,
            given_at: self.now(),
        };
        let overwrite = OnConflict::columns([consent::Column::UserId, consent::Column::AppId])
            .update_columns([consent::Column::Scopes, consent::Column::GivenAt])
            .to_owned();
        consent::Entity::insert(row.into_active_model())
            .on_conflict(overwrite)
            .exec_without_returning(transaction)
            .await?;
        Ok(())
    }
}
