//! The engine's errors: a refusal of the request, or a failure of the server.

use std::{fmt::Debug, sync::Arc};

use sea_orm::{DbErr, RuntimeErr};
use sqlx::{error::DatabaseError, sqlite::SqliteError};

/// Why an operation failed. `R` lists the ways in which that operation refuses a request.
#[derive(Debug, thiserror::Error)]
pub enum Error<R> {
    #[error("{0}")]
    Refused(R),
    #[error(transparent)]
    Internal(#[from] InternalError),
}

pub type Outcome<T, R> = Result<T, Error<R>>;

pub trait OutcomeExt<T, R> {
    /// Converts a refusal, and leaves an internal error as it is.
    fn map_refusal<S>(self, convert: impl FnOnce(R) -> S) -> Outcome<T, S>;

    /// For a caller that handles the refusal itself: `?` then passes on only an internal error.
    fn catch_refusal(self) -> Result<Result<T, R>, InternalError>;
}

impl<T, R> OutcomeExt<T, R> for Outcome<T, R> {
    fn map_refusal<S>(self, convert: impl FnOnce(R) -> S) -> Outcome<T, S> {
        self.catch_refusal()?.map_err(|refusal| Error::Refused(convert(refusal)))
    }

    fn catch_refusal(self) -> Result<Result<T, R>, InternalError> {
        match self {
            Ok(value) => Ok(Ok(value)),
            Err(Error::Refused(refusal)) => Ok(Err(refusal)),
            Err(Error::Internal(error)) => Err(error),
        }
    }
}

/// A failure of the server. Its text is for the log only.
#[derive(Clone, Debug, thiserror::Error)]
pub enum InternalError {
    /// Something that the server depends on is down or overloaded.
    #[error("{0}")]
    Unavailable(String),
    /// A bug, or stored data that breaks an invariant.
    #[error("{0}")]
    Unexpected(String),
    #[error("database: {0}")]
    Database(#[source] Arc<DbErr>),
    /// A library failed at `task`.
    #[error("{task}: {source}")]
    Library { task: &'static str, source: Arc<dyn std::error::Error + Send + Sync> },
}

impl InternalError {
    /// For `map_err`: wraps a library's error, which stays available as the source.
    pub fn during<E>(task: &'static str) -> impl FnOnce(E) -> Self
    where
        E: std::error::Error + Send + Sync + 'static,
    {
        move |source| Self::Library { task, source: Arc::new(source) }
    }

    /// Whether trying again later may work. Only such an error is answered with a 503.
    pub fn is_outage(&self) -> bool {
        match self {
            Self::Unavailable(_) => true,
            Self::Database(error) => is_database_outage(error),
            Self::Unexpected(_) | Self::Library { .. } => false,
        }
    }
}

fn is_database_outage(error: &DbErr) -> bool {
    match error {
        DbErr::ConnectionAcquire(_) | DbErr::Conn(_) => true,
        DbErr::Exec(RuntimeErr::SqlxError(cause)) | DbErr::Query(RuntimeErr::SqlxError(cause)) => {
            match &**cause {
                sqlx::Error::Database(reported) => has_outage_code(reported.as_ref()),
                sqlx::Error::Io(_)
                | sqlx::Error::Tls(_)
                | sqlx::Error::Protocol(_)
                | sqlx::Error::PoolTimedOut
                | sqlx::Error::PoolClosed
                | sqlx::Error::WorkerCrashed => true,
                _ => false,
            }
        }
        _ => false,
    }
}

fn has_outage_code(error: &dyn DatabaseError) -> bool {
    /// BUSY, LOCKED, NOMEM, READONLY, INTERRUPT, IOERR, CORRUPT, FULL, CANTOPEN, PROTOCOL, NOTADB.
    const SQLITE_CODES: [u32; 11] = [5, 6, 7, 8, 9, 10, 11, 13, 14, 15, 26];
    /// SQLSTATE prefixes: connection, read-only, idle timeout, login, missing database, deadlock,
    /// resources, not ready, shutdown, I/O.
    const POSTGRES_CODES: [&str; 10] =
        ["08", "25006", "25P03", "28", "3D", "40", "53", "55", "57", "58"];

    let code = error.code().unwrap_or_default();
    if error.try_downcast_ref::<SqliteError>().is_some() {
        // The low byte of an extended code is its primary code.
        return code.parse::<u32>().is_ok_and(|code| SQLITE_CODES.contains(&(code & 0xff)));
    }
    POSTGRES_CODES.iter().any(|prefix| code.starts_with(prefix))
}

impl From<DbErr> for InternalError {
    fn from(error: DbErr) -> Self {
        Self::Database(error.into())
    }
}

impl From<serde_json::Error> for InternalError {
    fn from(error: serde_json::Error) -> Self {
        // The source is dropped: its text may quote the record, and records hold secrets.
        Self::Unexpected(format!("a stored record is unreadable at column {}", error.column()))
    }
}

impl From<aws_lc_rs::error::Unspecified> for InternalError {
    fn from(error: aws_lc_rs::error::Unspecified) -> Self {
        Self::during("a cryptographic operation failed")(error)
    }
}

impl<R> From<DbErr> for Error<R> {
    fn from(error: DbErr) -> Self {
        Self::Internal(error.into())
    }
}

impl<R> From<serde_json::Error> for Error<R> {
    fn from(error: serde_json::Error) -> Self {
        Self::Internal(error.into())
    }
}
