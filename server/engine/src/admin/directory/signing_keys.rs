//! Listing and rotating a directory's signing keys.

use super::ManagedDirectory;
use crate::{
    admin::{error::AdminError, types::SigningKey},
    base::{
        clock::Timestamp,
        events::{Event, EventType},
    },
    records::{catalog::Urgency, keys::KeySummary},
};

impl ManagedDirectory<'_> {
    pub async fn signing_keys(&self) -> Result<Vec<SigningKey>, AdminError> {
        let describe = |key: KeySummary| SigningKey {
            kid: key.id,
            alg: key.algorithm.name().to_owned(),
            state: key.state,
            created_at: key.created_at.seconds(),
            signs_from: key.signs_from.seconds(),
            published_until: key.published_until.map(Timestamp::seconds),
        };
        Ok(self.admin.signing_keys.key_summaries().await?.into_iter().map(describe).collect())
    }

    /// Rotates the directory's signing keys. A routine rotation during another is a conflict.
    pub async fn rotate_keys(&self, urgency: Urgency) -> Result<(), AdminError> {
        let transaction = self.admin.catalog.begin_change().await?;
        if !self.admin.key_rotator.replace_keys(&transaction, urgency).await? {
            return Err(AdminError::Conflict("A rotation is already under way.".into()));
        }
        let event = Event::without_app(if urgency == Urgency::Routine {
            EventType::KeysRotated
        } else {
            EventType::KeysRevoked
        });
        self.admin
            .admin_changes
            .commit_catalog_change(transaction, self.manager, event, self.admin.directory.issuer())
            .await?;
        Ok(())
    }
}
