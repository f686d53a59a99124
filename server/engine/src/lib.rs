//! Every sign-in rule, with storage, keys and mail. It knows nothing of HTTP servers or pages, and
//! knows an API only by its `ProtocolProfile`: an adapter parses a request, calls a service of the
//! [`Engine`], and formats the result.
//!
//! The modules are layers. Imports point down this list, never up or in a circle:
//! `admin`, `flows`, `policy`, `records`, `base`.

pub mod admin;
pub mod base;
mod engine;
pub mod flows;
#[cfg(test)]
mod layers;
pub mod policy;
pub mod records;
mod settings;

pub use base::error::{Error, InternalError, Outcome, OutcomeExt};
pub use engine::Engine;
pub use settings::Settings;
