//! Generating and rotating signing keys.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::Catalog;
use crate::{
    base::{
        clock::{Clock, Timestamp},
        directory::Directory,
        error::InternalError,
        random::Random,
        signing_key::{Algorithm, SigningKey},
        storage::{Transaction, entities::signing_key},
        vault::Vault,
    },
    records::{
        apps::{App, AppSet, Profiles},
        keys::{CACHE_LIFETIME, KeyState, KeyStore, KeySummary},
    },
};

/// How long a new key is published before it signs, so that every cached copy of the key set
/// includes it.
const NOTICE: Duration = CACHE_LIFETIME.saturating_add(Duration::from_mins(1));

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Urgency {
    /// The old keys stay published until their tokens expire.
    Routine,
    /// The old keys are deleted immediately, so the tokens that they signed become invalid.
    Leaked,
}

/// Makes and replaces signing keys.
pub(crate) struct KeyRotator {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) vault: Vault,
    pub(crate) profiles: Profiles,
    pub(crate) directory: Arc<Directory>,
    pub(crate) key_store: Arc<KeyStore>,
    pub(crate) catalog: Arc<Catalog>,
}

impl KeyRotator {
    /// Replaces this directory's key of each algorithm.
    /// Returns false if a routine rotation is already under way.
    pub(crate) async fn replace_keys(
        &self,
        transaction: &Transaction,
        urgency: Urgency,
    ) -> Result<bool, InternalError> {
        let rings = self.key_store.load_keys(transaction, &self.catalog.cached().keys).await?;
        let keys = rings.of(&self.directory.id).summaries(self.clock.now());
        if urgency == Urgency::Routine && keys.iter().any(|key| key.state == KeyState::Next) {
            return Ok(false);
        }
        let obsolete =
            keys.iter().filter(|key| urgency == Urgency::Leaked || key.state == KeyState::Retired);
        signing_key::Entity::delete_many()
            .filter(signing_key::Column::Id.is_in(obsolete.map(|key| &key.id)))
            .exec(transaction)
            .await?;
        if urgency == Urgency::Routine {
            for key in keys.iter().filter(|key| key.state == KeyState::Signing) {
                self.make_key(
                    transaction,
                    &self.directory.id,
                    key.algorithm,
                    self.clock.now() + NOTICE,
                )
                .await?;
            }
        }
        self.ensure_keys(transaction).await?;

        Ok(true)
    }

    /// Generates the keys that the apps need, and records on each key the longest lifetime of its
    /// tokens. That value never decreases, so shortening an app's token lifetime does not retire a
    /// key while its tokens are still valid.
    pub(crate) async fn ensure_keys(&self, transaction: &Transaction) -> Result<(), InternalError> {
        let apps = AppSet::load(transaction).await?;
        let rings = self.key_store.load_keys(transaction, &self.catalog.cached().keys).await?;
        let mut directories = BTreeMap::<String, Vec<&App>>::new();
        for app in apps.all() {
            directories.entry(app.directory_id()).or_default().push(app);
        }
        for (id, apps) in directories {
            let keys = rings.of(&id).summaries(self.clock.now());
            self.ensure_directory_keys(transaction, &id, &apps, &keys).await?;
        }
        Ok(())
    }

    async fn ensure_directory_keys(
        &self,
        transaction: &Transaction,
        directory_id: &str,
        apps: &[&App],
        keys: &[KeySummary],
    ) -> Result<(), InternalError> {
        for algorithm in Algorithm::ALL {
            let uses = apps.iter().flat_map(|app| self.profiles.of(app).map(move |api| (app, api)));
            let lifetimes = uses
                .filter(|(app, api)| app.algorithm_at(api) == algorithm)
                .map(|(app, api)| app.longest_signed_token(api));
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
                in_use.push(
                    self.make_key(transaction, directory_id, algorithm, self.clock.now()).await?,
                );
            }
            let seconds = longest.as_secs().cast_signed();
            signing_key::Entity::update_many()
                .col_expr(signing_key::Column::LongestTokenSeconds, seconds.into())
                .filter(signing_key::Column::Id.is_in(in_use))
                .filter(signing_key::Column::LongestTokenSeconds.lt(seconds))
                .exec(transaction)
                .await?;
        }
        Ok(())
    }

    async fn make_key(
        &self,
        transaction: &Transaction,
        directory_id: &str,
        algorithm: Algorithm,
        signs_from: Timestamp,
    ) -> Result<String, InternalError> {
        let id = self.random.uuid();
        let row = signing_key::Model {
            id: id.clone(),
            directory_id: directory_id.to_owned(),
            algorithm: algorithm.name().to_owned(),
            sealed_key: self.vault.seal(
                &self.random,
                &id,
                &SigningKey::generate_pkcs8(algorithm)?,
            )?,
            signs_from,
            longest_token_seconds: 0,
            created_at: self.clock.now(),
        };
        signing_key::Entity::insert(row.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        Ok(id)
    }
}
