//! The keys that sign tokens.

mod signing_key;

use std::sync::Arc;

use sea_orm::{
    ColumnTrait, ConnectionTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, QueryFilter,
    QueryOrder,
};
use serde::de::DeserializeOwned;

pub use signing_key::Jwk;
pub(crate) use signing_key::SigningKey;

use crate::{DEFAULT_DIRECTORY, Engine, Fault, storage::entities::signing_key as stored};

/// A directory's keys, oldest first.
#[derive(Default)]
pub(crate) struct KeyRing(Vec<Arc<SigningKey>>);

impl KeyRing {
    pub(crate) fn signer(&self) -> Result<Arc<SigningKey>, Fault> {
        self.0.last().cloned().ok_or_else(|| Fault::Internal("there is no signing key".into()))
    }

    fn find(&self, id: &str) -> Option<&Arc<SigningKey>> {
        self.0.iter().find(|key| key.jwk.kid == id)
    }
}

impl Engine {
    /// The public keys. While the database is away the last known ones stand, so that tokens
    /// which are already out keep verifying.
    pub async fn public_keys(&self) -> Vec<Jwk> {
        let catalog = self.catalog().await.unwrap_or_else(|_| self.catalog.last_known());
        catalog.keys.0.iter().map(|key| key.jwk.clone()).collect()
    }

    /// The claims of a token that this issuer signed. Its expiry and purpose are the caller's to check.
    pub async fn verify<Claims: DeserializeOwned>(
        &self,
        token: &str,
    ) -> Result<Option<Claims>, Fault> {
        let catalog = self.catalog().await?;
        let key_id = jsonwebtoken::decode_header(token).ok().and_then(|header| header.kid);
        Ok(key_id.and_then(|id| catalog.keys.find(&id)?.verify(token, &self.issuer)))
    }

    /// Parses only the keys that `known` lacks.
    pub(crate) async fn load_keys(
        &self,
        connection: &impl ConnectionTrait,
        known: &KeyRing,
    ) -> Result<KeyRing, Fault> {
        let rows = stored::Entity::find()
            .filter(stored::Column::DirectoryId.eq(DEFAULT_DIRECTORY))
            .order_by_asc(stored::Column::CreatedAt)
            .all(connection)
            .await?;
        let open = |row: stored::Model| match known.find(&row.id) {
            Some(key) => Ok(key.clone()),
            None => self.open_key(row).map(Arc::new),
        };
        rows.into_iter().map(open).collect::<Result<_, _>>().map(KeyRing)
    }

    pub(crate) async fn load_or_make_keys(
        &self,
        transaction: &DatabaseTransaction,
    ) -> Result<KeyRing, Fault> {
        let ring = self.load_keys(transaction, &KeyRing::default()).await?;
        if !ring.0.is_empty() {
            return Ok(ring);
        }
        let id = self.ambient.uuid();
        let row = stored::Model {
            sealed_key: self.vault.seal(&self.ambient, &id, &SigningKey::generate_pkcs8()?)?,
            id,
            directory_id: DEFAULT_DIRECTORY.to_owned(),
            algorithm: SigningKey::ALGORITHM.to_owned(),
            created_at: self.now(),
        };
        stored::Entity::insert(row.into_active_model()).exec_without_returning(transaction).await?;
        self.load_keys(transaction, &ring).await
    }

    fn open_key(&self, row: stored::Model) -> Result<SigningKey, Fault> {
        let pkcs8: Vec<u8> = self.vault.open(&row.id, &row.sealed_key).ok_or_else(|| {
            Fault::Internal(
                "the secret key does not open this database's signing keys; restore the secret_key, \
                 or the secret.key file, that the database was made with"
                    .into(),
            )
        })?;
        SigningKey::parse(row.id, &pkcs8)
    }
}
