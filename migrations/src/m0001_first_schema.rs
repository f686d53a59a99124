use sea_orm_migration::{prelude::*, schema::*};

#[derive(DeriveMigrationName)]
pub(crate) struct Migration;

const INDEXES: &[(&str, &[&str])] = &[
    ("users", &["directory_id", "email_folded"]),
    ("logins", &["app_id", "email_folded"]),
    ("logins", &["expires_at"]),
    ("challenges", &["login_id"]),
    ("challenges", &["directory_id", "email_folded", "purpose"]),
    ("authorization_codes", &["session_id"]),
    ("authorization_codes", &["expires_at"]),
    ("grants", &["user_id"]),
    ("grants", &["session_id"]),
    ("grants", &["redemption_hash"]),
    ("grants", &["expires_at"]),
    ("browser_sessions", &["user_id"]),
    ("browser_sessions", &["expires_at"]),
    ("device_requests", &["user_id"]),
    ("device_requests", &["expires_at"]),
    ("spent_tokens", &["expires_at"]),
    ("account_links", &["email"]),
    ("account_links", &["email_folded"]),
    ("account_links", &["user_id"]),
    ("account_links", &["expires_at"]),
    ("attempts", &["expires_at"]),
    ("request_counts", &["expires_at"]),
    ("providers", &["owner"]),
    ("identities", &["user_id"]),
    ("trips", &["expires_at"]),
    ("factors", &["user_id"]),
    ("recovery_codes", &["user_id"]),
    ("trusted_devices", &["user_id"]),
    ("trusted_devices", &["expires_at"]),
    ("pending_logins", &["user_id"]),
    ("pending_logins", &["session_id"]),
    ("pending_logins", &["expires_at"]),
    ("failed_sign_ins", &["source", "expires_at"]),
    ("failed_sign_ins", &["expires_at"]),
    ("outbox", &["due_at"]),
    ("audit_events", &["at"]),
    ("audit_events", &["user_id"]),
    ("audit_events", &["app_id", "id"]),
    ("audit_events", &["event", "id"]),
    ("enrollments", &["app_id", "status", "user_id"]),
    ("enrollments", &["app_id", "user_id"]),
    ("members", &["email"]),
    ("invites", &["app_id", "email"]),
    ("invites", &["expires_at"]),
    ("api_keys", &["app_id"]),
];

const UNIQUE_INDEXES: &[(&str, &[&str])] = &[
    ("users", &["directory_id", "email"]),
    ("browser_sessions", &["cookie_hash"]),
    ("factors", &["credential_hash"]),
    ("invites", &["code_hash"]),
    ("api_keys", &["key_hash"]),
    ("device_requests", &["user_code_hash"]),
];

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        for table in [
            catalog(),
            accounts(),
            factors(),
            providers(),
            tenants(),
            sign_ins(),
            tokens(),
            records(),
        ]
        .concat()
        {
            manager.create_table(table).await?;
        }
        let connection = manager.get_connection();
        if manager.get_database_backend() == sea_orm::DbBackend::Postgres {
            // By bytes, as on SQLite, so that the texts with one beginning are one range of an index.
            let by_bytes = r#"ALTER TABLE users ALTER email TYPE text COLLATE "C", ALTER name TYPE text COLLATE "C""#;
            connection.execute_unprepared(by_bytes).await?;
        }
        connection
            .execute_unprepared("CREATE INDEX users_by_name ON users (directory_id, lower(name), email) WHERE name IS NOT NULL")
            .await?;
        for (table, columns) in INDEXES {
            manager.create_index(index(table, columns)).await?;
        }
        for (table, columns) in UNIQUE_INDEXES {
            manager.create_index(index(table, columns).unique().take()).await?;
        }

        let default_directory = Query::insert()
            .into_table("directories")
            .columns(["id", "revision"])
            .values_panic(["default".into(), 0.into()])
            .to_owned();
        manager.exec_stmt(default_directory).await
    }

    fn use_transaction(&self) -> Option<bool> {
        Some(true)
    }
}

fn catalog() -> Vec<TableCreateStatement> {
    vec![
        keyed("directories").col(big_integer("revision")).take(),
        keyed("vault").col(blob("sealed_keys")).take(),
        keyed("apps")
            .belongs_to("directories", "directory_id")
            .col(boolean("enabled"))
            .col(text("settings"))
            .col(integer_null("place_in_file"))
            .col(text("edits"))
            .col(text_null("pause"))
            .col(big_integer("created_at"))
            .col(big_integer("updated_at"))
            .take(),
        keyed("signing_keys")
            .belongs_to("directories", "directory_id")
            .col(text("algorithm"))
            .col(blob("sealed_key"))
            .col(big_integer("signs_from"))
            .col(big_integer("longest_token_seconds"))
            .col(big_integer("created_at"))
            .take(),
    ]
}

fn accounts() -> Vec<TableCreateStatement> {
    vec![
        keyed("users")
            .belongs_to("directories", "directory_id")
            .col(text("email"))
            .col(text("email_folded"))
            .col(text_null("name"))
            .col(boolean("email_verified"))
            .col(text_null("password_hash"))
            .col(boolean("suspended"))
            .col(boolean("two_step"))
            .col(boolean("owes_codes"))
            .col(boolean("passkey_offered"))
            .col(text_null("totp_setup"))
            .col(text_null("last_seen"))
            .col(text("language"))
            .col(big_integer("updated_at"))
            .col(big_integer("created_at"))
            .col(big_integer("signed_in_at"))
            .take(),
        Table::create()
            .table("enrollments")
            .belongs_to("users", "user_id")
            .belongs_to("apps", "app_id")
            .col(text("status"))
            .col(text("roles").default("[]"))
            .col(text_null("plan"))
            .col(big_integer("created_at"))
            .primary_key(Index::create().col("user_id").col("app_id"))
            .take(),
        Table::create()
            .table("consents")
            .belongs_to("users", "user_id")
            .belongs_to("apps", "app_id")
            .col(text("scopes"))
            .col(big_integer("given_at"))
            .primary_key(Index::create().col("user_id").col("app_id"))
            .take(),
    ]
}

fn factors() -> Vec<TableCreateStatement> {
    vec![
        keyed("factors")
            .belongs_to("users", "user_id")
            .col(text("kind"))
            .col(text("name"))
            .col(text_null("credential_hash"))
            .col(blob("sealed"))
            .col(big_integer("last_step"))
            .col(big_integer("created_at"))
            .col(big_integer_null("used_at"))
            .take(),
        keyed("recovery_codes").belongs_to("users", "user_id").take(),
        keyed("trusted_devices")
            .belongs_to("users", "user_id")
            .col(boolean("skips_factor"))
            .col(text_null("user_agent"))
            .col(text_null("ip_address"))
            .col(big_integer("used_at"))
            .col(big_integer("expires_at"))
            .take(),
        keyed("pending_logins")
            .belongs_to("apps", "app_id")
            .belongs_to("users", "user_id")
            .col(text_null("session_id"))
            .col(text_null("browser_hash"))
            .col(text("language"))
            .col(blob("sealed_state"))
            .col(blob_null("sealed_receipt"))
            .col(big_integer("expires_at"))
            .take(),
        keyed("failed_sign_ins").col(text("source")).col(big_integer("expires_at")).take(),
    ]
}

fn providers() -> Vec<TableCreateStatement> {
    vec![
        keyed("providers")
            .col(boolean("enabled"))
            .col(text_null("owner"))
            .col(blob("sealed_settings"))
            .col(blob_null("sealed_key"))
            .col(big_integer("created_at"))
            .take(),
        keyed("identities")
            .belongs_to("providers", "provider_id")
            .belongs_to("users", "user_id")
            .col(text("subject"))
            .col(text("label"))
            .col(big_integer("created_at"))
            .take(),
        keyed("trips")
            .belongs_to("providers", "provider_id")
            .belongs_to("apps", "app_id")
            .col(text("browser_hash"))
            .col(blob("sealed_luggage"))
            .col(blob_null("parked_reply"))
            .col(boolean("used"))
            .col(big_integer("expires_at"))
            .take(),
    ]
}

fn tenants() -> Vec<TableCreateStatement> {
    vec![
        keyed("organizations")
            .col(text("name"))
            .col(boolean("in_file"))
            .col(boolean("enabled"))
            .col(boolean("suspended"))
            .col(blob_null("sealed_options"))
            .col(big_integer("created_at"))
            .take(),
        Table::create()
            .table("domains")
            .belongs_to("organizations", "organization_id")
            .col(text("name"))
            .col(boolean("approved"))
            .primary_key(Index::create().col("organization_id").col("name"))
            .take(),
        Table::create()
            .table("members")
            .belongs_to("organizations", "organization_id")
            .col(text("email"))
            .col(text("role"))
            .col(big_integer("created_at"))
            .primary_key(Index::create().col("organization_id").col("email"))
            .take(),
        Table::create()
            .table("plans")
            .belongs_to("organizations", "organization_id")
            .col(text("name"))
            .col(text("features"))
            .primary_key(Index::create().col("organization_id").col("name"))
            .take(),
        keyed("invites")
            .belongs_to("apps", "app_id")
            .col(text("code_hash"))
            .col(text_null("email"))
            .col(text("roles"))
            .col(text_null("plan"))
            .col(integer("uses_left"))
            .col(big_integer("created_at"))
            .col(big_integer("expires_at"))
            .take(),
        keyed("api_keys")
            .belongs_to("apps", "app_id")
            .col(text("key_hash"))
            .col(text("name"))
            .col(big_integer("created_at"))
            .take(),
    ]
}

fn sign_ins() -> Vec<TableCreateStatement> {
    vec![
        keyed("logins")
            .belongs_to("directories", "directory_id")
            .belongs_to("apps", "app_id")
            .col(blob("sealed_destination"))
            .col(text_null("browser_hash"))
            .col(text("email_entered"))
            .col(text("email_folded"))
            .col(text("language"))
            .col(text("method"))
            .col(text_null("password_hash"))
            .col(integer("tries_left"))
            .col(text_null("last_guess_hash"))
            .col(integer("codes_sent"))
            .col(big_integer("sent_at"))
            .col(blob_null("sealed_receipt"))
            .col(big_integer("expires_at"))
            .take(),
        keyed("challenges")
            .belongs_to("directories", "directory_id")
            .belongs_to("logins", "login_id")
            .col(text("purpose"))
            .col(text("email_folded"))
            .col(text("method"))
            .col(text("secret_hash"))
            .col(text_null("viewer_hash"))
            .col(big_integer("expires_at"))
            .take(),
        keyed("browser_sessions")
            .belongs_to("directories", "directory_id")
            .belongs_to("users", "user_id")
            .col(text("cookie_hash"))
            .col(text_null("browser_hash"))
            .col(text("proof"))
            .col(text_null("user_agent"))
            .col(text_null("ip_address"))
            .col(big_integer("expires_at"))
            .take(),
        // `user_id` is null for an address with no account.
        keyed("account_links")
            .belongs_to("directories", "directory_id")
            .col(text("door"))
            .belongs_to("apps", "app_id")
            .col(text_null("user_id"))
            .col(text("purpose"))
            .col(text("email"))
            .col(text("email_folded"))
            .col(text("language"))
            .col(text("return_url"))
            .col(text("browser_hash"))
            .col(text_null("used_by"))
            .col(big_integer("expires_at"))
            .take(),
        keyed("request_counts").col(integer("requests")).col(big_integer("expires_at")).take(),
        keyed("attempts")
            .col(integer("failures"))
            .col(text_null("last_guess_hash"))
            .col(big_integer("expires_at"))
            .take(),
    ]
}

fn tokens() -> Vec<TableCreateStatement> {
    vec![
        keyed("device_requests")
            .belongs_to("apps", "app_id")
            .col(text("user_code_hash"))
            .col(text("access"))
            .col(text_null("decision"))
            .col(text_null("user_id"))
            .col(big_integer("interval_seconds"))
            .col(big_integer("next_poll_at"))
            .col(big_integer("expires_at"))
            .take(),
        keyed("spent_tokens").col(big_integer("expires_at")).take(),
        keyed("authorization_codes")
            .belongs_to("apps", "app_id")
            .belongs_to("users", "user_id")
            .col(text("terms"))
            .col(text("binding"))
            .col(text_null("session_id"))
            .col(big_integer("expires_at"))
            .take(),
        keyed("grants")
            .belongs_to("apps", "app_id")
            .belongs_to("users", "user_id")
            .col(text("terms"))
            .col(text_null("session_id"))
            .col(text_null("redemption_hash"))
            .col(text("refresh_hash"))
            .col(text("rotations"))
            .col(big_integer("created_at"))
            .col(big_integer("refreshed_at"))
            .col(big_integer("expires_at"))
            .take(),
    ]
}

fn records() -> Vec<TableCreateStatement> {
    vec![
        keyed("outbox")
            .col(blob("sealed_letter"))
            .col(text("carrier"))
            .col(text_null("last_failure"))
            .col(integer("attempts"))
            .col(big_integer("due_at"))
            .col(big_integer("expires_at"))
            .take(),
        // No foreign keys: the record outlives what it is about.
        Table::create()
            .table("audit_events")
            .col(big_integer("id").auto_increment().primary_key())
            .col(big_integer("at"))
            .col(text("directory_id"))
            .col(text("event"))
            .col(boolean("success"))
            .col(text_null("method"))
            .col(text_null("app_id"))
            .col(text_null("user_id"))
            .col(text_null("email"))
            .col(text_null("detail"))
            .col(text_null("ip_address"))
            .col(text_null("user_agent"))
            .col(text_null("request_id"))
            .take(),
    ]
}

fn keyed(table: &'static str) -> TableCreateStatement {
    Table::create().table(table).col(text("id").primary_key()).take()
}

fn index(table: &'static str, columns: &[&'static str]) -> IndexCreateStatement {
    let mut index = Index::create();
    index.name(format!("{table}_by_{}", columns.join("_"))).table(table);
    for column in columns {
        index.col(*column);
    }
    index
}

trait BelongsTo {
    fn belongs_to(&mut self, parent: &'static str, column: &'static str) -> &mut Self;
}

impl BelongsTo for TableCreateStatement {
    fn belongs_to(&mut self, parent: &'static str, column: &'static str) -> &mut Self {
        self.col(text(column)).foreign_key(
            ForeignKey::create()
                .from_col(column)
                .to(parent, "id")
                .on_delete(ForeignKeyAction::Cascade),
        )
    }
}
