//! Layer 4, the records: users, organizations, apps, providers, sessions, grants and signing keys.
//! They store and find, and decide nothing about access.

pub mod apps;
pub mod authentication;
pub mod catalog;
pub mod devices;
pub mod enrollments;
pub(crate) mod factors;
pub mod grants;
pub(crate) mod identities;
pub mod invites;
pub mod keys;
pub mod mailer;
pub mod members;
pub mod organizations;
pub mod password_settings;
pub mod providers;
pub mod sessions;
pub(crate) mod unverified;
pub mod users;
