//! Connections and transactions, alike on SQLite and PostgreSQL.

mod backup;
pub(crate) mod entities;
mod shared_commit;
mod shared_read;
mod text;
mod transaction;

use std::{fs::File, io, path::PathBuf, time::Duration};

use postern_migrations::{Migrator, MigratorTrait};
use sea_orm::{
    ConnectOptions, ConnectionTrait, DatabaseConnection, DbBackend, Statement,
    sqlx::{
        Executor,
        sqlite::{SqliteJournalMode, SqliteSynchronous},
    },
};
use shared_commit::SharedCommits;
pub(crate) use shared_read::SharedReads;
pub(crate) use text::{is_storable, name_of, named};
use transaction::Commit;
pub(crate) use transaction::Transaction;

use super::{error::InternalError, secrets::Secret, system::cores};

/// How long a request waits for a connection or for SQLite's write lock before it gets a 503.
const PATIENCE: Duration = Duration::from_secs(4);
/// The start of the error message for a database that a newer version has migrated.
pub const NEWER_DATABASE: &str = "a newer version of Postern";
const MAX_SQLITE_READERS: u32 = 4;
const SQLITE_CACHE_KIB: u32 = 2000;
/// Smaller than a reader's, because any burst of writes fills it. It only saves copying from the
/// operating system's cache.
const SQLITE_WRITER_CACHE_KIB: u32 = 1000;
const POSTGRES_CONNECTIONS: u32 = 16;

#[derive(Clone)]
pub enum DatabaseSettings {
    Sqlite { file: PathBuf },
    Postgres { url: Secret },
}

/// SQLite allows one writer, so writes queue for one connection while reads use a pool of their
/// own. On PostgreSQL both are the same pool, so never use `reader` while holding a transaction.
#[derive(Clone)]
pub(crate) struct Database {
    reader: DatabaseConnection,
    writer: DatabaseConnection,
    /// Group commit for SQLite. Unset on PostgreSQL, which does that itself.
    shared_commits: Option<SharedCommits>,
}

impl Database {
    pub(crate) async fn open(settings: &DatabaseSettings) -> Result<Self, InternalError> {
        let database = match settings {
            DatabaseSettings::Sqlite { file } => {
                let _turn = wait_for_other_starts(file.with_extension("lock")).await?;
                let writer = connect_sqlite(file.clone(), 1, SQLITE_WRITER_CACHE_KIB).await?;
                let reader =
                    connect_sqlite(file.clone(), sqlite_readers(), SQLITE_CACHE_KIB).await?;
                Self { shared_commits: Some(SharedCommits::start(writer.clone())), reader, writer }
            }
            DatabaseSettings::Postgres { url } => {
                let pool = connect_postgres(url).await?;
                Self { reader: pool.clone(), writer: pool, shared_commits: None }
            }
        };
        let transaction = database.write().await?;
        lock(&transaction, "migrations").await?;
        refuse_if_newer(&transaction).await?;
        Migrator::up(transaction.inner(), None).await?;
        transaction.commit().await?;
        Ok(database)
    }

    pub(crate) fn reader(&self) -> &DatabaseConnection {
        &self.reader
    }

    /// Returns the connection for a write that is a single statement.
    pub(crate) fn writer(&self) -> &DatabaseConnection {
        &self.writer
    }

    pub(crate) async fn write(&self) -> Result<Transaction, InternalError> {
        Ok(Transaction::new(Commit::Own(transaction::begin(&self.writer).await?)))
    }

    /// Begins a short, frequent transaction that may share its commit with others. It may read
    /// their uncommitted writes, so commit it before reporting success, even if it wrote nothing.
    pub(crate) async fn write_shared(&self) -> Result<Transaction, InternalError> {
        match &self.shared_commits {
            Some(commits) => Ok(Transaction::new(Commit::Shared(commits.turn().await?))),
            None => self.write().await,
        }
    }

    pub(crate) async fn close(&self) -> Result<(), InternalError> {
        self.reader.close_by_ref().await?;
        Ok(self.writer.close_by_ref().await?)
    }
}

async fn refuse_if_newer(transaction: &Transaction) -> Result<(), InternalError> {
    let (known, applied) =
        (Migrator::migrations(), Migrator::get_migration_models(transaction.inner()).await?);
    match applied.iter().find(|row| known.iter().all(|step| step.name() != row.version)) {
        None => Ok(()),
        Some(unknown) => Err(InternalError::Unavailable(format!(
            "{NEWER_DATABASE} has changed this database ({}), so it was left as it is; run that version, or restore a backup from before it",
            unknown.version
        ))),
    }
}

/// Serializes transactions that lock the same name, across all nodes. SQLite already serializes all
/// writes.
pub(crate) async fn lock(transaction: &Transaction, name: &str) -> Result<(), InternalError> {
    if transaction.get_database_backend() == DbBackend::Postgres {
        let sql = "SELECT pg_advisory_xact_lock(hashtextextended($1, 0))";
        transaction
            .execute_raw(Statement::from_sql_and_values(DbBackend::Postgres, sql, [name.into()]))
            .await?;
    }
    Ok(())
}

fn pool_options(url: &str, connections: u32) -> ConnectOptions {
    let mut options = ConnectOptions::new(url);
    options.max_connections(connections).acquire_timeout(PATIENCE).sqlx_logging(false);
    options
}

async fn connect_postgres(url: &Secret) -> Result<DatabaseConnection, InternalError> {
    // Otherwise a node that freezes, or is cut off, keeps its locks for hours.
    let limit = "SET idle_in_transaction_session_timeout = '10s'";
    let mut options = pool_options(url.expose(), POSTGRES_CONNECTIONS);
    options.map_sqlx_postgres_pool_opts(move |pool| {
        pool.after_connect(move |connection, _| {
            Box::pin(async move { connection.execute(limit).await.map(drop) })
        })
    });
    Ok(sea_orm::Database::connect(options).await?)
}

/// Returns the size of the read pool. Each reader costs a thread and a cache. There is one more
/// than the cores, so that a slow query does not block the rest.
fn sqlite_readers() -> u32 {
    u32::try_from(cores() + 1).unwrap_or(u32::MAX).min(MAX_SQLITE_READERS)
}

async fn connect_sqlite(
    file: PathBuf,
    connections: u32,
    cache_kib: u32,
) -> Result<DatabaseConnection, InternalError> {
    // The path is set apart from the URL, where `?` and `%` would have a meaning.
    let mut options = pool_options("sqlite://postern", connections);
    options.test_before_acquire(false).map_sqlx_sqlite_opts(move |sqlite| {
        sqlite
            .filename(&file)
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            // Only macOS reads this: there a plain fsync leaves the data in the drive's cache.
            .pragma("fullfsync", "ON")
            // A savepoint would otherwise copy each page that it changes to a temporary file.
            .pragma("temp_store", "MEMORY")
            .pragma("cache_size", format!("-{cache_kib}"))
            .busy_timeout(PATIENCE)
    });
    Ok(sea_orm::Database::connect(options).await?)
}

/// Takes a file lock. SQLite does not wait when it switches a new file to WAL, so one of two
/// concurrent starts would fail.
async fn wait_for_other_starts(path: PathBuf) -> Result<File, InternalError> {
    let take = move || File::create(path).and_then(|file| file.lock().map(|()| file));
    let taken = tokio::task::spawn_blocking(take)
        .await
        .unwrap_or_else(|error| Err(io::Error::other(error)));
    taken.map_err(|error| InternalError::Unavailable(format!("cannot lock the database: {error}")))
}
