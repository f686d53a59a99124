//! The work that goes on between requests.

use std::time::Duration;

use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::Engine;

/// How soon a retry, or mail that another node left behind, is noticed.
const MAIL_POLL: Duration = Duration::from_secs(1);
const PURGE_INTERVAL: Duration = Duration::from_secs(60);

impl Engine {
    /// Sends mail and purges expired rows until `stop` is cancelled.
    pub async fn run_chores(&self, stop: &CancellationToken) {
        tokio::join!(self.keep_delivering(stop), stop.run_until_cancelled(self.keep_purging()));
    }

    /// Never stops in the middle of a mail, which would then go out twice.
    async fn keep_delivering(&self, stop: &CancellationToken) {
        while !stop.is_cancelled() {
            match self.deliver_due_mail().await {
                Ok(0) => {}
                Ok(_) => continue,
                Err(fault) => tracing::error!(%fault, "cannot work through the outbox"),
            }
            tokio::select! {
                () = self.post.mail_queued() => {}
                () = sleep(MAIL_POLL) => {}
                () = stop.cancelled() => {}
            }
        }
    }

    async fn keep_purging(&self) {
        loop {
            if let Err(fault) = self.purge_expired().await {
                tracing::error!(%fault, "cannot purge expired rows");
            }
            sleep(PURGE_INTERVAL).await;
        }
    }
}
