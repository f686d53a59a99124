//! Template databases, already migrated and with keys. Tests copy one, since migrating and making
//! RSA keys would take most of their time. So two [`World`]s have the same keys, unless one is a
//! [`World::first_start`].

use std::{collections::BTreeMap, sync::Arc};

use tokio::sync::Mutex;

use super::{Database, World, app, between, database::Template};

/// Keyed by the ids of the apps with their own users, since each of those has a directory and a
/// key.
static TEMPLATES: Mutex<BTreeMap<Vec<String>, Arc<Template>>> = Mutex::const_new(BTreeMap::new());

/// Leaves the tables, the vault, the directories and their keys. The next start fills in the rest.
const REMOVE_APPS: &str = "DELETE FROM apps; UPDATE signing_keys SET longest_token_seconds = 0";

/// A new database with the keys that these settings need.
pub(super) async fn database_for(settings: &str) -> Database {
    let apps = settings.split("[[apps]]").filter(|app| app.contains("\nown_users = true"));
    let ids: Vec<_> = apps.map(|app| between(app, "id = '", "'").to_owned()).collect();
    let template = {
        let mut templates = TEMPLATES.lock().await;
        if !templates.contains_key(&ids) {
            templates.insert(ids.clone(), make(&ids).await.into());
        }
        templates[&ids].clone()
    };
    Database::copy_of(&template).await
}

async fn make(ids: &[String]) -> Template {
    let settings: String = ids.iter().map(|id| app(id, "own_users = true")).collect();
    let World { database, engine, .. } = World::first_start(&settings).await;
    engine.close().await.unwrap();
    Arc::into_inner(database).unwrap().into_template(REMOVE_APPS).await
}
