//! Creating and changing apps while the server runs.

use postern_models::admin::{AppEntry, Listing, NewApp, Pausing};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};
use serde_json::Value;

use super::{AdminError, AdminScope, ManagedApp, Manager, Operator, Page};
use crate::{
    Engine,
    apps::{App, Apps, Pause, SECRET, SettingValues, parse_id, provider_names},
    audit::Event,
    secrets::Secret,
    storage::{Transaction, entities::app},
};

const LONGEST_REASON: usize = 500;
const GONE: AdminError = AdminError::NotFound("There is no app with this id.");

const OPEN_TO_API_KEYS: [&str; 3] = ["origins", "access_token_lifetime", "refresh_token_lifetime"];
/// Settings that an organization's admins may change. None affects the security of accounts in the
/// default directory, or another tenant.
const OPEN_TO_TENANTS: [&str; 11] = [
    "name",
    "logo",
    "color",
    "support_email",
    "mail_subject",
    "redirect_uris",
    "post_logout_redirect_uris",
    "enrollment",
    "extend_refresh_token",
    "refresh_grace",
    SECRET,
];
const OPERATOR_ONLY: [&str; 4] = ["organization", "slug", "audience", "apis"];

impl Manager {
    fn may_set(&self, app: &App, key: &str) -> Result<(), AdminError> {
        let is_open = OPEN_TO_API_KEYS.contains(&key)
            || match self.reach {
                AdminScope::Everything => true,
                AdminScope::Organizations(_) if app.directory.is_some() => {
                    !OPERATOR_ONLY.contains(&key)
                }
                AdminScope::Organizations(_) => OPEN_TO_TENANTS.contains(&key),
                AdminScope::App(_) => false,
            };
        match key {
            _ if !is_open => {
                Err(AdminError::Forbidden(format!("This caller may not change {key}.").into()))
            }
            _ if app.has_written(key) => {
                Err(AdminError::Conflict(format!("{key} is written in the settings file.").into()))
            }
            "own_users" => Err(AdminError::Conflict(
                "own_users is set when an app is made, since users do not move.".into(),
            )),
            _ => Ok(()),
        }
    }
}

fn refuse_reserved(keys: &SettingValues) -> Result<(), AdminError> {
    match keys.contains_key("id") || keys.contains_key(SECRET) {
        true => Err(AdminError::Invalid(
            "id and secret cannot be set here. A secret is made by rotating it.",
        )),
        false => Ok(()),
    }
}

impl ManagedApp<'_> {
    pub(super) fn with_own_users(&self) -> Result<&App, AdminError> {
        self.app
            .directory
            .as_ref()
            .map(|_| &*self.app)
            .ok_or(AdminError::Forbidden("This is only for an app with its own users.".into()))
    }

    async fn row(&self, connection: &impl ConnectionTrait) -> Result<app::Model, AdminError> {
        let row = app::Entity::find_by_id(&self.app.id).one(connection).await?;
        row.filter(|row| row.enabled && !self.app.is_account()).ok_or(GONE)
    }
}

impl Engine {
    pub async fn apps(
        &self,
        manager: &Manager,
        page: &Page,
    ) -> Result<Listing<AppEntry>, AdminError> {
        let ids = self
            .managed_app_ids(manager)
            .await?
            .into_iter()
            .filter(|id| page.after.as_ref().is_none_or(|after| id > after));
        let on_page = app::Column::Id.is_in(ids.take(page.limit as usize + 1));
        let mut rows = app::Entity::find().filter(on_page).all(self.database.reader()).await?;
        rows.sort_by(|one, other| one.id.cmp(&other.id));
        page.list(rows, |row| row.id.clone(), |row| self.describe_app(manager, row))
    }

    /// Returns the sorted ids of the apps that the caller may manage. Only the operator sees the
    /// apps of suspended organizations.
    pub(super) async fn managed_app_ids(
        &self,
        manager: &Manager,
    ) -> Result<Vec<String>, AdminError> {
        let catalog = self.catalog().await?;
        let is_active = |app: &App| {
            app.organization.as_ref().is_none_or(|slug| catalog.tenants.contains_key(slug))
        };
        let reached = catalog.apps.all().filter(|app| {
            !app.is_account()
                && manager.reaches(app)
                && (manager.as_operator().is_ok() || is_active(app))
        });
        let mut ids: Vec<_> = reached.map(|app| app.id.clone()).collect();
        ids.sort();
        Ok(ids)
    }

    pub async fn app_entry(&self, managed: &ManagedApp<'_>) -> Result<AppEntry, AdminError> {
        Ok(self.describe_app(managed.manager, managed.row(self.database.reader()).await?)?)
    }

    /// Returns the provider names that the app may list in `methods`, in addition to the built-in
    /// methods.
    pub async fn providers_open_to(
        &self,
        ManagedApp { app, .. }: &ManagedApp<'_>,
    ) -> Result<Vec<String>, AdminError> {
        Ok(provider_names(self.database.reader(), &app.id, app.organization.as_deref()).await?)
    }

    /// Creates an app. Reusing the id of a removed app restores its users.
    pub async fn create_app(
        &self,
        Operator(manager): Operator<'_>,
        new: NewApp,
        mut keys: SettingValues,
    ) -> Result<AppEntry, AdminError> {
        refuse_reserved(&keys)?;
        let id = new.id.map_or_else(|| Ok(self.ambient.uuid()), |id| parse_id(id.trim()));
        let id = id.map_err(|invalid| AdminError::Malformed(format!("id {invalid}")))?;
        let secret = new.confidential.unwrap_or_default().then(|| Secret::generate(&self.ambient));
        keys.insert(SECRET.to_owned(), secret.as_ref().map(Secret::hash).into());
        let transaction = self.change_catalog().await?;
        if Apps::load(&transaction).await?.find(&id).is_some() {
            return Err(AdminError::Conflict("An app has this id.".into()));
        }
        self.save_app(&transaction, &App::new(&id, ""), None, keys).await?;
        self.commit_app(transaction, manager, Event::new("app_created", &id), &id).await?;
        let entry = self.app_entry(&self.manage_app(manager, &id).await?).await?;
        Ok(AppEntry { secret: secret.map(|secret| secret.expose().to_owned()), ..entry })
    }

    /// Changes an app's settings. A null value resets a setting to its default.
    pub async fn edit_app(
        &self,
        managed: &ManagedApp<'_>,
        changes: SettingValues,
    ) -> Result<(), AdminError> {
        refuse_reserved(&changes)?;
        let event = match changes.keys().map(String::as_str).collect::<Vec<_>>()[..] {
            [] => return managed.row(self.database.reader()).await.map(drop),
            ["origins"] => "origins_changed",
            ref keys if keys.iter().all(|key| key.ends_with("_token_lifetime")) => {
                "lifetimes_changed"
            }
            _ => "app_changed",
        };
        let what = changes
            .iter()
            .map(|(key, value)| format!("{key} = {value}"))
            .collect::<Vec<_>>()
            .join("; ");
        self.commit_edits(managed, changes, event, &what).await
    }

    /// Generates a new client secret. The old one stops working immediately.
    pub async fn rotate_app_secret(&self, managed: &ManagedApp<'_>) -> Result<Secret, AdminError> {
        let secret = Secret::generate(&self.ambient);
        let change = SettingValues::from_iter([(SECRET.to_owned(), secret.hash().into())]);
        self.commit_edits(managed, change, "secret_rotated", "a new secret").await.map(|()| secret)
    }

    pub async fn remove_app_secret(&self, managed: &ManagedApp<'_>) -> Result<(), AdminError> {
        self.commit_edits(
            managed,
            SettingValues::from_iter([(SECRET.to_owned(), Value::Null)]),
            "secret_removed",
            "no secret",
        )
        .await
    }

    pub async fn pause_app(
        &self,
        managed: &ManagedApp<'_>,
        Pausing { paused, reason }: Pausing,
    ) -> Result<(), AdminError> {
        if reason.as_ref().is_some_and(|reason| reason.chars().count() > LONGEST_REASON) {
            return Err(AdminError::Invalid("reason must be at most 500 characters long."));
        }
        let transaction = self.change_catalog().await?;
        let row = managed.row(&transaction).await?;
        let at = managed.app.pause.as_ref().map_or(self.now(), |pause| pause.at);
        let pause = paused.then(|| serde_json::to_string(&Pause { at, reason })).transpose()?;
        app::Entity::update_many()
            .col_expr(app::Column::Pause, pause.into())
            .filter(app::Column::Id.eq(&row.id))
            .exec(&transaction)
            .await?;
        let what = if paused { "paused" } else { "resumed" };
        self.commit_app(transaction, managed.manager, Event::new("pause_changed", &row.id), what)
            .await
    }

    /// Removes an app by disabling it. Its data is kept.
    pub async fn remove_app(&self, managed: &ManagedApp<'_>) -> Result<(), AdminError> {
        managed.manager.as_operator()?;
        let transaction = self.change_catalog().await?;
        let row = managed.row(&transaction).await?;
        if row.place_in_file.is_some() {
            return Err(AdminError::Conflict("This app is written in the settings file.".into()));
        }
        app::Entity::update_many()
            .col_expr(app::Column::Enabled, false.into())
            .filter(app::Column::Id.eq(&row.id))
            .exec(&transaction)
            .await?;
        self.commit_app(transaction, managed.manager, Event::new("app_removed", &row.id), &row.id)
            .await
    }

    async fn commit_edits(
        &self,
        managed: &ManagedApp<'_>,
        changes: SettingValues,
        event: &'static str,
        what: &str,
    ) -> Result<(), AdminError> {
        let transaction = self.change_catalog().await?;
        let row = managed.row(&transaction).await?;
        let (app, mut edits): (App, SettingValues) =
            (serde_json::from_str(&row.settings)?, serde_json::from_str(&row.edits)?);
        changes.keys().try_for_each(|key| managed.manager.may_set(&app, key))?;
        edits.extend(changes);
        self.save_app(&transaction, &app, row.place_in_file, edits).await?;
        self.commit_app(transaction, managed.manager, Event::new(event, &app.id), what).await
    }

    async fn save_app(
        &self,
        transaction: &Transaction,
        app: &App,
        place_in_file: Option<i32>,
        mut edits: SettingValues,
    ) -> Result<(), AdminError> {
        edits.retain(|_, value| !value.is_null());
        let app = self.edited(transaction, app, &edits).await?.map_err(AdminError::Malformed)?;
        let has_its_slug = |other: &App| {
            other.id != app.id && other.organization == app.organization && other.slug == app.slug
        };
        if app.organization.is_some()
            && Apps::load(transaction).await?.all().any(|other| has_its_slug(other))
        {
            return Err(AdminError::Conflict(
                "Another app of this organization has this slug.".into(),
            ));
        }
        Ok(self.store_app(transaction, &app, place_in_file, &edits).await?)
    }

    async fn commit_app(
        &self,
        transaction: Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), AdminError> {
        app::Entity::update_many()
            .col_expr(app::Column::UpdatedAt, self.now().into())
            .filter(app::Column::Id.is_in(event.app_id))
            .exec(&transaction)
            .await?;
        self.sync_accounts_and_keys(&transaction).await?;
        Ok(self.commit_catalog_change(transaction, manager, event, what).await?)
    }

    fn describe_app(
        &self,
        manager: &Manager,
        row: app::Model,
    ) -> Result<AppEntry, crate::InternalError> {
        let app: App = serde_json::from_str(&row.settings)?;
        let pause: Option<Pause> = row.pause.as_deref().map(serde_json::from_str).transpose()?;
        Ok(AppEntry {
            issuer: self.directory_of(&app).issuer().to_owned(),
            settings: app.settings(),
            has_secret: app.credentials.secret_hash.is_some(),
            secret: None,
            paused: pause.is_some(),
            pause_reason: pause.and_then(|pause| pause.reason),
            in_file: row.place_in_file.is_some(),
            locked: app
                .keys()
                .into_iter()
                .map(|(key, _)| key)
                .filter(|key| manager.may_set(&app, key).is_err())
                .collect(),
            created_at: row.created_at.seconds(),
            updated_at: row.updated_at.seconds(),
            id: row.id,
        })
    }
}
