//! Consent: the scopes that a user has allowed an app to have.

use std::{collections::BTreeSet, sync::Arc};

use sea_orm::{ConnectionTrait, EntityTrait, IntoActiveModel, QuerySelect, sea_query::OnConflict};

use crate::{
    base::{
        caller::Caller,
        clock::Clock,
        error::{InternalError, Outcome},
        events::{Event, EventType, Events},
        storage::{Database, Transaction, entities::consent},
    },
    policy::access::{AccessDenial, AccessPolicy, Authenticated},
    records::{apps::App, grants::Access, sessions::Session},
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

pub(crate) async fn is_consent_needed(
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

/// Stores consents.
pub struct Consents {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) events: Arc<Events>,
    pub(crate) access_policy: Arc<AccessPolicy>,
}

impl Consents {
    pub async fn give_consent(
        &self,
        app: &App,
        session: &Session,
        access: &Access,
        caller: &Caller,
    ) -> Outcome<(), AccessDenial> {
        let transaction = self.database.write().await?;
        let authenticated =
            self.access_policy.decide_session(&transaction, app, session, caller).await?;
        self.remember_consent(&transaction, &authenticated, access).await?;
        self.events
            .emit(
                &transaction,
                caller,
                Event::new(EventType::ConsentGiven, &app.id).user(&session.user_id),
            )
            .await?;
        Ok(transaction.commit().await?)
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
            given_at: self.clock.now(),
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
