//! Group commit. SQLite has one writer, and a commit mostly waits for the disk. So queued
//! transactions run one after another, each in a savepoint of one real transaction, and share its
//! commit.

use std::sync::Arc;

use sea_orm::{ConnectionTrait, DatabaseConnection, DatabaseTransaction, DbBackend, Statement};
use tokio::{
    sync::{mpsc, oneshot},
    time::timeout,
};

use super::{PATIENCE, transaction::begin};
use crate::base::error::InternalError;

/// Limits latency, since the first transaction in a batch waits for all the others.
const LARGEST_BATCH: usize = 32;

type TurnRequest = oneshot::Sender<Result<Turn, InternalError>>;
type Receipt = oneshot::Sender<Result<(), InternalError>>;

#[derive(Clone)]
pub(super) struct SharedCommits(mpsc::UnboundedSender<TurnRequest>);

/// Exclusive use of a batch's transaction. Dropping it rolls back its own changes.
pub(super) struct Turn {
    // Dropped first, so that the batch is free by the time its task learns of the end of the turn.
    pub(super) batch: Arc<DatabaseTransaction>,
    keep: oneshot::Sender<Receipt>,
}

impl SharedCommits {
    /// Spawns the task that runs the batches, so that a cancelled request cannot interrupt one.
    pub(super) fn start(writer: DatabaseConnection) -> Self {
        let (sender, mut queue) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            while let Some(first) = queue.recv().await {
                run_batch(&writer, first, &mut queue).await;
            }
        });
        Self(sender)
    }

    pub(super) async fn turn(&self) -> Result<Turn, InternalError> {
        let (applicant, turn) = oneshot::channel();
        self.0.send(applicant).map_err(stopped)?;
        let late = |_| InternalError::Unavailable("database: too many writes are waiting".into());
        timeout(PATIENCE, turn).await.map_err(late)?.map_err(stopped)?
    }
}

impl Turn {
    /// Returns once the whole batch is on disk.
    pub(super) async fn commit(self) -> Result<(), InternalError> {
        let (receipt, outcome) = oneshot::channel();
        drop(self.batch);
        self.keep.send(receipt).map_err(stopped)?;
        outcome.await.map_err(stopped)?
    }
}

async fn run_batch(
    writer: &DatabaseConnection,
    first: TurnRequest,
    queue: &mut mpsc::UnboundedReceiver<TurnRequest>,
) {
    let batch = match open(writer).await {
        Ok(batch) => batch,
        Err(error) => return drop(first.send(Err(error))),
    };
    let (mut receipts, mut next) = (Vec::new(), Some(first));
    let outcome = async {
        for _ in 0..LARGEST_BATCH {
            let Some(applicant) = next.take().or_else(|| queue.try_recv().ok()) else { break };
            give_turn(&batch, applicant, &mut receipts).await?;
        }
        Ok(Arc::into_inner(batch).ok_or_else(|| stopped(()))?.commit().await?)
    };
    let outcome = outcome.await;
    for receipt in receipts {
        _ = receipt.send(outcome.clone());
    }
}

async fn open(writer: &DatabaseConnection) -> Result<Arc<DatabaseTransaction>, InternalError> {
    let batch = begin(writer).await?;
    execute(&batch, "SAVEPOINT turn").await?;
    Ok(batch.into())
}

/// Lets one caller use the batch, then keeps or rolls back its changes. On a full disk SQLite may
/// roll back the whole batch. The savepoint is then gone, and this fails.
async fn give_turn(
    batch: &Arc<DatabaseTransaction>,
    applicant: TurnRequest,
    receipts: &mut Vec<Receipt>,
) -> Result<(), InternalError> {
    let (keep, kept) = oneshot::channel();
    _ = applicant.send(Ok(Turn { batch: batch.clone(), keep }));
    let Ok(receipt) = kept.await else { return execute(batch, "ROLLBACK TO turn").await };
    receipts.push(receipt);
    execute(batch, "RELEASE turn; SAVEPOINT turn").await
}

/// Runs `sql` as a prepared statement, which the connection caches.
async fn execute(batch: &DatabaseTransaction, sql: &str) -> Result<(), InternalError> {
    let executed = batch.execute_raw(Statement::from_string(DbBackend::Sqlite, sql)).await;
    // These statements are fixed, so they fail only when SQLite has rolled the batch back by itself.
    executed.map(drop).map_err(|error| InternalError::Unavailable(format!("database: {error}")))
}

fn stopped<T>(_: T) -> InternalError {
    InternalError::Unavailable("database: the writer has stopped".into())
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;

    async fn numbers_table() -> (DatabaseConnection, SharedCommits) {
        let writer = sea_orm::Database::connect("sqlite::memory:").await.unwrap();
        writer.execute_unprepared("CREATE TABLE numbers (n)").await.unwrap();
        (writer.clone(), SharedCommits::start(writer))
    }

    async fn stored(writer: &DatabaseConnection) -> Vec<i32> {
        let all = Statement::from_string(DbBackend::Sqlite, "SELECT n FROM numbers ORDER BY n");
        let rows = writer.query_all_raw(all).await.unwrap();
        rows.iter().map(|row| row.try_get_by_index(0).unwrap()).collect()
    }

    async fn insert(commits: &SharedCommits, number: i32) -> Turn {
        let turn = commits.turn().await.unwrap();
        execute(&turn.batch, &format!("INSERT INTO numbers VALUES ({number})")).await.unwrap();
        turn
    }

    #[tokio::test]
    async fn a_dropped_turn_takes_only_its_own_writes_along() {
        let (writer, commits) = numbers_table().await;
        join_all((0..100).map(async |number| {
            let turn = insert(&commits, number).await;
            if number % 3 > 0 {
                turn.commit().await.unwrap();
            }
        }))
        .await;
        assert_eq!(stored(&writer).await, Vec::from_iter((0..100).filter(|n| n % 3 > 0)));
    }

    #[tokio::test]
    async fn when_sqlite_undoes_a_batch_all_in_it_are_told() {
        for commits_anyway in [false, true] {
            let (writer, commits) = numbers_table().await;
            let spoil = async {
                let turn = insert(&commits, 2).await;
                execute(&turn.batch, "ROLLBACK").await.unwrap();
                commits_anyway && turn.commit().await.is_ok()
            };
            let plain = async |number| insert(&commits, number).await.commit().await.is_ok();
            assert_eq!(tokio::join!(biased; plain(1), spoil, plain(3)), (false, false, true));
            assert_eq!(stored(&writer).await, [3]);
        }
    }
}
