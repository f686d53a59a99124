//! Writing apps to the database.

use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict};

use super::{App, SettingValues};
use crate::{
    Engine, InternalError,
    storage::{
        Transaction,
        entities::{app, directory},
    },
};

impl Engine {
    /// Stores the apps of the settings file. An app that was removed from the file is disabled, and
    /// keeps its data.
    pub(crate) async fn replace_apps(
        &self,
        transaction: &Transaction,
        apps: &[App],
        account: &App,
    ) -> Result<(), InternalError> {
        app::Entity::update_many()
            .col_expr(app::Column::Enabled, false.into())
            .filter(app::Column::PlaceInFile.is_not_null())
            .exec(transaction)
            .await?;
        for (place, written) in (0..).zip(apps) {
            let earlier = app::Entity::find_by_id(&written.id).one(transaction).await?;
            let edits = earlier.map(|row| serde_json::from_str(&row.edits)).transpose()?;
            let (app, edits) =
                self.apply_valid_edits(transaction, written, edits.unwrap_or_default()).await?;
            self.store_app(transaction, &app, Some(place), &edits).await?;
        }
        self.store_app(transaction, account, None, &SettingValues::new()).await?;
        self.sync_accounts_and_keys(transaction).await
    }

    pub(crate) async fn store_app(
        &self,
        transaction: &Transaction,
        app: &App,
        place_in_file: Option<i32>,
        edits: &SettingValues,
    ) -> Result<(), InternalError> {
        let home = directory::Model { id: app.directory_id(), revision: 0 };
        directory::Entity::insert(home.into_active_model())
            .on_conflict_do_nothing()
            .exec_without_returning(transaction)
            .await?;
        let row = app::Model {
            id: app.id.clone(),
            directory_id: app.directory_id(),
            enabled: true,
            settings: serde_json::to_string(app)?,
            place_in_file,
            edits: serde_json::to_string(edits)?,
            pause: None,
            created_at: self.now(),
            updated_at: self.now(),
        };
        let overwrite = OnConflict::column(app::Column::Id)
            .update_columns([
                app::Column::DirectoryId,
                app::Column::Enabled,
                app::Column::Settings,
                app::Column::PlaceInFile,
                app::Column::Edits,
            ])
            .to_owned();
        app::Entity::insert(row.into_active_model())
            .on_conflict(overwrite)
            .exec_without_returning(transaction)
            .await?;
        Ok(())
    }

    /// Updates what is derived from the enabled apps: each directory's built-in app and signing
    /// keys.
    pub(crate) async fn sync_accounts_and_keys(
        &self,
        transaction: &Transaction,
    ) -> Result<(), InternalError> {
        let mut rows =
            app::Entity::find().filter(app::Column::Enabled.eq(true)).all(transaction).await?;
        rows.sort_by_key(|row| {
            (row.place_in_file.unwrap_or(i32::MAX), row.created_at, row.id.clone())
        });
        let all = rows
            .iter()
            .map(|row| serde_json::from_str(&row.settings))
            .collect::<Result<Vec<App>, _>>()?;
        let (accounts, apps): (Vec<_>, Vec<_>) = all.into_iter().partition(App::is_account);
        app::Entity::update_many()
            .col_expr(app::Column::Enabled, false.into())
            .filter(app::Column::Id.is_in(accounts.iter().map(|account| &account.id)))
            .exec(transaction)
            .await?;
        let shared = accounts
            .iter()
            .filter(|account| account.directory.is_none())
            .map(|account| account.serving(&apps));
        for account in apps.iter().filter_map(App::own_account).chain(shared).collect::<Vec<_>>() {
            self.store_app(transaction, &account, None, &SettingValues::new()).await?;
        }
        self.ensure_keys(transaction).await
    }
}
