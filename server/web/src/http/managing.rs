//! Request parsing and error formatting shared by the console and the management APIs.

use axum::http::StatusCode;
use postern_engine::{
    InternalError,
    admin::{audit::AuditQuery, error::AdminError, types::AuditFilter},
    base::clock::Timestamp,
};

use super::fields::BadField;

pub const API_PATH: &str = "/admin/api";

pub fn format_admin_error(error: AdminError) -> Result<(StatusCode, String), InternalError> {
    let status = match error {
        AdminError::NotFound(_) => StatusCode::NOT_FOUND,
        AdminError::Forbidden(_) => StatusCode::FORBIDDEN,
        AdminError::Invalid(_) | AdminError::Malformed(_) => StatusCode::BAD_REQUEST,
        AdminError::Conflict(_) => StatusCode::CONFLICT,
        AdminError::Internal(error) => return Err(error),
    };
    Ok((status, error.to_string()))
}

pub fn audit_query(
    AuditFilter { app, user, event, from, to }: AuditFilter,
) -> Result<AuditQuery, BadField> {
    Ok(AuditQuery { app, user, event, from: read_time("from", from)?, to: read_time("to", to)? })
}

pub fn read_time(field: &str, text: Option<String>) -> Result<Option<Timestamp>, BadField> {
    let read = |text: String| {
        text.parse().ok().map(Timestamp::from_seconds).or_else(|| crate::time::parse(&text))
    };
    let malformed =
        || BadField::new(field, "must be Unix seconds, or a time such as 2026-12-21T09:00:00Z");
    text.map(|text| read(text).ok_or_else(malformed)).transpose()
}
