//! Lookups by id that queue up while one runs are answered by a single statement. This is no cache:
//! each statement starts after all the lookups that it answers.

use std::{collections::HashMap, iter, sync::Arc};

use sea_orm::DatabaseConnection;
use tokio::{
    sync::{mpsc, oneshot},
    task::yield_now,
    time::timeout,
};

use super::PATIENCE;
use crate::base::error::InternalError;

const LARGEST_BATCH: usize = 32;

type Lookup<Row> = (String, oneshot::Sender<Result<Option<Arc<Row>>, InternalError>>);

#[derive(Clone)]
pub(crate) struct SharedReads<Row>(mpsc::UnboundedSender<Lookup<Row>>);

impl<Row: Clone + Send + Sync + 'static> SharedReads<Row> {
    /// Spawns the task that runs the lookups. `read` returns the rows that exist for the given ids,
    /// keyed by id.
    pub(crate) fn start<Reading>(
        reader: &DatabaseConnection,
        read: fn(DatabaseConnection, Vec<String>) -> Reading,
    ) -> Self
    where
        Reading: Future<Output = Result<HashMap<String, Row>, InternalError>> + Send + 'static,
    {
        let (reader, (sender, mut queue)) = (reader.clone(), mpsc::unbounded_channel());
        tokio::spawn(async move {
            while let Some(first) = queue.recv().await {
                // Yield, so that requests that have already arrived can join this batch.
                yield_now().await;
                let others = iter::from_fn(|| queue.try_recv().ok()).take(LARGEST_BATCH - 1);
                let mut batch: Vec<Lookup<Row>> = iter::once(first).chain(others).collect();
                batch.retain(|(_, asker)| !asker.is_closed());
                if batch.is_empty() {
                    continue;
                }
                let ids = batch.iter().map(|(id, _)| id.clone()).collect();
                // One connection that hangs must not hold up all later lookups.
                let found = timeout(PATIENCE, read(reader.clone(), ids)).await;
                let found = found.unwrap_or_else(|_| Err(no_answer())).map(shareable);
                for (id, asker) in batch {
                    let row = found.as_ref().map(|rows| rows.get(&id).cloned());
                    _ = asker.send(row.map_err(InternalError::clone));
                }
            }
        });
        Self(sender)
    }

    pub(crate) async fn find(&self, id: &str) -> Result<Option<Row>, InternalError> {
        let (asker, answer) = oneshot::channel();
        self.0.send((id.to_owned(), asker)).map_err(|_| no_answer())?;
        let row =
            timeout(PATIENCE, answer).await.ok().and_then(Result::ok).ok_or_else(no_answer)?;
        Ok(row?.map(Arc::unwrap_or_clone))
    }
}

/// Wraps each row in an `Arc`, so that it is cloned only if several lookups asked for it.
fn shareable<Row>(rows: HashMap<String, Row>) -> HashMap<String, Arc<Row>> {
    rows.into_iter().map(|(id, row)| (id, row.into())).collect()
}

fn no_answer() -> InternalError {
    InternalError::Unavailable("database: no answer in time".into())
}

#[cfg(test)]
mod tests {
    use tokio::sync::Notify;

    use super::*;

    #[tokio::test]
    async fn lookups_share_a_statement_but_never_one_that_has_begun() {
        let reader = sea_orm::Database::connect("sqlite::memory:").await.unwrap();
        static BEGUN: Notify = Notify::const_new();
        let reads = SharedReads::start(&reader, |_, ids| async move {
            BEGUN.notify_one();
            yield_now().await;
            Ok(ids.iter().filter(|id| *id != "x").map(|id| (id.clone(), ids.concat())).collect())
        });
        let late = async {
            BEGUN.notified().await;
            reads.find("a").await
        };
        let (a, x, b, late) =
            tokio::join!(biased; reads.find("a"), reads.find("x"), reads.find("b"), late);
        let batches = [a, x, b, late].map(|found| found.unwrap().unwrap_or_default());
        assert_eq!(batches, ["axb", "", "axb", "a"]);
    }
}
