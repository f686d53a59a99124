//! The enabled apps, as loaded from the database.

use std::{collections::HashMap, sync::Arc};

use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};

use super::App;
use crate::base::{error::InternalError, storage::entities::app};

/// The enabled apps of all directories, by lower-cased id, because some APIs accept a UUID in
/// either case.
#[derive(Default)]
pub(crate) struct AppSet(pub(crate) HashMap<String, Arc<App>>);

impl AppSet {
    pub(crate) async fn load(connection: &impl ConnectionTrait) -> Result<Self, InternalError> {
        let mut rows =
            app::Entity::find().filter(app::Column::Enabled.eq(true)).all(connection).await?;
        // If two ids differ only in case, the app from the settings file wins.
        rows.sort_by_key(|row| row.place_in_file);
        let parse = |row: app::Model| {
            let pause = row.pause.as_deref().map(serde_json::from_str).transpose()?;
            Ok((
                row.id.to_ascii_lowercase(),
                Arc::new(App { pause, ..serde_json::from_str(&row.settings)? }),
            ))
        };
        rows.into_iter().map(parse).collect::<Result<_, InternalError>>().map(Self)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Arc<App>> {
        self.0.values()
    }

    pub(crate) fn find(&self, id: &str) -> Option<Arc<App>> {
        self.0.get(&id.to_ascii_lowercase()).cloned()
    }
}
