//! Writing apps to the database.

use std::{collections::BTreeSet, sync::Arc};

use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict,
};
use serde_json::Value;

use super::key_rotation::KeyRotator;
use crate::{
    base::{
        clock::Clock,
        error::{Error, InternalError, Outcome, OutcomeExt},
        ids::AppId,
        storage::{
            Transaction,
            entities::{app, directory, organization, provider},
        },
    },
    records::{
        apps::{App, AppReader, Profiles, SECRET, SettingValues},
        providers::ProviderOwner,
    },
};

/// Validates and stores apps.
pub(crate) struct AppStore {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) profiles: Profiles,
    pub(crate) read_app: AppReader,
    pub(crate) key_rotator: Arc<KeyRotator>,
}

impl AppStore {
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
            created_at: self.clock.now(),
            updated_at: self.clock.now(),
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
            .map(|account| account.serving(&apps, self.profiles));
        for account in apps
            .iter()
            .filter_map(|app| app.own_account(self.profiles))
            .chain(shared)
            .collect::<Vec<_>>()
        {
            self.store_app(transaction, &account, None, &SettingValues::new()).await?;
        }
        self.key_rotator.ensure_keys(transaction).await
    }
}

/// Returns the names of the providers that the app may list: the operator's, its organization's and
/// its own.
pub(crate) async fn provider_names(
    connection: &impl ConnectionTrait,
    app_id: &AppId,
    organization: Option<&str>,
) -> Result<Vec<String>, InternalError> {
    let organization = ProviderOwner::Organization(organization.unwrap_or_default().to_owned());
    let owners = [ProviderOwner::Platform, ProviderOwner::App(app_id.to_owned()), organization]
        .map(|owner| owner.key());
    let mut rows = provider::Entity::find().all(connection).await?;
    rows.retain(|row| row.owner.as_ref().map_or(row.enabled, |owner| owners.contains(owner)));
    let names: BTreeSet<_> =
        rows.iter().map(|row| ProviderOwner::name_in(&row.id).to_owned()).collect();
    Ok(names.into_iter().collect())
}

impl AppStore {
    /// Applies `edits` to `app`, except to settings that the settings file sets. Returns the new
    /// app or a validation message.
    pub(crate) async fn edited(
        &self,
        transaction: &Transaction,
        app: &App,
        edits: &SettingValues,
    ) -> Outcome<App, String> {
        let mut keys = edits.clone();
        keys.extend(app.keys().into_iter().filter(|(key, _)| app.has_written(key)));
        keys.insert("id".to_owned(), app.id.as_str().into());
        keys.retain(|_, value| !value.is_null());

        let providers =
            provider_names(transaction, &app.id, keys.get("organization").and_then(Value::as_str))
                .await?;
        let organizations = organization::Entity::find()
            .filter(organization::Column::Enabled.eq(true))
            .all(transaction)
            .await?;
        let slugs: Vec<_> = organizations.into_iter().map(|row| row.id).collect();

        (self.read_app)(&keys, &providers, &slugs)
            .map(|mut edited| {
                edited.credentials.secret_hash =
                    keys.get(SECRET).and_then(Value::as_str).map(str::to_owned);
                App { written_keys: app.written_keys.clone(), ..edited }
            })
            .map_err(Error::Refused)
    }

    /// Applies the edits that are still valid and drops the others, which a change to the settings
    /// file may have made invalid. Returns the app and the edits that were kept.
    pub(super) async fn apply_valid_edits(
        &self,
        transaction: &Transaction,
        app: &App,
        edits: SettingValues,
    ) -> Result<(App, SettingValues), InternalError> {
        if edits.is_empty() {
            return Ok((app.clone(), edits));
        }
        if let Ok(edited) = self.edited(transaction, app, &edits).await.catch_refusal()? {
            return Ok((edited, edits));
        }
        // Apply the secret first. The grant types in the file may depend on it, and without it the
        // app would become a public client.
        let mut edits = Vec::from_iter(edits);
        edits.sort_by_key(|(key, _)| key != SECRET);
        let (mut best, mut kept) = (app.clone(), SettingValues::new());
        for (key, value) in edits {
            kept.insert(key.clone(), value);
            match self.edited(transaction, app, &kept).await.catch_refusal()? {
                Ok(edited) => best = edited,
                Err(problem) => {
                    tracing::warn!(
                        app = app.id.as_str(),
                        key,
                        problem,
                        "dropping a setting that no longer fits the file"
                    );
                    kept.remove(&key);
                }
            }
        }
        Ok((best, kept))
    }
}
