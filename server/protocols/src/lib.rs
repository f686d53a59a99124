//! The standard protocols. An adapter parses a request, calls the engine and formats the result.

pub mod oauth;
pub mod oidc;
