use axum::response::Response;
use futures_util::future::BoxFuture;
use postern_models::{Invalid, island::IslandForm};
use serde::de::DeserializeOwned;

use super::{PageError, RequestContext, read_form};
use crate::http::fields::BadField;

/// A form that was submitted to a page with islands.
pub enum Submission<'a> {
    /// The body of a plain form post.
    Post(&'a [u8]),
    /// The argument of a server function.
    Island(IslandForm),
}

impl Submission<'_> {
    pub fn read<T>(self) -> Result<T, PageError>
    where
        T: DeserializeOwned + TryFrom<IslandForm, Error = Invalid>,
    {
        match self {
            Self::Post(body) => read_form(body),
            Self::Island(form) => T::try_from(form)
                .map_err(|invalid| PageError::BadForm(BadField::new("form", invalid))),
        }
    }
}

/// A page to which server functions may submit forms, with the handler of its plain form posts.
pub struct FormTarget {
    pub path: &'static str,
    pub submit: for<'a> fn(
        &'a RequestContext,
        Submission<'a>,
    ) -> BoxFuture<'a, Result<Response, PageError>>,
}
