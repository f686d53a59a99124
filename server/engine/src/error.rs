use sea_orm::DbErr;

/// A failure of the server, as opposed to a refused request. Its message is for the log only.
#[derive(Clone, Debug, thiserror::Error)]
pub enum InternalError {
    /// A dependency, such as the database, is unavailable. A later retry may succeed.
    #[error("{0}")]
    Unavailable(String),
    #[error("{0}")]
    Internal(String),
}

/// The result of an operation that can be refused. The outer `Err` is a server failure, and the
/// inner `Err` is the refusal.
pub type Outcome<T, Refusal> = Result<Result<T, Refusal>, InternalError>;

impl From<DbErr> for InternalError {
    fn from(error: DbErr) -> Self {
        Self::Unavailable(format!("database: {error}"))
    }
}

impl From<serde_json::Error> for InternalError {
    fn from(error: serde_json::Error) -> Self {
        // Leave out the error's own message: it may quote the record, which can contain secrets.
        Self::Internal(format!("a stored record is unreadable at column {}", error.column()))
    }
}

impl From<aws_lc_rs::error::Unspecified> for InternalError {
    fn from(_: aws_lc_rs::error::Unspecified) -> Self {
        Self::Internal("a cryptographic operation failed".to_owned())
    }
}
