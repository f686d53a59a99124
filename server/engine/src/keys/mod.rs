//! The keys that sign tokens.

mod ring;
mod rotation;
mod signing_key;

use std::{sync::Arc, time::Duration};

use postern_models::admin::KeyState;
use sea_orm::{ConnectionTrait, EntityTrait, QueryOrder};
use serde::{Serialize, de::DeserializeOwned};

pub(crate) use ring::{KeyRings, KeySummary};
pub use rotation::Urgency;
pub use signing_key::{Algorithm, Jwk};

use crate::{
    Engine, Fault, Outcome,
    apps::{App, Door},
    storage::entities::signing_key as stored,
};
use ring::Key;
use signing_key::SigningKey;

/// How long others may cache the public keys.
pub const CACHE_LIFETIME: Duration = Duration::from_hours(1);

/// The `typ` in a token's header, which keeps one kind from passing for another.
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
    /// In seconds since 1970.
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

/// The permission to sign, which only the engine hands out.
pub struct Signer(Arc<SigningKey>);

impl Signer {
    pub fn key_id(&self) -> &str {
        &self.0.jwk.kid
    }

    pub fn sign(&self, kind: TokenType, claims: &impl Serialize) -> Result<String, Fault> {
        self.0.sign(kind, claims)
    }
}

impl Engine {
    /// The published keys. While the database is away the last known ones stand, so that tokens
    /// which are already out keep verifying.
    pub async fn public_keys(&self) -> Vec<Jwk> {
        self.catalog_or_last_known()
            .await
            .keys
            .of(&self.directory.id)
            .published(self.now())
            .map(|key| key.jwk.clone())
            .collect()
    }

    pub(crate) async fn key_summaries(&self) -> Result<Vec<KeySummary>, Fault> {
        Ok(self.catalog().await?.keys.of(&self.directory.id).summaries(self.now()))
    }

    /// The claims of a token that a published key signed, and that has not expired.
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

    /// For a refresh token, which ends with its grant.
    pub async fn verify_signature<Claims: DeserializeOwned>(
        &self,
        kind: TokenType,
        token: &str,
    ) -> Result<Option<Claims>, Fault> {
        Ok(self.verify_among(
            self.catalog().await?.keys.of(&self.directory.id).published(self.now()),
            kind,
            token,
        ))
    }

    /// Like [`Self::verify_signature`], but also with retired keys: for a token that only names a past
    /// sign-in, and may be long expired.
    pub async fn verify_hint<Claims: DeserializeOwned>(
        &self,
        token: &str,
    ) -> Result<Option<Claims>, Fault> {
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

    pub(crate) async fn signer(&self, app: &App, door: Door) -> Result<Signer, Fault> {
        let key = self
            .catalog()
            .await?
            .keys
            .of(&self.directory.id)
            .signing(app.algorithm_at(door), self.now());
        key.map(Signer).ok_or_else(|| Fault::Internal("there is no signing key".into()))
    }

    /// Parses only the keys that `known` lacks.
    pub(crate) async fn load_keys(
        &self,
        connection: &impl ConnectionTrait,
        known: &KeyRings,
    ) -> Result<KeyRings, Fault> {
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

    fn open_key(&self, row: &stored::Model) -> Result<SigningKey, Fault> {
        let pkcs8: Vec<u8> = self.vault.open(&row.id, &row.sealed_key).ok_or_else(|| {
            Fault::Internal(format!("the signing key {} does not open with the secret key", row.id))
        })?;
        let algorithm =
            Algorithm::ALL.into_iter().find(|algorithm| algorithm.name() == row.algorithm);
        let key = algorithm.and_then(|algorithm| SigningKey::parse(&row.id, algorithm, &pkcs8));
        key.ok_or_else(|| Fault::Internal(format!("the signing key {} is unreadable", row.id)))
    }
}
