//! Backup and restore of an SQLite database. Both go through SQLite itself, so a server may be
//! running.

use std::path::Path;

use sea_orm::{ConnectionTrait, DbBackend, Statement};

use super::{Database, DatabaseSettings, SQLITE_CACHE_KIB, connect_sqlite};
use crate::base::error::InternalError;

impl DatabaseSettings {
    /// Checks an SQLite database for corruption, without changing it. Returns `None` if it is
    /// intact, and for PostgreSQL.
    pub async fn damage(&self) -> Option<String> {
        let Self::Sqlite { file } = self else { return None };
        let check = async {
            let connection = connect_sqlite(file.clone(), 1, SQLITE_CACHE_KIB).await?;
            let findings = texts(&connection, "PRAGMA quick_check(1)").await;
            connection.close().await?;
            findings
        };
        check.await.map_or_else(
            |error| Some(error.to_string()),
            |findings| findings.into_iter().find(|finding| finding != "ok"),
        )
    }

    /// Writes a consistent snapshot to `copy`, which must be empty or not exist.
    pub async fn copy_to(&self, copy: &Path) -> Result<(), InternalError> {
        let Self::Sqlite { file } = self else {
            return Err(InternalError::Unexpected("only SQLite can be copied".into()));
        };
        let connection = connect_sqlite(file.clone(), 1, SQLITE_CACHE_KIB).await?;
        connection.execute_raw(with_path("VACUUM INTO ?", copy)).await?;
        Ok(connection.close().await?)
    }

    /// Replaces all rows with those of `copy`, which has the same schema, in one transaction.
    pub async fn fill_from(&self, copy: &Path) -> Result<(), InternalError> {
        let database = Database::open(self).await?;
        // The writer is a single connection, so these settings apply to the transaction below.
        database
            .writer
            .execute_unprepared("PRAGMA foreign_keys = OFF; PRAGMA temp_store = FILE")
            .await?;
        database.writer.execute_raw(with_path("ATTACH ? AS copy", copy)).await?;
        let transaction = database.write().await?;
        // Set the revision above any that a running node may have seen, so that every node reloads.
        transaction.execute_unprepared("UPDATE copy.directories SET revision = (SELECT max(revision) + 1 FROM main.directories)").await?;
        for table in texts(
            &transaction,
            "SELECT name FROM main.sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'",
        )
        .await?
        {
            let refill = format!(
                r#"DELETE FROM main."{table}"; INSERT INTO main."{table}" SELECT * FROM copy."{table}""#
            );
            transaction.execute_unprepared(&refill).await?;
        }
        transaction.commit().await?;
        database.close().await
    }
}

fn with_path(sql: &str, path: &Path) -> Statement {
    Statement::from_sql_and_values(DbBackend::Sqlite, sql, [path.to_string_lossy().as_ref().into()])
}

async fn texts(connection: &impl ConnectionTrait, sql: &str) -> Result<Vec<String>, InternalError> {
    let rows = connection.query_all_raw(Statement::from_string(DbBackend::Sqlite, sql)).await?;
    Ok(rows.iter().map(|row| row.try_get_by_index(0)).collect::<Result<_, _>>()?)
}
