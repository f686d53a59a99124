//! Publishes the signing keys, and verifies the tokens that they signed.

use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::Catalog;
use crate::{
    base::{
        clock::Clock,
        directory::Directory,
        error::{Error, InternalError, Outcome},
        signing_key::{Jwk, SigningKey, TokenType},
    },
    records::keys::{Expiring, KeySummary, TokenRefusal},
};

/// The public side of this directory's signing keys.
pub struct SigningKeys {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) catalog: Arc<Catalog>,
}

impl SigningKeys {
    /// Returns the published keys. Uses the cached keys if the database is unavailable, so that
    /// issued tokens can still be verified.
    pub async fn public_keys(&self) -> Vec<Jwk> {
        self.catalog
            .current_or_last_known()
            .await
            .keys
            .of(&self.directory.id)
            .published(self.clock.now())
            .map(|key| key.jwk.clone())
            .collect()
    }

    pub(crate) async fn key_summaries(&self) -> Result<Vec<KeySummary>, InternalError> {
        Ok(self.catalog.current().await?.keys.of(&self.directory.id).summaries(self.clock.now()))
    }

    /// Returns the claims of a token if a published key signed it and it has not expired.
    pub async fn verify<Claims: Expiring>(
        &self,
        kind: TokenType,
        token: &str,
    ) -> Outcome<Claims, TokenRefusal> {
        match self.verify_signature::<Claims>(kind, token).await? {
            None => Err(Error::Refused(TokenRefusal::Invalid)),
            Some(claims) if claims.expires_at() <= Some(self.clock.now().seconds()) => {
                Err(Error::Refused(TokenRefusal::Expired))
            }
            Some(claims) => Ok(claims),
        }
    }

    /// Verifies a token without checking its expiry. For refresh tokens, which expire with their
    /// grant.
    pub async fn verify_signature<Claims: DeserializeOwned>(
        &self,
        kind: TokenType,
        token: &str,
    ) -> Result<Option<Claims>, InternalError> {
        Ok(self.verify_among(
            self.catalog.current().await?.keys.of(&self.directory.id).published(self.clock.now()),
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
            self.catalog.current().await?.keys.of(&self.directory.id).all(),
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
        keys.find(|key| key.is_named_by(kind, token))?.verify(token, self.directory.issuer())
    }
}
