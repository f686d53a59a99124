//! Counts failed guesses that belong to no one login, across all nodes.

use std::time::Duration;

use sea_orm::{
    ColumnTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, QueryFilter,
    sea_query::OnConflict,
};

use crate::{
    Engine, Outcome,
    ambient::Timestamp,
    storage::{entities::attempt, lock},
};

pub(crate) struct Allowance {
    pub(crate) failures: i32,
    pub(crate) within: Duration,
}

impl Engine {
    /// Counts a failure before the guess is looked at, or says when guessing may go on. Each failure
    /// starts the allowance's time anew. A `guess` that equals the one before is a double click.
    pub(crate) async fn charge_attempt(
        &self,
        transaction: &DatabaseTransaction,
        key: &str,
        allowance: &Allowance,
        guess: Option<String>,
    ) -> Outcome<(), Timestamp> {
        lock(transaction, key).await?;
        let now = self.now();
        let earlier = attempt::Entity::find_by_id(key)
            .filter(attempt::Column::ExpiresAt.gt(now))
            .one(transaction)
            .await?;
        let failures = match earlier {
            Some(earlier) if guess.is_some() && earlier.last_guess_hash == guess => {
                return Ok(Ok(()));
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
        Ok(Ok(()))
    }
}
