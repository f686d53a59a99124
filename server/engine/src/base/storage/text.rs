//! Enums in text columns, by the names that serde gives them.

use serde::{Serialize, de::DeserializeOwned};

use crate::base::error::InternalError;

pub(crate) fn name_of(value: impl Serialize) -> String {
    serde_json::to_value(value)
        .ok()
        .and_then(|name| name.as_str().map(str::to_owned))
        .unwrap_or_default()
}

pub(crate) fn named<T: DeserializeOwned>(name: &str) -> Result<T, InternalError> {
    Ok(serde_json::from_value(name.into())?)
}

/// Whether `text` has no NUL character. PostgreSQL fails a query that contains one, while SQLite
/// just finds nothing.
pub(crate) fn is_storable(text: &str) -> bool {
    !text.contains('\0')
}
