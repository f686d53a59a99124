//! What a user has agreed that an app may have.

use std::collections::BTreeSet;

use sea_orm::{ConnectionTrait, EntityTrait, IntoActiveModel, QuerySelect, sea_query::OnConflict};

use crate::{
    Caller, Engine, Fault, Outcome,
    apps::App,
    audit::Event,
    login::{GateRefusal, gate::Authenticated},
    sessions::Session,
    storage::{Transaction, entities::consent},
    tokens::Access,
};

async fn agreed(
    connection: &impl ConnectionTrait,
    user: &Authenticated<'_>,
) -> Result<Option<BTreeSet<String>>, Fault> {
    let row = consent::Entity::find_by_id((user.user().id.clone(), user.app().id.clone()))
        // A withdrawal then waits, and finds the code that this consent has allowed.
        .lock_exclusive()
        .one(connection)
        .await?;
    Ok(row.map(|row| serde_json::from_str(&row.scopes)).transpose()?)
}

pub(crate) async fn is_needed(
    connection: &impl ConnectionTrait,
    user: &Authenticated<'_>,
    access: &Access,
) -> Result<bool, Fault> {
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
    ) -> Outcome<(), GateRefusal> {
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

    /// Adds to what the user agreed to before.
    pub(crate) async fn remember_consent(
        &self,
        transaction: &Transaction,
        user: &Authenticated<'_>,
        access: &Access,
    ) -> Result<(), Fault> {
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
