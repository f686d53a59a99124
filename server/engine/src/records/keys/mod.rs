//! The keys that sign tokens.

mod ring;

use std::{fmt::Debug, sync::Arc, time::Duration};

use ring::Key;
pub use ring::KeyState;
pub(crate) use ring::{KeyRings, KeySummary};
use sea_orm::{ConnectionTrait, EntityTrait, QueryOrder};
use serde::de::DeserializeOwned;

use crate::base::{
    error::InternalError,
    signing_key::{Algorithm, SigningKey},
    storage::entities::signing_key,
    vault::Vault,
};

/// How long clients may cache the public keys.
pub const CACHE_LIFETIME: Duration = Duration::from_hours(1);

/// Claims with an `exp`.
pub trait Expiring: DeserializeOwned {
    /// Returns the expiry as Unix seconds.
    fn expires_at(&self) -> Option<i64>;
}

impl Expiring for serde_json::Value {
    fn expires_at(&self) -> Option<i64> {
        self["exp"].as_i64()
    }
}

#[derive(Debug)]
pub enum TokenRefusal {
    Invalid,
    Expired,
}

/// Reads the stored signing keys.
pub(crate) struct KeyStore {
    pub(crate) vault: Vault,
}

impl KeyStore {
    /// Loads the signing keys of all directories. Keys that are already in `known` are not parsed
    /// again.
    pub(crate) async fn load_keys(
        &self,
        connection: &impl ConnectionTrait,
        known: &KeyRings,
    ) -> Result<KeyRings, InternalError> {
        let rows = signing_key::Entity::find()
            .order_by_asc(signing_key::Column::SignsFrom)
            .all(connection)
            .await?;
        let mut rings = KeyRings::default();
        for row in rows {
            let parsed = match known.of(&row.directory_id).all().find(|key| key.jwk.kid == row.id) {
                Some(key) => key.clone(),
                None => Arc::new(self.open_key(&row)?),
            };
            let longest_token = Duration::from_secs(row.longest_token_seconds.unsigned_abs());
            let key = Key {
                parsed,
                created_at: row.created_at,
                signs_from: row.signs_from,
                longest_token,
            };
            rings.0.entry(row.directory_id).or_default().0.push(key);
        }
        Ok(rings)
    }

    fn open_key(&self, row: &signing_key::Model) -> Result<SigningKey, InternalError> {
        let pkcs8: Vec<u8> = self.vault.open(&row.id, &row.sealed_key).ok_or_else(|| {
            InternalError::Unexpected(format!(
                "the signing key {} does not open with the secret key",
                row.id
            ))
        })?;
        let algorithm =
            Algorithm::ALL.into_iter().find(|algorithm| algorithm.name() == row.algorithm);
        let key = algorithm.and_then(|algorithm| SigningKey::parse(&row.id, algorithm, &pkcs8));
        key.ok_or_else(|| {
            InternalError::Unexpected(format!("the signing key {} is unreadable", row.id))
        })
    }
}
