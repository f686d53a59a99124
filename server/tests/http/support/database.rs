use std::{collections::VecDeque, path::Path, sync::Mutex};

use postern_engine::base::random::Random;
use sea_orm::{ConnectionTrait, DatabaseConnection, Statement};
use tempfile::TempDir;

/// The PostgreSQL databases of tests that have ended, oldest first. `Drop` cannot await, so later tests
/// drop them. Otherwise a run would write gigabytes.
static UNUSED: Mutex<VecDeque<String>> = Mutex::new(VecDeque::new());
/// How many of the newest to leave. They may still have connections, for which `DROP DATABASE`
/// would wait.
const UNUSED_KEPT: usize = 8;

/// A fresh database, which a test can also query directly.
pub(crate) struct Database {
    folder: TempDir,
    /// The server's URL and the database's name, on PostgreSQL.
    postgres: Option<(String, String)>,
}

/// A database to make copies of.
pub(super) enum Template {
    Sqlite { content: Vec<u8> },
    Postgres { name: String },
}

/// Keeps the database unavailable to the server until the outage is ended.
pub(crate) struct Outage {
    connection: DatabaseConnection,
    cure: String,
}

impl Database {
    pub(super) async fn create() -> Self {
        Self::create_with("").await
    }

    pub(super) async fn copy_of(template: &Template) -> Self {
        match template {
            Template::Postgres { name } => Self::create_with(&format!("TEMPLATE {name}")).await,
            Template::Sqlite { content } => {
                let database = Self::create().await;
                database.write_file(content);
                database
            }
        }
    }

    /// Runs `sql` first. Nothing else may be connected.
    pub(super) async fn into_template(mut self, sql: &str) -> Template {
        let connection = self.connect().await;
        run(&connection, sql).await;
        if self.postgres.is_none() {
            run(&connection, "PRAGMA wal_checkpoint(TRUNCATE)").await;
        }
        connection.close().await.unwrap();
        match self.postgres.take() {
            Some((_, name)) => Template::Postgres { name },
            None => Template::Sqlite {
                content: std::fs::read(self.folder().join("data/postern.db")).unwrap(),
            },
        }
    }

    /// `options` are those of PostgreSQL's `CREATE DATABASE`.
    async fn create_with(options: &str) -> Self {
        let name = format!("test_{}", Random::system().uuid().replace('-', ""));
        let postgres = std::env::var("TEST_POSTGRES_URL").ok().map(|server| (server, name));
        if let Some((server, name)) = &postgres {
            let connection = connect(server).await;
            if let Some(unused) = oldest_unused() {
                run(&connection, &format!("DROP DATABASE {unused} WITH (FORCE)")).await;
            }
            run(&connection, &format!("CREATE DATABASE {name} {options}")).await;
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
        self.write_file(&[]);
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

    /// The whole database as text, as someone who stole it would see it.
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

    /// Starts an outage: PostgreSQL refuses every connection, and SQLite is locked by another
    /// writer.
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

    fn write_file(&self, content: &[u8]) {
        let data = self.folder().join("data");
        std::fs::create_dir(&data).unwrap();
        std::fs::write(data.join("postern.db"), content).unwrap();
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

impl Drop for Database {
    fn drop(&mut self) {
        UNUSED.lock().unwrap().extend(self.postgres.take().map(|(_, name)| name));
    }
}

impl Outage {
    pub(crate) async fn end(self) {
        run(&self.connection, &self.cure).await;
    }
}

fn oldest_unused() -> Option<String> {
    let mut unused = UNUSED.lock().unwrap();
    if unused.len() > UNUSED_KEPT { unused.pop_front() } else { None }
}

async fn connect(url: &str) -> DatabaseConnection {
    sea_orm::Database::connect(url).await.unwrap()
}

async fn run(connection: &DatabaseConnection, sql: &str) {
    connection.execute_unprepared(sql).await.unwrap();
}
