//! The keys that sign tokens.

mod ring;
mod rotation;
mod signing_key;

use std::{sync::Arc, time::Duration};

use postern_models::admin::KeyState;
use ring::Key;
pub(crate) use ring::{KeyRings, KeySummary};
pub use rotation::Urgency;
use sea_orm::{ConnectionTrait, EntityTrait, QueryOrder};
use serde::{Serialize, de::DeserializeOwned};
use signing_key::SigningKey;
pub use signing_key::{Algorithm, Jwk};

use crate::{
    Engine, InternalError, Outcome,
    apps::{Api, App},
    storage::entities::signing_key as stored,
};

/// How long clients may cache the public keys.
pub const CACHE_LIFETIME: Duration = Duration::from_hours(1);

/// The `typ` header of a JWT, which prevents one kind of token from being used as another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TokenType {
    Jwt,
    /// RFC 9068.
    AccessToken,
}

impl TokenType {
    fn name(self) -> &'static str {
        match self {
            Self::Jwt => "JWT",
            Self::AccessToken => "at+jwt",
        }
    }
}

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

/// A handle for signing tokens. Only the engine can create one.
pub struct Signer(Arc<SigningKey>);

impl Signer {
    pub fn key_id(&self) -> &str {
        &self.0.jwk.kid
    }

    pub fn sign(&self, kind: TokenType, claims: &impl Serialize) -> Result<String, InternalError> {
        self.0.sign(kind, claims)
    }
}

impl Engine {
    /// Returns the published keys. Uses the cached keys if the database is unavailable, so that
    /// issued tokens can still be verified.
    pub async fn public_keys(&self) -> Vec<Jwk> {
        self.catalog_or_last_known()
            .await
            .keys
            .of(&self.directory.id)
            .published(self.now())
            .map(|key| key.jwk.clone())
            .collect()
    }

    pub(crate) async fn key_summaries(&self) -> Result<Vec<KeySummary>, InternalError> {
        Ok(self.catalog().await?.keys.of(&self.directory.id).summaries(self.now()))
    }

    /// Returns the claims of a token if a published key signed it and it has not expired.
    pub async fn verify<Claims: Expiring>(
        &self,
        kind: TokenType,
        token: &str,
    ) -> Outcome<Claims, TokenRefusal> {
        Ok(match self.verify_signature::<Claims>(kind, token).await? {
            None => Err(TokenRefusal::Invalid),
            Some(claims) if claims.expires_at() <= Some(self.now().seconds()) => {
                Err(TokenRefusal::Expired)
            }
            Some(claims) => Ok(claims),
        })
    }

    /// Verifies a token without checking its expiry. For refresh tokens, which expire with their
    /// grant.
    pub async fn verify_signature<Claims: DeserializeOwned>(
        &self,
        kind: TokenType,
        token: &str,
    ) -> Result<Option<Claims>, InternalError> {
        Ok(self.verify_among(
            self.catalog().await?.keys.of(&self.directory.id).published(self.now()),
            kind,
            token,
        ))
    }

    /// Like `verify_signature`, but also accepts retired keys. For a token such as an
    /// `id_token_hint`, which only identifies a past sign-in and may have expired long ago.
    pub async fn verify_hint<Claims: DeserializeOwned>(
        &self,
        token: &str,
    ) -> Result<Option<Claims>, InternalError> {
        Ok(self.verify_among(
            self.catalog().await?.keys.of(&self.directory.id).all(),
            TokenType::Jwt,
            token,
        ))
    }

    fn verify_among<'a, Claims: DeserializeOwned>(
        &self,
        mut keys: impl Iterator<Item = &'a Arc<SigningKey>>,
        kind: TokenType,
        token: &str,
    ) -> Option<Claims> {
        keys.find(|key| key.is_named_by(kind, token))?.verify(token, self.issuer())
    }

    pub(crate) async fn signer(&self, app: &App, api: Api) -> Result<Signer, InternalError> {
        let key = self
            .catalog()
            .await?
            .keys
            .of(&self.directory.id)
            .signing(app.algorithm_at(api), self.now());
        key.map(Signer).ok_or_else(|| InternalError::Internal("there is no signing key".into()))
    }

    /// Loads the signing keys of all directories. Keys that are already in `known` are not parsed
    /// again.
    pub(crate) async fn load_keys(
        &self,
        connection: &impl ConnectionTrait,
        known: &KeyRings,
    ) -> Result<KeyRings, InternalError> {
        let rows =
            stored::Entity::find().order_by_asc(stored::Column::SignsFrom).all(connection).await?;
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

    fn open_key(&self, row: &stored::Model) -> Result<SigningKey, InternalError> {
        let pkcs8: Vec<u8> = self.vault.open(&row.id, &row.sealed_key).ok_or_else(|| {
            InternalError::Internal(format!(
                "the signing key {} does not open with the secret key",
                row.id
            ))
        })?;
        let algorithm =
            Algorithm::ALL.into_iter().find(|algorithm| algorithm.name() == row.algorithm);
        let key = algorithm.and_then(|algorithm| SigningKey::parse(&row.id, algorithm, &pkcs8));
        key.ok_or_else(|| {
            InternalError::Internal(format!("the signing key {} is unreadable", row.id))
        })
    }
}
