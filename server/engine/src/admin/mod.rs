//! Layer 1, administration. Each function takes a type that only a check of the caller's scope can
//! make: `Operator`, `ManagedOrganization`, `ManagedApp` or `ManagedDirectory`.

pub mod access;
pub mod apps;
pub mod audit;
pub(crate) mod changes;
pub mod directory;
pub mod enrollments;
pub mod error;
pub mod organizations;
pub mod paging;
pub mod providers;
pub(crate) mod search;
pub mod types;
