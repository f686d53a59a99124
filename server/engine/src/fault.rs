use sea_orm::DbErr;

/// A failure of the server, as opposed to a refusal of the caller. Its text is for the log only.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Fault {
    /// Something that the server depends on is away. Trying again later may work.
    #[error("{0}")]
    Unavailable(String),
    #[error("{0}")]
    Internal(String),
}

/// A success or a refusal, unless the server itself failed.
pub type Outcome<T, Refusal> = Result<Result<T, Refusal>, Fault>;

impl From<DbErr> for Fault {
    fn from(error: DbErr) -> Self {
        Self::Unavailable(format!("database: {error}"))
    }
}

impl From<serde_json::Error> for Fault {
    fn from(error: serde_json::Error) -> Self {
        // The error's own text may quote the record, and records hold secrets.
        Self::Internal(format!("a stored record is unreadable at column {}", error.column()))
    }
}

impl From<aws_lc_rs::error::Unspecified> for Fault {
    fn from(_: aws_lc_rs::error::Unspecified) -> Self {
        Self::Internal("a cryptographic operation failed".to_owned())
    }
}
