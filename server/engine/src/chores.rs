//! Background tasks: mail delivery and the purging of expired rows.

use std::time::Duration;

use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::Engine;

const PURGE_INTERVAL: Duration = Duration::from_secs(60);

impl Engine {
    /// Sends mail and purges expired rows until `stop` is cancelled.
    pub async fn run_background_tasks(&self, stop: &CancellationToken) {
        tokio::join!(self.keep_delivering(stop), stop.run_until_cancelled(self.keep_purging()));
    }

    async fn keep_purging(&self) {
        loop {
            if let Err(error) = self.purge_expired().await {
                tracing::error!(%error, "cannot purge expired rows");
            }
            sleep(PURGE_INTERVAL).await;
        }
    }
}
