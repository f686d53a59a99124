use std::path::Path;

use postern_engine::ambient::Ambient;
use sea_orm::{ConnectionTrait, DatabaseConnection, Statement};
use tempfile::TempDir;

/// A fresh database, and a way to look into it behind the server's back.
pub(crate) struct Database {
    folder: TempDir,
    /// The server's URL and the database's name, on PostgreSQL.
    postgres: Option<(String, String)>,
}

/// Holds the database away from the server until it is ended.
pub(crate) struct Outage {
    connection: DatabaseConnection,
    cure: String,
}

impl Database {
    pub(super) async fn create() -> Self {
        let name = format!("test_{}", Ambient::system().uuid().replace('-', ""));
        let postgres = std::env::var("TEST_POSTGRES_URL").ok().map(|server| (server, name));
        if let Some((server, name)) = &postgres {
            run(&connect(server).await, &format!("CREATE DATABASE {name}")).await;
        }
        Self { folder: TempDir::new().unwrap(), postgres }
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn url(&self) -> Option<String> {
        let (server, name) = self.postgres.as_ref()?;
        let mut url = url::Url::parse(server).unwrap();
        url.set_path(name);
        Some(url.into())
    }

    pub(crate) async fn execute(&self, sql: &str) {
        run(&self.connect().await, sql).await;
    }

    /// The first column of each row, which must be text.
    pub(crate) async fn column(&self, sql: &str) -> Vec<String> {
        let connection = self.connect().await;
        let rows = connection
            .query_all_raw(Statement::from_string(connection.get_database_backend(), sql))
            .await
            .unwrap();
        rows.iter().map(|row| row.try_get_by_index(0).unwrap()).collect()
    }

    pub(super) async fn load(&self, dump: &str) {
        let data = self.folder().join("data");
        std::fs::create_dir(&data).unwrap();
        std::fs::write(data.join("postern.db"), "").unwrap();
        // A dump lists SQLite's tables by name, not parents first.
        let start = if self.postgres.is_some() { "" } else { "PRAGMA foreign_keys = OFF;" };
        self.execute(&format!("{start}{dump}")).await;
    }

    pub(crate) async fn tables(&self) -> Vec<String> {
        self.column(match self.postgres {
            Some(_) => "SELECT CAST(tablename AS TEXT) FROM pg_tables WHERE schemaname = 'public'",
            None => "SELECT name FROM sqlite_schema WHERE type = 'table'",
        })
        .await
    }

    pub(crate) async fn count(&self, table: &str) -> usize {
        self.column(&format!("SELECT CAST('' AS TEXT) FROM {table}")).await.len()
    }

    /// Everything that a thief would get, as text.
    pub(crate) async fn dump(&self) -> String {
        if self.postgres.is_some() {
            self.execute("DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET xmlbinary = hex', current_database()); END $$").await;
            let xml =
                self.column("SELECT CAST(database_to_xml(true, true, '') AS TEXT)").await.concat();
            let hex = xml.split(['<', '>']).filter(|text| {
                text.len() > 16 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
            });
            let decode =
                |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap();
            let binary: Vec<u8> =
                hex.flat_map(|text| text.as_bytes().chunks(2).map(decode)).collect();
            return xml.clone() + &String::from_utf8_lossy(&binary);
        }
        let read = |name| std::fs::read(self.folder().join("data").join(name)).unwrap();
        String::from_utf8_lossy(&["postern.db", "postern.db-wal"].map(read).concat()).into_owned()
    }

    /// PostgreSQL turns every connection away. SQLite is locked by another writer.
    pub(crate) async fn take_away(&self) -> Outage {
        let Some((server, name)) = &self.postgres else {
            let connection = self.connect().await;
            run(&connection, "BEGIN IMMEDIATE").await;
            return Outage { connection, cure: "ROLLBACK".to_owned() };
        };
        let connection = connect(server).await;
        run(&connection, &format!("ALTER DATABASE {name} ALLOW_CONNECTIONS false")).await;
        run(&connection, &format!("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'")).await;
        Outage { connection, cure: format!("ALTER DATABASE {name} ALLOW_CONNECTIONS true") }
    }

    async fn connect(&self) -> DatabaseConnection {
        connect(
            &self
                .url()
                .unwrap_or_else(|| format!("sqlite://{}/data/postern.db", self.folder().display())),
        )
        .await
    }
}

impl Outage {
    pub(crate) async fn end(self) {
        run(&self.connection, &self.cure).await;
    }
}

async fn connect(url: &str) -> DatabaseConnection {
    sea_orm::Database::connect(url).await.unwrap()
}

async fn run(connection: &DatabaseConnection, sql: &str) {
    connection.execute_unprepared(sql).await.unwrap();
}
