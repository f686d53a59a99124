//! Counts failed guesses that belong to no one login, across all nodes.

use std::time::Duration;

use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict,
};

use crate::{
    Engine, Fault, Outcome,
    ambient::Timestamp,
    storage::{Transaction, entities::attempt, lock},
};

pub(crate) struct Allowance {
    pub(crate) failures: i32,
    pub(crate) within: Duration,
}

impl Engine {
    /// Counts a failure, or says when guessing may go on. Each failure starts the allowance's time
    /// anew. A `guess` that equals the one before is a double click, and gets `false`.
    pub(crate) async fn charge_attempt(
        &self,
        transaction: &Transaction,
        key: &str,
        allowance: &Allowance,
        guess: Option<String>,
    ) -> Outcome<bool, Timestamp> {
        lock(transaction, key).await?;
        let now = self.now();
        let failures = match self.earlier_attempts(transaction, key).await? {
            Some(earlier) if guess.is_some() && earlier.last_guess_hash == guess => {
                return Ok(Ok(false));
            }
            Some(earlier) if earlier.failures >= allowance.failures => {
                return Ok(Err(earlier.expires_at));
            }
            earlier => earlier.map_or(0, |earlier| earlier.failures) + 1,
        };
        let row = attempt::Model {
            id: key.to_owned(),
            failures,
            last_guess_hash: guess,
            expires_at: now + allowance.within,
        };
        let overwrite = OnConflict::column(attempt::Column::Id)
            .update_columns([
                attempt::Column::Failures,
                attempt::Column::LastGuessHash,
                attempt::Column::ExpiresAt,
            ])
            .to_owned();
        attempt::Entity::insert(row.into_active_model())
            .on_conflict(overwrite)
            .exec_without_returning(transaction)
            .await?;
        Ok(Ok(true))
    }

    /// For a guess that is charged only if it is wrong. The caller makes such guesses take turns.
    pub(crate) async fn locked_until(
        &self,
        connection: &impl ConnectionTrait,
        key: &str,
        allowance: &Allowance,
    ) -> Result<Option<Timestamp>, Fault> {
        let earlier = self.earlier_attempts(connection, key).await?;
        Ok(earlier
            .filter(|earlier| earlier.failures >= allowance.failures)
            .map(|earlier| earlier.expires_at))
    }

    async fn earlier_attempts(
        &self,
        connection: &impl ConnectionTrait,
        key: &str,
    ) -> Result<Option<attempt::Model>, Fault> {
        Ok(attempt::Entity::find_by_id(key)
            .filter(attempt::Column::ExpiresAt.gt(self.now()))
            .one(connection)
            .await?)
    }
}
