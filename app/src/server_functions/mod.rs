//! The calls that islands make to the server. Their paths are fixed, so that a page which is open
//! during an upgrade keeps working.
//!
//! `page` is the path of the page that shows the form. That page's query is the call's own query.

#[cfg(not(target_arch = "wasm32"))]
mod backend;
mod protocol;

#[cfg(not(target_arch = "wasm32"))]
pub use backend::{Backend, BackendReply};
use leptos::{prelude::*, server_fn::ServerFn};
use postern_models::{
    PasswordForm,
    island::PasskeyForm,
    sign_in::{CodeEntry, FormReply},
};
pub use protocol::{Fetch, NoReply};

/// The path of each function, relative to the issuer.
pub const PATHS: [&str; 3] = [EnterCode::PATH, SubmitPasskey::PATH, CheckPassword::PATH];

#[server(prefix = "/forms", endpoint = "code", protocol = Fetch)]
pub async fn enter_code(page: String, form: CodeEntry) -> Result<FormReply, NoReply> {
    backend::current().submit(page, postern_models::island::IslandForm::Code(form)).await
}

#[server(prefix = "/forms", endpoint = "passkey", protocol = Fetch)]
pub async fn submit_passkey(page: String, form: PasskeyForm) -> Result<FormReply, NoReply> {
    backend::current().submit(page, postern_models::island::IslandForm::Passkey(form)).await
}

/// Reports whether a password is a common one. The lists are too large for the browser.
#[server(prefix = "/forms", endpoint = "password-check", protocol = Fetch)]
pub async fn check_password(form: PasswordForm) -> Result<FormReply, NoReply> {
    backend::current().check_password(form).await
}
