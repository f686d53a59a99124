use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QuerySelect, QueryTrait};

use crate::{Engine, Fault, ambient::Timestamp, storage::entities};

/// Small enough that no sign-in waits long behind one statement.
const BATCH: u64 = 500;
/// For this long, whoever comes too late with a code, a link, a token or a provider's answer is told so.
const LATECOMERS: Duration = Duration::from_hours(1);

impl Engine {
    /// Deletes what has expired. A login takes its challenges along; the outbox clears itself.
    pub async fn purge_expired(&self) -> Result<(), Fault> {
        macro_rules! purge {
            ($table:ident, $time:ident, $limit:expr) => {
                let (id, time) = (entities::$table::Column::Id, entities::$table::Column::$time);
                self.purge::<entities::$table::Entity>(id, time, $limit).await?
            };
        }
        let now = self.now();
        purge!(login, ExpiresAt, now - LATECOMERS);
        purge!(authorization_code, ExpiresAt, now);
        purge!(grant, ExpiresAt, now - LATECOMERS);
        purge!(browser_session, ExpiresAt, now);
        purge!(spent_token, ExpiresAt, now);
        purge!(account_link, ExpiresAt, now - LATECOMERS);
        purge!(request_count, ExpiresAt, now);
        purge!(invite, ExpiresAt, now);
        purge!(attempt, ExpiresAt, now);
        purge!(pending_login, ExpiresAt, now);
        purge!(trusted_device, ExpiresAt, now);
        purge!(failed_sign_in, ExpiresAt, now);
        purge!(device_request, ExpiresAt, now - LATECOMERS);
        purge!(trip, ExpiresAt, now - LATECOMERS);
        purge!(audit_event, At, now - self.audit_retention);
        Ok(())
    }

    async fn purge<E: EntityTrait>(
        &self,
        id: E::Column,
        time: E::Column,
        limit: Timestamp,
    ) -> Result<(), Fault> {
        loop {
            let batch = E::find()
                .select_only()
                .column(id)
                .filter(time.lte(limit))
                .limit(BATCH)
                .into_query();
            let deleted = E::delete_many()
                .filter(id.in_subquery(batch))
                // PostgreSQL checks this again on a row that was renewed in the meantime.
                .filter(time.lte(limit))
                .exec(self.database.writer())
                .await?;
            if deleted.rows_affected < BATCH {
                return Ok(());
            }
        }
    }
}
