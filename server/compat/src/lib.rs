//! The APIs of five other systems: their routes, wire types and protocol profiles. None imports another.

pub mod authagonal;
pub mod authos;
pub mod butterbase;
mod direct;
pub mod keymaster;
pub mod logintoo;

use postern_engine::base::limits::Limit;

/// The rate limits that the contracts set. Each can be changed in the settings.
pub fn limits() -> impl Iterator<Item = &'static Limit> {
    [
        authagonal::profile::LIMITS,
        authos::profile::LIMITS,
        butterbase::profile::LIMITS,
        keymaster::profile::LIMITS,
    ]
    .into_iter()
    .flatten()
}
