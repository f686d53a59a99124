//! The queue. Delivery is at least once: a node that dies after the SMTP server has taken a mail,
//! and before its row is deleted, leaves it to be sent again.

use std::time::Duration;

use futures_util::future::join_all;
use sea_orm::{
    ColumnTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder,
    QuerySelect,
};

use super::{Failure, Letter, smtp::SEND_TIMEOUT};
use crate::{Caller, Engine, Fault, ambient::Timestamp, audit::Event, storage::entities::outbox};

const NOTICE_LIFETIME: Duration = Duration::from_hours(24);
const PARALLEL_SENDS: u64 = 8;
/// How long a mail is left to the node that claimed it.
const LEASE: Duration = SEND_TIMEOUT.saturating_add(Duration::from_secs(5));
/// Short, because a user is waiting for the code.
const LONGEST_PAUSE: Duration = Duration::from_secs(15);

impl Engine {
    pub(crate) async fn queue_mail(
        &self,
        transaction: &DatabaseTransaction,
        letter: &Letter,
        expires_at: Timestamp,
    ) -> Result<(), Fault> {
        let id = self.ambient.uuid();
        let sealed_letter = self.vault.seal(&self.ambient, &id, letter)?;
        let row = outbox::Model { id, sealed_letter, attempts: 0, due_at: self.now(), expires_at };
        outbox::Entity::insert(row.into_active_model()).exec_without_returning(transaction).await?;
        Ok(())
    }

    /// For a mail with no secret in it, and so with no deadline of its own.
    pub(crate) async fn queue_notice(
        &self,
        transaction: &DatabaseTransaction,
        letter: &Letter,
    ) -> Result<(), Fault> {
        self.queue_mail(transaction, letter, self.now() + NOTICE_LIFETIME).await
    }

    /// Makes one attempt at a batch of the mail that is due. Returns the size of the batch.
    pub async fn deliver_due_mail(&self) -> Result<usize, Fault> {
        let claimed = self.claim_due_mail().await?;
        let deliveries = join_all(claimed.iter().map(|row| self.deliver(row))).await;
        deliveries.into_iter().collect::<Result<(), _>>().map(|()| claimed.len())
    }

    async fn claim_due_mail(&self) -> Result<Vec<outbox::Model>, Fault> {
        let now = self.now();
        let due: Vec<String> = outbox::Entity::find()
            .select_only()
            .column(outbox::Column::Id)
            .filter(outbox::Column::DueAt.lte(now))
            .order_by_asc(outbox::Column::DueAt)
            .limit(PARALLEL_SENDS)
            .into_tuple()
            .all(self.database.reader())
            .await?;
        if due.is_empty() {
            return Ok(Vec::new());
        }
        let claim = outbox::Entity::update_many()
            .col_expr(outbox::Column::DueAt, (now + LEASE).into())
            .filter(outbox::Column::Id.is_in(due))
            .filter(outbox::Column::DueAt.lte(now));
        Ok(claim.exec_with_returning(self.database.writer()).await?)
    }

    async fn deliver(&self, row: &outbox::Model) -> Result<(), Fault> {
        let writer = self.database.writer();
        match self.vault.open::<Letter>(&row.id, &row.sealed_letter) {
            None => {
                tracing::error!(mail = row.id, "dropping a mail that the secret key does not open")
            }
            Some(letter) if letter.is_decoy => {}
            Some(letter) => match self.attempt(row, &letter).await {
                Ok(()) => tracing::info!(mail = row.id, "mail sent"),
                Err(Failure::Temporary(cause)) => return self.postpone(row, &cause).await,
                Err(Failure::Permanent(cause)) => {
                    let event =
                        Event::new("mail_failed", &letter.app_id).email(&letter.to).failed(&cause);
                    self.audit(writer, &Caller::default(), event).await?;
                }
            },
        }
        outbox::Entity::delete_by_id(&row.id).exec(writer).await?;
        Ok(())
    }

    async fn attempt(&self, row: &outbox::Model, letter: &Letter) -> Result<(), Failure> {
        if row.expires_at <= self.now() {
            return Err(Failure::Permanent(format!("it expired after {} attempts", row.attempts)));
        }
        self.send(&row.id, letter).await
    }

    async fn postpone(&self, row: &outbox::Model, cause: &str) -> Result<(), Fault> {
        let pause = Duration::from_secs(2_u64.saturating_pow(row.attempts.unsigned_abs()))
            .min(LONGEST_PAUSE);
        tracing::warn!(mail = row.id, cause, retry_in_s = pause.as_secs(), "mail not sent yet");
        outbox::Entity::update_many()
            .col_expr(outbox::Column::Attempts, (row.attempts + 1).into())
            .col_expr(outbox::Column::DueAt, (self.now() + pause).into())
            .filter(outbox::Column::Id.eq(&row.id))
            .exec(self.database.writer())
            .await?;
        Ok(())
    }
}
