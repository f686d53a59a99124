//! Drives the real router over HTTP, with a real database and a real SMTP socket. The database is
//! SQLite, or PostgreSQL if `TEST_POSTGRES_URL` names a server on which tests may create databases.
#![cfg(test)]

mod account;
mod authagonal;
mod authos;
mod butterbase;
mod client_matrix;
mod factors;
mod generated;
mod hosted_page;
mod keymaster;
mod logintoo;
mod magic_link;
mod mail;
mod management;
mod oidc;
mod operations;
mod passwords;
mod policy_matrix;
mod providers;
mod races;
mod regressions;
mod settings;
mod snapshots;
mod support;
mod tenants;
mod upgrades;
