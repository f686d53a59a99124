//! Why a management request fails.

use std::{borrow::Cow, fmt::Debug};

use crate::base::error::InternalError;

/// The reason that an admin request was refused, or a server failure.
#[derive(Debug)]
pub enum AdminError {
    /// Also returned for anything outside the caller's scope, so that tenants cannot discover each
    /// other's resources.
    NotFound(&'static str),
    Forbidden(Cow<'static, str>),
    Invalid(&'static str),
    /// The message names the invalid field and says what is wrong with it.
    Malformed(String),
    Conflict(Cow<'static, str>),
    Internal(InternalError),
}

impl std::fmt::Display for AdminError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::NotFound(message) | Self::Invalid(message) => formatter.write_str(message),
            Self::Forbidden(message) | Self::Conflict(message) => formatter.write_str(message),
            Self::Malformed(message) => write!(formatter, "{message}."),
            Self::Internal(error) => write!(formatter, "{error}"),
        }
    }
}

impl std::error::Error for AdminError {}

impl<T: Into<InternalError>> From<T> for AdminError {
    fn from(error: T) -> Self {
        Self::Internal(error.into())
    }
}
