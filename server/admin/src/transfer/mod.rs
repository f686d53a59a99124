//! Import and export, shared by the commands, the console and the management API.

mod columns;
mod export;
mod import;
mod json;
mod keycloak;
pub mod logintoo;
mod table;
mod text;

pub use export::UserWriter;
pub(crate) use export::csv_line;
pub use import::{Options, Progress, import, read_records};
pub use text::Source;
