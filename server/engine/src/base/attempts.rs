//! Counts failed guesses that are not tied to a single login. The counts are in the database, so
//! all nodes share them.

use std::{sync::Arc, time::Duration};

use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict,
};

use super::{
    clock::{Clock, Timestamp},
    error::{Error, InternalError, Outcome},
    storage::{Transaction, lock},
};
use crate::base::storage::entities::attempt;

pub(crate) struct AttemptLimit {
    pub(crate) failures: i32,
    pub(crate) within: Duration,
}

/// Counts failed guesses.
pub(crate) struct Attempts {
    pub(crate) clock: Arc<dyn Clock>,
}

impl Attempts {
    /// Counts a failed attempt, or returns the time when the lockout ends. Each failure restarts
    /// the limit's period. A `guess` equal to the previous one is treated as a double click: it is
    /// not counted, and the result is `false`.
    pub(crate) async fn record_failed_attempt(
        &self,
        transaction: &Transaction,
        key: &str,
        allowance: &AttemptLimit,
        guess: Option<String>,
    ) -> Outcome<bool, Timestamp> {
        lock(transaction, key).await?;
        let now = self.clock.now();
        let failures = match self.earlier_attempts(transaction, key).await? {
            Some(earlier) if guess.is_some() && earlier.last_guess_hash == guess => {
                return Ok(false);
            }
            Some(earlier) if earlier.failures >= allowance.failures => {
                return Err(Error::Refused(earlier.expires_at));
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
        Ok(true)
    }

    /// Returns the time when the lockout ends, if there is one, without counting an attempt. The
    /// caller must hold a lock until it has counted a wrong guess, or concurrent guesses could
    /// exceed the limit.
    pub(crate) async fn locked_until(
        &self,
        connection: &impl ConnectionTrait,
        key: &str,
        allowance: &AttemptLimit,
    ) -> Result<Option<Timestamp>, InternalError> {
        let earlier = self.earlier_attempts(connection, key).await?;
        Ok(earlier
            .filter(|earlier| earlier.failures >= allowance.failures)
            .map(|earlier| earlier.expires_at))
    }

    async fn earlier_attempts(
        &self,
        connection: &impl ConnectionTrait,
        key: &str,
    ) -> Result<Option<attempt::Model>, InternalError> {
        Ok(attempt::Entity::find_by_id(key)
            .filter(attempt::Column::ExpiresAt.gt(self.clock.now()))
            .one(connection)
            .await?)
    }
}
