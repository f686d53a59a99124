use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QuerySelect, QueryTrait};

use super::entities::{audit_event, authorization_code, grant, login};
use crate::{Engine, Fault, ambient::Timestamp};

/// Small enough that no sign-in waits long behind one statement.
const BATCH: u64 = 500;

impl Engine {
    /// Deletes what has expired. A login takes its challenges along; the outbox clears itself.
    pub async fn purge_expired(&self) -> Result<(), Fault> {
        let now = self.now();
        self.purge::<login::Entity>(login::Column::Id, login::Column::ExpiresAt, now).await?;
        self.purge::<grant::Entity>(grant::Column::Id, grant::Column::ExpiresAt, now).await?;
        let (id, expiry) = (authorization_code::Column::Id, authorization_code::Column::ExpiresAt);
        self.purge::<authorization_code::Entity>(id, expiry, now).await?;
        let oldest_kept = now - self.audit_retention;
        self.purge::<audit_event::Entity>(
            audit_event::Column::Id,
            audit_event::Column::At,
            oldest_kept,
        )
        .await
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
