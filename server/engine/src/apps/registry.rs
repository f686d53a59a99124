use std::{collections::HashMap, sync::Arc};

use sea_orm::{
    ColumnTrait, ConnectionTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, QueryFilter,
    sea_query::OnConflict,
};

use super::{App, Door};
use crate::{DEFAULT_DIRECTORY, Engine, Fault, storage::entities::app};

/// The enabled apps by their lower-cased id, since Logintoo reads a UUID in either case.
#[derive(Default)]
pub(crate) struct Apps(HashMap<String, Arc<App>>);

impl Apps {
    pub(crate) async fn load(connection: &impl ConnectionTrait) -> Result<Self, Fault> {
        let rows =
            app::Entity::find().filter(app::Column::Enabled.eq(true)).all(connection).await?;
        let parse = |row: app::Model| {
            Ok((row.id.to_ascii_lowercase(), Arc::new(serde_json::from_str(&row.settings)?)))
        };
        rows.into_iter().map(parse).collect::<Result<_, Fault>>().map(Self)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Arc<App>> {
        self.0.values()
    }

    fn find(&self, id: &str) -> Option<Arc<App>> {
        self.0.get(&id.to_ascii_lowercase()).cloned()
    }
}

/// Makes `apps` the enabled ones. Any other is disabled and keeps its data.
pub(crate) async fn replace_all(
    transaction: &DatabaseTransaction,
    apps: &[App],
) -> Result<(), Fault> {
    app::Entity::update_many()
        .col_expr(app::Column::Enabled, false.into())
        .exec(transaction)
        .await?;
    for app in apps {
        let row = app::Model {
            id: app.id.clone(),
            directory_id: DEFAULT_DIRECTORY.to_owned(),
            enabled: true,
            settings: serde_json::to_string(app)?,
        };
        let overwrite = OnConflict::column(app::Column::Id)
            .update_columns([app::Column::Enabled, app::Column::Settings])
            .to_owned();
        app::Entity::insert(row.into_active_model())
            .on_conflict(overwrite)
            .exec_without_returning(transaction)
            .await?;
    }
    Ok(())
}

impl Engine {
    /// The app with this id, if it is enabled and lists `door`.
    pub async fn app(&self, door: Door, id: &str) -> Result<Option<Arc<App>>, Fault> {
        let app = self.enabled_app(id).await?;
        Ok(app.filter(|app| app.doors.contains(&door) && (app.id == id || door == Door::Logintoo)))
    }

    /// The app that stands behind a sign-in which names none. It exists only beside another app.
    pub async fn account_app(&self) -> Result<Option<Arc<App>>, Fault> {
        let apps = &self.catalog().await?.apps;
        Ok(apps.find(App::ACCOUNT_ID).filter(|_| apps.0.len() > 1))
    }

    pub async fn enabled_app(&self, id: &str) -> Result<Option<Arc<App>>, Fault> {
        Ok(self.catalog().await?.apps.find(id))
    }

    /// Whether any app lists `door`. While the database is away, the last answer stands.
    pub async fn is_open(&self, door: Door) -> bool {
        self.catalog_or_last_known().await.apps.all().any(|app| app.doors.contains(&door))
    }

    /// Whether some app has users who cannot come through `door`, as far as was last known.
    pub async fn has_users_outside(&self, door: Door) -> bool {
        self.catalog_or_last_known()
            .await
            .apps
            .all()
            .any(|app| app.id != App::ACCOUNT_ID && app.has_users() && !app.doors.contains(&door))
    }

    /// Whether the pages of any app at `door` run on this origin, as far as was last known.
    pub async fn knows_origin(&self, door: Door, origin: &str) -> bool {
        self.catalog_or_last_known()
            .await
            .apps
            .all()
            .any(|app| app.doors.contains(&door) && app.runs_on(origin))
    }
}
