//! Making and replacing keys.

use std::time::Duration;

use sea_orm::{ColumnTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, QueryFilter};

use super::{Algorithm, CACHE_LIFETIME, KeyRing, KeyState, KeySummary, SigningKey};
use crate::{
    Caller, DEFAULT_DIRECTORY, Engine, Fault, ambient::Timestamp, apps::Apps, audit::Event,
    storage::entities::signing_key as stored,
};

/// By then, every cached copy of the public keys has the new one.
const NOTICE: Duration = CACHE_LIFETIME.saturating_add(Duration::from_mins(1));

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Urgency {
    /// No token stops working.
    Routine,
    /// The old keys are deleted at once, and what they signed stops verifying.
    Leaked,
}

impl Engine {
    /// Replaces the key of each algorithm. Returns false if a routine rotation is already under way.
    pub async fn rotate_keys(&self, urgency: Urgency) -> Result<bool, Fault> {
        let transaction = self.change_catalog().await?;
        let keys = self.stored_keys(&transaction).await?;
        if urgency == Urgency::Routine && keys.iter().any(|key| key.state == KeyState::Next) {
            return Ok(false);
        }
        let obsolete =
            keys.iter().filter(|key| urgency == Urgency::Leaked || key.state == KeyState::Retired);
        stored::Entity::delete_many()
            .filter(stored::Column::Id.is_in(obsolete.map(|key| &key.id)))
            .exec(&transaction)
            .await?;
        if urgency == Urgency::Routine {
            for key in keys.iter().filter(|key| key.state == KeyState::Signing) {
                self.make_key(&transaction, key.algorithm, self.now() + NOTICE).await?;
            }
        }
        self.provide_keys(&transaction).await?;
        let event = if urgency == Urgency::Routine { "keys_rotated" } else { "keys_revoked" };
        self.audit(&transaction, &Caller::default(), Event::without_app(event)).await?;
        self.commit_catalog(transaction).await?;
        Ok(true)
    }

    /// Makes the keys that the apps need, and notes on each how long its tokens may live. That only
    /// ever goes up, so shortening an app's lifetime does not strand the tokens that are out.
    pub(crate) async fn provide_keys(
        &self,
        transaction: &DatabaseTransaction,
    ) -> Result<(), Fault> {
        let (apps, keys) = (Apps::load(transaction).await?, self.stored_keys(transaction).await?);
        for algorithm in Algorithm::ALL {
            let uses = apps.all().flat_map(|app| app.doors.iter().map(move |door| (app, *door)));
            let lifetimes = uses
                .filter(|(app, door)| app.algorithm_at(*door) == algorithm)
                .map(|(app, door)| app.longest_signed_token(door));
            // OpenID Connect requires RS256 of every provider.
            let Some(longest) =
                lifetimes.max().or((algorithm == Algorithm::Rs256).then_some(Duration::ZERO))
            else {
                continue;
            };

            let is_in_use = |key: &&KeySummary| {
                key.algorithm == algorithm
                    && matches!(key.state, KeyState::Next | KeyState::Signing)
            };
            let mut in_use: Vec<_> =
                keys.iter().filter(is_in_use).map(|key| key.id.clone()).collect();
            if in_use.is_empty() {
                in_use.push(self.make_key(transaction, algorithm, self.now()).await?);
            }
            let seconds = longest.as_secs().cast_signed();
            stored::Entity::update_many()
                .col_expr(stored::Column::LongestTokenSeconds, seconds.into())
                .filter(stored::Column::Id.is_in(in_use))
                .filter(stored::Column::LongestTokenSeconds.lt(seconds))
                .exec(transaction)
                .await?;
        }
        Ok(())
    }

    async fn stored_keys(
        &self,
        transaction: &DatabaseTransaction,
    ) -> Result<Vec<KeySummary>, Fault> {
        Ok(self.load_keys(transaction, &KeyRing::default()).await?.summaries(self.now()))
    }

    async fn make_key(
        &self,
        transaction: &DatabaseTransaction,
        algorithm: Algorithm,
        signs_from: Timestamp,
    ) -> Result<String, Fault> {
        let id = self.ambient.uuid();
        let row = stored::Model {
            id: id.clone(),
            directory_id: DEFAULT_DIRECTORY.to_owned(),
            algorithm: algorithm.name().to_owned(),
            sealed_key: self.vault.seal(
                &self.ambient,
                &id,
                &SigningKey::generate_pkcs8(algorithm)?,
            )?,
            signs_from,
            longest_token_seconds: 0,
            created_at: self.now(),
        };
        stored::Entity::insert(row.into_active_model()).exec_without_returning(transaction).await?;
        Ok(id)
    }
}
