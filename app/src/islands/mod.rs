//! The Rust code that runs in the browser. Props are written into the page, so they hold no
//! secrets, and all their text is already translated.
//!
//! Fields are never bound to signals: that would overwrite what was typed before the WASM arrived.

mod address_form;
mod authenticator;
mod code_form;
mod new_password;
mod passkey_button;
mod problem;
mod resend_button;

pub use address_form::*;
pub use authenticator::announce_passkeys;
pub use code_form::*;
pub use new_password::*;
pub use passkey_button::*;
pub use resend_button::*;

/// Returns the path of the page that the browser shows.
fn page_path() -> String {
    leptos::prelude::window().location().pathname().unwrap_or_default()
}
