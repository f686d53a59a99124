//! A durable job queue, shared by all nodes.
//!
//! A job is queued in the transaction that causes it, so a rollback queues nothing and a crash loses
//! nothing. A worker leases it, and retries it with back-off until it expires. A job runs at least
//! once: if a node dies between running it and deleting its row, it runs again.

use std::{collections::HashMap, sync::Arc, time::Duration};

use futures_util::future::join_all;
use sea_orm::{
    ColumnTrait, EntityTrait, IntoActiveModel, PaginatorTrait, QueryFilter, QueryOrder,
    QuerySelect, Select,
};
use serde::{Serialize, de::DeserializeOwned};
use tokio::{sync::watch, task::JoinSet, time::sleep};
use tokio_util::sync::CancellationToken;

use super::{
    clock::{Clock, Timestamp},
    error::InternalError,
    random::Random,
    storage::{Database, Transaction},
    vault::Vault,
};
use crate::base::storage::entities::job;

/// The most jobs of one lane that a node runs at once, so that a slow lane delays no other.
const PARALLEL_JOBS: usize = 8;
/// How soon a worker notices a retry that is due, or a job that another node left behind.
const POLL: Duration = Duration::from_secs(1);

/// A job's payload. It is stored encrypted.
pub(crate) trait Job: Serialize + DeserializeOwned + Send + Sync + 'static {
    /// Names the kind of job in the queue and in the log.
    const KIND: &'static str;
    /// How long a job is left to the node that claimed it. Longer than any one attempt.
    const LEASE: Duration;
    const MAX_BACKOFF: Duration;
}

pub(crate) enum JobFailure {
    Temporary(String),
    Permanent(String),
}

pub(crate) trait JobHandler: Send + Sync + 'static {
    type Job: Job;

    fn run(&self, id: &str, job: &Self::Job)
    -> impl Future<Output = Result<(), JobFailure>> + Send;

    /// Called once a job has failed permanently or has expired, before it is deleted.
    fn give_up(
        &self,
        job: &Self::Job,
        cause: &str,
    ) -> impl Future<Output = Result<(), InternalError>> + Send;
}

pub(crate) struct Backlog {
    pub(crate) waiting: u64,
    pub(crate) retrying: u64,
    pub(crate) last_failure: Option<String>,
}

/// Wakes this node's workers when a job has been committed.
pub(crate) type JobSignal = watch::Sender<()>;

/// Format 1 stores mail under its bare lane. Every other kind is stored as `kind:lane`.
const UNPREFIXED_KIND: &str = "mail";

fn stored_lane<J: Job>(lane: &str) -> String {
    if J::KIND == UNPREFIXED_KIND { lane.to_owned() } else { format!("{}:{lane}", J::KIND) }
}

fn jobs_of_kind<J: Job>() -> Select<job::Entity> {
    job::Entity::find().filter(match J::KIND {
        UNPREFIXED_KIND => job::Column::Lane.not_like("%:%"),
        _ => job::Column::Lane.starts_with(stored_lane::<J>("")),
    })
}

/// Queues jobs and runs them.
pub(crate) struct JobQueue {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) job_signal: JobSignal,
}

impl JobQueue {
    /// Queues a job. `lane` names the receiver, and has no colon.
    pub(crate) async fn enqueue<J: Job>(
        &self,
        transaction: &Transaction,
        payload: &J,
        lane: &str,
        expires_at: Timestamp,
    ) -> Result<(), InternalError> {
        let id = self.random.uuid();
        let row = job::Model {
            sealed_payload: self.vault.seal(&self.random, &id, payload)?,
            id,
            lane: stored_lane::<J>(lane),
            last_failure: None,
            attempts: 0,
            due_at: self.clock.now(),
            expires_at,
        };
        job::Entity::insert(row.into_active_model()).exec_without_returning(transaction).await?;
        let signal = self.job_signal.clone();
        transaction.after_commit(move || signal.send_replace(()));
        Ok(())
    }

    pub(crate) async fn backlog<J: Job>(&self) -> Result<Backlog, InternalError> {
        let reader = self.database.reader();
        let retrying = jobs_of_kind::<J>().filter(job::Column::Attempts.gt(0));
        let latest = retrying.clone().order_by_desc(job::Column::DueAt).one(reader).await?;
        Ok(Backlog {
            waiting: jobs_of_kind::<J>().count(reader).await?,
            retrying: retrying.count(reader).await?,
            last_failure: latest.and_then(|row| row.last_failure),
        })
    }

    /// Makes one attempt at a batch of the jobs that are due. Returns the size of the batch.
    pub(crate) async fn run_due_jobs<H: JobHandler>(
        &self,
        handler: &H,
    ) -> Result<usize, InternalError> {
        let claimed = self.claim::<H::Job>(Vec::new()).await?;
        let results = join_all(claimed.iter().map(|row| self.attempt(handler, row))).await;
        results.into_iter().collect::<Result<(), _>>().map(|()| claimed.len())
    }

    /// Runs jobs until `stop` is cancelled. It then finishes those that it has started, which would
    /// otherwise run twice.
    pub(crate) async fn work<H: JobHandler>(
        self: &Arc<Self>,
        handler: &Arc<H>,
        stop: &CancellationToken,
    ) {
        let report = |error: &InternalError| tracing::error!(%error, kind = H::Job::KIND, "cannot work through the job queue");
        let mut queued = self.job_signal.subscribe();
        let mut running = JoinSet::new();
        let mut lanes = HashMap::new();
        while !stop.is_cancelled() {
            let claimed = self.claim::<H::Job>(lanes.values().cloned().collect()).await;
            let claimed = claimed.inspect_err(report).unwrap_or_default();
            let is_idle = claimed.len() < PARALLEL_JOBS;
            for row in claimed {
                let (queue, handler, lane) = (self.clone(), handler.clone(), row.lane.clone());
                let attempt =
                    async move { queue.attempt(&*handler, &row).await.inspect_err(report) };
                lanes.insert(running.spawn(attempt).id(), lane);
            }
            let mut finished = running.try_join_next_with_id();
            if is_idle && finished.is_none() {
                tokio::select! {
                    Some(next) = running.join_next_with_id() => finished = Some(next),
                    _ = queued.changed() => {}
                    () = sleep(POLL) => {}
                    () = stop.cancelled() => {}
                }
            }
            while let Some(task) = finished {
                lanes.remove(&task.map_or_else(|panic| panic.id(), |(id, _)| id));
                finished = running.try_join_next_with_id();
            }
        }
        while running.join_next().await.is_some() {}
    }

    /// Leases jobs that are due. `busy` has the lane of each job that this node is running.
    async fn claim<J: Job>(&self, mut busy: Vec<String>) -> Result<Vec<job::Model>, InternalError> {
        let is_full = |busy: &[String], lane: &String| {
            busy.iter().filter(|each| *each == lane).count() >= PARALLEL_JOBS
        };
        let now = self.clock.now();
        let waiting: Vec<(String, String)> = jobs_of_kind::<J>()
            .select_only()
            .columns([job::Column::Id, job::Column::Lane])
            .filter(job::Column::DueAt.lte(now))
            .filter(job::Column::Lane.is_not_in(busy.iter().filter(|each| is_full(&busy, each))))
            .order_by_asc(job::Column::DueAt)
            .limit(PARALLEL_JOBS as u64)
            .into_tuple()
            .all(self.database.reader())
            .await?;
        let mut due = Vec::new();
        for (id, lane) in waiting {
            if !is_full(&busy, &lane) {
                due.push(id);
                busy.push(lane);
            }
        }
        if due.is_empty() {
            return Ok(Vec::new());
        }
        // Checking the time again lets only one node win each job.
        let lease = job::Entity::update_many()
            .col_expr(job::Column::DueAt, (now + J::LEASE).into())
            .filter(job::Column::Id.is_in(due))
            .filter(job::Column::DueAt.lte(now));
        let transaction = self.database.write_shared().await?;
        let claimed = lease.exec_with_returning(&transaction).await?;
        transaction.commit().await.map(|()| claimed)
    }

    async fn attempt<H: JobHandler>(
        &self,
        handler: &H,
        row: &job::Model,
    ) -> Result<(), InternalError> {
        match self.vault.open::<H::Job>(&row.id, &row.sealed_payload) {
            None => {
                tracing::error!(job = row.id, "dropping a job that the secret key does not open")
            }
            Some(payload) if row.expires_at <= self.clock.now() => {
                handler
                    .give_up(&payload, &format!("it expired after {} attempts", row.attempts))
                    .await?;
            }
            Some(payload) => match handler.run(&row.id, &payload).await {
                Ok(()) => {}
                Err(JobFailure::Temporary(cause)) => {
                    return self.postpone::<H::Job>(row, &cause).await;
                }
                Err(JobFailure::Permanent(cause)) => handler.give_up(&payload, &cause).await?,
            },
        }
        let transaction = self.database.write_shared().await?;
        job::Entity::delete_by_id(&row.id).exec(&transaction).await?;
        transaction.commit().await
    }

    async fn postpone<J: Job>(&self, row: &job::Model, cause: &str) -> Result<(), InternalError> {
        let backoff = Duration::from_secs(2_u64.saturating_pow(row.attempts.unsigned_abs()))
            .min(J::MAX_BACKOFF);
        tracing::warn!(
            job = row.id,
            cause,
            retry_in_s = backoff.as_secs(),
            "{} not sent yet",
            J::KIND
        );
        job::Entity::update_many()
            .col_expr(job::Column::LastFailure, cause.into())
            .col_expr(job::Column::Attempts, (row.attempts + 1).into())
            .col_expr(job::Column::DueAt, (self.clock.now() + backoff).into())
            .filter(job::Column::Id.eq(&row.id))
            .exec(self.database.writer())
            .await?;
        Ok(())
    }
}
