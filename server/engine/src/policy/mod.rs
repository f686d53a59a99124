//! Layer 3, the policy: what a client may do, and whether a user has access.

pub mod access;
pub mod captcha;
pub mod client;
pub mod risk;
