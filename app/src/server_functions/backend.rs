use std::{pin::Pin, sync::Arc};

use leptos::prelude::expect_context;
use postern_models::{PasswordForm, island::IslandForm, sign_in::FormReply};

use super::NoReply;

pub type BackendReply<'a> = Pin<Box<dyn Future<Output = Result<FormReply, NoReply>> + Send + 'a>>;

/// The server side of the functions. This crate has no access to storage, so the server provides an
/// `Arc<dyn Backend>` as context for each call.
pub trait Backend: Send + Sync {
    /// Submits `form` to the page at the path `page`, which checks the caller as for a plain post.
    fn submit(&self, page: String, form: IslandForm) -> BackendReply<'_>;

    fn check_password(&self, form: PasswordForm) -> BackendReply<'_>;
}

pub(super) fn current() -> Arc<dyn Backend> {
    expect_context()
}
