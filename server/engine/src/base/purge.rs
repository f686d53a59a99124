//! Deletes expired rows in the background.

use std::{sync::Arc, time::Duration};

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QuerySelect, QueryTrait};

use super::{
    clock::{Clock, Timestamp},
    error::InternalError,
    storage::Database,
};
use crate::base::storage::entities;

/// Rows deleted per statement. Kept small so that a purge does not block sign-ins for long.
const BATCH: u64 = 500;
/// How long expired codes, links, tokens and upstream logins are kept, so that a late user is told
/// "expired" and not "unknown".
const EXPIRED_RETENTION: Duration = Duration::from_hours(1);

const INTERVAL: Duration = Duration::from_secs(60);

/// Deletes expired rows.
pub struct Purge {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) audit_retention: Duration,
}

impl Purge {
    pub(crate) async fn keep_purging(&self) {
        loop {
            if let Err(error) = self.purge_expired().await {
                tracing::error!(%error, "cannot purge expired rows");
            }
            tokio::time::sleep(INTERVAL).await;
        }
    }
    /// Deletes expired rows. Challenges are deleted with their login, and the mail outbox does its
    /// own cleanup.
    pub async fn purge_expired(&self) -> Result<(), InternalError> {
        macro_rules! purge {
            ($table:ident, $time:ident, $limit:expr) => {
                let (id, time) = (entities::$table::Column::Id, entities::$table::Column::$time);
                self.purge::<entities::$table::Entity>(id, time, $limit).await?
            };
        }
        let now = self.clock.now();
        purge!(login, ExpiresAt, now - EXPIRED_RETENTION);
        purge!(authorization_code, ExpiresAt, now);
        purge!(grant, ExpiresAt, now - EXPIRED_RETENTION);
        purge!(browser_session, ExpiresAt, now);
        purge!(spent_token, ExpiresAt, now);
        purge!(account_link, ExpiresAt, now - EXPIRED_RETENTION);
        purge!(request_count, ExpiresAt, now);
        purge!(invite, ExpiresAt, now);
        purge!(attempt, ExpiresAt, now);
        purge!(pending_login, ExpiresAt, now);
        purge!(trusted_device, ExpiresAt, now);
        purge!(failed_sign_in, ExpiresAt, now);
        purge!(device_request, ExpiresAt, now - EXPIRED_RETENTION);
        purge!(upstream_login, ExpiresAt, now - EXPIRED_RETENTION);
        purge!(audit_event, At, now - self.audit_retention);
        Ok(())
    }

    async fn purge<E: EntityTrait>(
        &self,
        id: E::Column,
        time: E::Column,
        limit: Timestamp,
    ) -> Result<(), InternalError> {
        loop {
            let batch = E::find()
                .select_only()
                .column(id)
                .filter(time.lte(limit))
                .limit(BATCH)
                .into_query();
            let deleted = E::delete_many()
                .filter(id.in_subquery(batch))
                // Repeated outside the subquery so that PostgreSQL rechecks it, and keeps a row
                // that was renewed concurrently.
                .filter(time.lte(limit))
                .exec(self.database.writer())
                .await?;
            if deleted.rows_affected < BATCH {
                return Ok(());
            }
        }
    }
}
