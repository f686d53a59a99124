//! Files from other servers, and for them. The commands, the console and the management API all use this.

mod columns;
mod export;
mod import;
mod json;
mod keycloak;
pub(crate) mod logintoo;
mod table;
mod text;

pub(crate) use export::{UserWriter, csv_line};
#[cfg(any(test, feature = "fuzz"))]
pub(crate) use import::read_records;
pub(crate) use import::{Options, Progress, import};
pub(crate) use text::Source;
