use postern_models::admin::SigningKey;

use super::{AdminError, ManagedDirectory};
use crate::{
    ambient::Timestamp,
    audit::Event,
    keys::{KeySummary, Urgency},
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
        Ok(self.engine.key_summaries().await?.into_iter().map(describe).collect())
    }

    /// Rotates the directory's signing keys. Returns `false` if a routine rotation is already in
    /// progress.
    pub async fn rotate_keys(&self, urgency: Urgency) -> Result<bool, AdminError> {
        let transaction = self.engine.change_catalog().await?;
        if !self.engine.replace_keys(&transaction, urgency).await? {
            return Ok(false);
        }
        let event = Event::without_app(if urgency == Urgency::Routine {
            "keys_rotated"
        } else {
            "keys_revoked"
        });
        self.engine
            .commit_catalog_change(transaction, self.manager, event, self.engine.issuer())
            .await?;
        Ok(true)
    }
}
