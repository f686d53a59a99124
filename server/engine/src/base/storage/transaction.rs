use std::sync::{Mutex, PoisonError};

use sea_orm::{
    ConnectionTrait, DatabaseConnection, DatabaseTransaction, DbBackend, DbErr, ExecResult,
    QueryResult, SqliteTransactionMode, Statement, TransactionOptions, TransactionTrait,
    prelude::async_trait::async_trait,
};

use super::shared_commit::Turn;
use crate::base::error::InternalError;

/// A write transaction. Dropping it rolls it back.
pub(crate) struct Transaction {
    commit: Commit,
    after_commit: Mutex<Vec<Box<dyn FnOnce() + Send>>>,
}

pub(super) enum Commit {
    Own(DatabaseTransaction),
    Shared(Turn),
}

/// Takes SQLite's write lock at once: a read that later turns into a write would fail, not wait.
pub(super) async fn begin(
    writer: &DatabaseConnection,
) -> Result<DatabaseTransaction, InternalError> {
    let options = TransactionOptions {
        sqlite_transaction_mode: Some(SqliteTransactionMode::Immediate),
        ..TransactionOptions::default()
    };
    Ok(writer.begin_with_options(options).await?)
}

impl Transaction {
    pub(super) fn new(commit: Commit) -> Self {
        Self { commit, after_commit: Mutex::default() }
    }

    /// Runs `action` once this transaction is on disk, and never if it is rolled back.
    pub(crate) fn after_commit(&self, action: impl FnOnce() + Send + 'static) {
        self.after_commit.lock().unwrap_or_else(PoisonError::into_inner).push(Box::new(action));
    }

    pub(crate) async fn commit(self) -> Result<(), InternalError> {
        match self.commit {
            Commit::Own(transaction) => transaction.commit().await?,
            Commit::Shared(turn) => turn.commit().await?,
        }
        for action in self.after_commit.into_inner().unwrap_or_else(PoisonError::into_inner) {
            action();
        }
        Ok(())
    }

    /// Rolls back now. Use it when more work follows: on PostgreSQL, a dropped transaction frees
    /// its locks only a moment later.
    pub(crate) async fn rollback(self) -> Result<(), InternalError> {
        match self.commit {
            Commit::Own(transaction) => Ok(transaction.rollback().await?),
            Commit::Shared(_) => Ok(()),
        }
    }

    /// Begins a nested transaction that can be rolled back on its own.
    pub(crate) async fn savepoint(&self) -> Result<DatabaseTransaction, InternalError> {
        Ok(self.inner().begin().await?)
    }

    pub(super) fn inner(&self) -> &DatabaseTransaction {
        match &self.commit {
            Commit::Own(transaction) => transaction,
            Commit::Shared(turn) => &turn.batch,
        }
    }
}

#[async_trait]
impl ConnectionTrait for Transaction {
    fn get_database_backend(&self) -> DbBackend {
        self.inner().get_database_backend()
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        self.inner().execute_raw(statement).await
    }

    async fn execute_unprepared(&self, sql: &str) -> Result<ExecResult, DbErr> {
        self.inner().execute_unprepared(sql).await
    }

    async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
        self.inner().query_one_raw(statement).await
    }

    async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
        self.inner().query_all_raw(statement).await
    }
}
