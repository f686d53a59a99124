//! The database schema: one set of migrations for SQLite and PostgreSQL.
//!
//! Times are Unix milliseconds and JSON is text, so both databases store and compare them alike.

use sea_orm_migration::MigrationTrait;
pub use sea_orm_migration::MigratorTrait;

mod m0001_first_schema;

pub struct Migrator;

impl MigratorTrait for Migrator {
    fn migrations() -> Vec<Box<dyn MigrationTrait>> {
        vec![Box::new(m0001_first_schema::Migration)]
    }
}
