//! Administration over HTTP: the management API, the console, and import and export.

pub mod api;
pub mod console;
pub mod transfer;
