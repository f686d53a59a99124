//! The vault's keys are random, and stored in one row that is sealed under `secret_key`. Replacing
//! `secret_key` rewrites only this row, and does not affect running nodes.

use std::sync::{Arc, PoisonError, RwLock};

use aws_lc_rs::hmac;
use sea_orm::{ConnectionTrait, EntityTrait, IntoActiveModel, sea_query::OnConflict};
use serde::{Deserialize, Serialize};

use super::{Keys, Shared, Vault, sealing_key::SealingKey};
use crate::base::{
    error::InternalError,
    random::Random,
    secrets::Secret,
    storage::{Database, entities::vault, lock},
};

const ROW: &str = "vault";
const WRONG_KEY: &str = "the secret key does not open this database; restore the secret_key, or the secret.key file, \
                         that it was last used with. To replace that key, name it as previous_secret_key";

#[derive(Serialize, Deserialize)]
struct Seeds {
    hashing: Secret,
    /// Newest first. Each new `secret_key` adds one, which an old backup and its key do not reveal.
    sealing: Vec<Secret>,
}

impl Seeds {
    fn keys(&self) -> Result<Arc<Keys>, InternalError> {
        Ok(Arc::new(Keys {
            hashing: hmac::Key::new(hmac::HMAC_SHA256, self.hashing.expose().as_bytes()),
            sealing: self.sealing.iter().map(SealingKey::new).collect::<Result<_, _>>()?,
        }))
    }
}

impl Vault {
    /// Opens the vault, generating its keys for a new database. Keys that only `previous` opens are
    /// sealed again under `secret_key`.
    pub(crate) async fn unlock(
        database: &Database,
        secret_key: &Secret,
        previous: Option<&Secret>,
        random: &Random,
    ) -> Result<Self, InternalError> {
        let (outer, previous) =
            (SealingKey::new(secret_key)?, previous.map(SealingKey::new).transpose()?);
        let transaction = database.write().await?;
        lock(&transaction, ROW).await?;
        let sealed = sealed_seeds(&transaction).await?;
        let seeds = match sealed.as_ref().and_then(|sealed| outer.open(ROW, sealed)) {
            Some(seeds) => seeds,
            None => {
                let mut seeds = match sealed {
                    None => Seeds { hashing: Secret::generate(random), sealing: Vec::new() },
                    Some(sealed) => previous
                        .as_ref()
                        .and_then(|previous| previous.open(ROW, &sealed))
                        .ok_or_else(|| InternalError::Unexpected(WRONG_KEY.into()))?,
                };
                seeds.sealing.insert(0, Secret::generate(random));
                let row =
                    vault::Model { id: ROW.into(), sealed_keys: outer.seal(random, ROW, &seeds)? };
                let replace = OnConflict::column(vault::Column::Id)
                    .update_column(vault::Column::SealedKeys)
                    .to_owned();
                vault::Entity::insert(row.into_active_model())
                    .on_conflict(replace)
                    .exec_without_returning(&transaction)
                    .await?;
                seeds
            }
        };
        transaction.commit().await?;
        let shared = Shared {
            outer,
            skips_newest_key: previous.is_some(),
            keys: RwLock::new(seeds.keys()?),
        };
        Ok(Self { shared: shared.into(), owner: String::new() })
    }

    /// Reloads the keys, since a restored backup has its own. A node whose `secret_key` no longer
    /// opens them keeps its current keys.
    pub(crate) async fn reload(
        &self,
        connection: &impl ConnectionTrait,
    ) -> Result<(), InternalError> {
        let sealed = sealed_seeds(connection).await?;
        if let Some(seeds) = sealed.and_then(|sealed| self.shared.outer.open::<Seeds>(ROW, &sealed))
        {
            *self.shared.keys.write().unwrap_or_else(PoisonError::into_inner) = seeds.keys()?;
        }
        Ok(())
    }
}

async fn sealed_seeds(connection: &impl ConnectionTrait) -> Result<Option<Vec<u8>>, InternalError> {
    Ok(vault::Entity::find_by_id(ROW).one(connection).await?.map(|row| row.sealed_keys))
}
