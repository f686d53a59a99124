//! Creating and changing apps while the server runs.

mod api_keys;

use std::{collections::BTreeSet, sync::Arc};

use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};
use serde_json::Value;

use super::{
    access::{AdminAccess, AdminScope, ManagedApp, Manager, Operator},
    changes::AdminChanges,
    error::AdminError,
    paging::Page,
};
use crate::{
    admin::types::{AppEntry, AppSecret, Listing, NewApp, Pausing},
    base::{
        clock::Clock,
        directory::Directory,
        error::{InternalError, OutcomeExt},
        events::{Event, EventType},
        ids::AppId,
        random::Random,
        secrets::Secret,
        storage::{Database, Transaction, entities::app},
    },
    records::{
        apps::{App, AppSet, OIDC, Pause, Profiles, SECRET, SettingValues, parse_id},
        catalog::{AppStore, Catalog, provider_names},
    },
};

const LONGEST_REASON: usize = 500;
const APIS: &str = "apis";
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
            || match self.scope {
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

/// Warns of a confidential app that has an API without client authentication, though nobody listed it.
fn default_api_warning(app: &App, edits: &SettingValues, profiles: Profiles) -> Option<String> {
    if app.credentials.is_public() || app.has_written(APIS) || edits.contains_key(APIS) {
        return None;
    }
    let name = profiles.of(app).find(|api| api.skips_client_authentication)?.name;
    Some(format!(
        "The app {} can be used without its secret through the {name} API, which it has by default. \
         Set its apis to [\"oidc\"], or list {name} there to keep it.",
        app.id
    ))
}

/// Some APIs never ask for an app's secret, so a confidential app gets them only by listing them.
fn limit_confidential_app_to_oidc(keys: &mut SettingValues) {
    let is_set = |key: &str| keys.get(key).is_some_and(|value| !value.is_null());
    if (is_set(SECRET) || is_set("jwks")) && !is_set(APIS) {
        keys.insert(APIS.to_owned(), vec![OIDC.name].into());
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
    async fn row(&self, connection: &impl ConnectionTrait) -> Result<app::Model, AdminError> {
        let row = app::Entity::find_by_id(&self.app.id).one(connection).await?;
        row.filter(|row| row.enabled && !self.app.is_account()).ok_or(GONE)
    }
}

/// Manages apps and their API keys.
pub struct AppAdmin {
    pub(crate) profiles: Profiles,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) directory: Arc<Directory>,
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) app_store: Arc<AppStore>,
    pub(crate) admin_access: Arc<AdminAccess>,
    pub(crate) admin_changes: Arc<AdminChanges>,
}

impl AppAdmin {
    pub async fn list(
        &self,
        manager: &Manager,
        page: &Page,
    ) -> Result<Listing<AppEntry>, AdminError> {
        let ids = self
            .admin_access
            .managed_app_ids(manager)
            .await?
            .into_iter()
            .filter(|id| page.after.as_deref().is_none_or(|after| id.as_str() > after));
        let on_page = app::Column::Id.is_in(ids.take(page.limit as usize + 1));
        let mut rows = app::Entity::find().filter(on_page).all(self.database.reader()).await?;
        rows.sort_by(|one, other| one.id.cmp(&other.id));
        page.list(rows, |row| row.id.to_string(), |row| self.describe_app(manager, row))
    }

    /// Returns the warnings about the stored apps, and about `file_apps`, which may not be stored yet.
    pub async fn warnings(&self, file_apps: &[App]) -> Result<BTreeSet<String>, InternalError> {
        let catalog = self.catalog.current().await?;
        let mut warnings = BTreeSet::new();
        for app in catalog.apps.all().map(Arc::as_ref).chain(file_apps) {
            // Only an edit could lift a warning, so the other apps' rows are not read.
            if default_api_warning(app, &SettingValues::new(), self.profiles).is_some() {
                let row = app::Entity::find_by_id(&app.id).one(self.database.reader()).await?;
                let edits = row.map(|row| serde_json::from_str(&row.edits)).transpose()?;
                warnings.extend(default_api_warning(
                    app,
                    &edits.unwrap_or_default(),
                    self.profiles,
                ));
            }
        }
        Ok(warnings)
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
        let id = new.id.map_or_else(|| Ok(self.random.uuid()), |id| parse_id(id.trim()));
        let id = id.map_err(|invalid| AdminError::Malformed(format!("id {invalid}")))?;
        let secret = new.confidential.unwrap_or_default().then(|| Secret::generate(&self.random));
        keys.insert(SECRET.to_owned(), secret.as_ref().map(Secret::hash).into());
        limit_confidential_app_to_oidc(&mut keys);
        let transaction = self.catalog.begin_change().await?;
        if AppSet::load(&transaction).await?.find(&id).is_some() {
            return Err(AdminError::Conflict("An app has this id.".into()));
        }
        self.save_app(&transaction, &App::new(&id, ""), None, keys).await?;
        self.commit_app(
            transaction,
            manager,
            Event::new(EventType::AppCreated, &AppId::new(&id)),
            &id,
        )
        .await?;
        let entry = self.app_entry(&self.admin_access.manage_app(manager, &id).await?).await?;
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
            ["origins"] => EventType::OriginsChanged,
            ref keys if keys.iter().all(|key| key.ends_with("_token_lifetime")) => {
                EventType::LifetimesChanged
            }
            _ => EventType::AppChanged,
        };
        let what = changes
            .iter()
            .map(|(key, value)| format!("{key} = {value}"))
            .collect::<Vec<_>>()
            .join("; ");
        self.commit_edits(managed, changes, event, &what).await
    }

    /// Generates a new client secret. The old one stops working immediately.
    pub async fn rotate_app_secret(
        &self,
        managed: &ManagedApp<'_>,
    ) -> Result<AppSecret, AdminError> {
        let secret = Secret::generate(&self.random);
        let change = SettingValues::from_iter([(SECRET.to_owned(), secret.hash().into())]);
        self.commit_edits(managed, change, EventType::SecretRotated, "a new secret").await?;
        Ok(AppSecret {
            secret: secret.expose().to_owned(),
            warning: self.app_entry(managed).await?.warning,
        })
    }

    pub async fn remove_app_secret(&self, managed: &ManagedApp<'_>) -> Result<(), AdminError> {
        self.commit_edits(
            managed,
            SettingValues::from_iter([(SECRET.to_owned(), Value::Null)]),
            EventType::SecretRemoved,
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
        let transaction = self.catalog.begin_change().await?;
        let row = managed.row(&transaction).await?;
        let at = managed.app.pause.as_ref().map_or(self.clock.now(), |pause| pause.at);
        let pause = paused.then(|| serde_json::to_string(&Pause { at, reason })).transpose()?;
        app::Entity::update_many()
            .col_expr(app::Column::Pause, pause.into())
            .filter(app::Column::Id.eq(&row.id))
            .exec(&transaction)
            .await?;
        let what = if paused { "paused" } else { "resumed" };
        self.commit_app(
            transaction,
            managed.manager,
            Event::new(EventType::PauseChanged, &row.id),
            what,
        )
        .await
    }

    /// Removes an app by disabling it. Its data is kept.
    pub async fn remove_app(&self, managed: &ManagedApp<'_>) -> Result<(), AdminError> {
        managed.manager.as_operator()?;
        let transaction = self.catalog.begin_change().await?;
        let row = managed.row(&transaction).await?;
        if row.place_in_file.is_some() {
            return Err(AdminError::Conflict("This app is written in the settings file.".into()));
        }
        app::Entity::update_many()
            .col_expr(app::Column::Enabled, false.into())
            .filter(app::Column::Id.eq(&row.id))
            .exec(&transaction)
            .await?;
        self.commit_app(
            transaction,
            managed.manager,
            Event::new(EventType::AppRemoved, &row.id),
            &row.id,
        )
        .await
    }

    async fn commit_edits(
        &self,
        managed: &ManagedApp<'_>,
        changes: SettingValues,
        event: EventType,
        what: &str,
    ) -> Result<(), AdminError> {
        let transaction = self.catalog.begin_change().await?;
        let row = managed.row(&transaction).await?;
        let (app, mut edits): (App, SettingValues) =
            (serde_json::from_str(&row.settings)?, serde_json::from_str(&row.edits)?);
        changes.keys().try_for_each(|key| managed.manager.may_set(&app, key))?;
        let keeps_apis = !changes.contains_key(APIS);
        edits.extend(changes);
        if keeps_apis {
            self.pin_apis(&transaction, &app, &mut edits).await?;
        } else if row.place_in_file.is_none() {
            limit_confidential_app_to_oidc(&mut edits);
        }
        self.save_app(&transaction, &app, row.place_in_file, edits).await?;
        self.commit_app(transaction, managed.manager, Event::new(event, &app.id), what).await
    }

    /// The default of `apis` depends on other keys. So that no edit switches an API on or off by itself,
    /// one that would add an API pins the present ones, and one that would drop an API is refused.
    async fn pin_apis(
        &self,
        transaction: &Transaction,
        app: &App,
        edits: &mut SettingValues,
    ) -> Result<(), AdminError> {
        let edited = self.app_store.edited(transaction, app, edits).await.catch_refusal()?;
        let Some(edited) = edited.ok().filter(|edited| edited.apis != app.apis) else {
            return Ok(());
        };
        if let Some(lost) = app.apis.iter().find(|api| !edited.apis.contains(api)) {
            return Err(AdminError::Malformed(format!(
                "This change does not go with the {lost} API, which the app has by default. \
                 To switch that API off, set apis to {:?} with it.",
                edited.apis
            )));
        }
        edits.insert(APIS.to_owned(), app.apis.clone().into());
        Ok(())
    }

    async fn save_app(
        &self,
        transaction: &Transaction,
        app: &App,
        place_in_file: Option<i32>,
        mut edits: SettingValues,
    ) -> Result<(), AdminError> {
        edits.retain(|_, value| !value.is_null());
        let app = self
            .app_store
            .edited(transaction, app, &edits)
            .await
            .catch_refusal()?
            .map_err(AdminError::Malformed)?;
        let has_its_slug = |other: &App| {
            other.id != app.id && other.organization == app.organization && other.slug == app.slug
        };
        if app.organization.is_some()
            && AppSet::load(transaction).await?.all().any(|other| has_its_slug(other))
        {
            return Err(AdminError::Conflict(
                "Another app of this organization has this slug.".into(),
            ));
        }
        Ok(self.app_store.store_app(transaction, &app, place_in_file, &edits).await?)
    }

    async fn commit_app(
        &self,
        transaction: Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), AdminError> {
        app::Entity::update_many()
            .col_expr(app::Column::UpdatedAt, self.clock.now().into())
            .filter(app::Column::Id.is_in(event.app_id))
            .exec(&transaction)
            .await?;
        self.app_store.sync_accounts_and_keys(&transaction).await?;
        Ok(self.admin_changes.commit_catalog_change(transaction, manager, event, what).await?)
    }

    fn describe_app(&self, manager: &Manager, row: app::Model) -> Result<AppEntry, InternalError> {
        let app: App = serde_json::from_str(&row.settings)?;
        let pause: Option<Pause> = row.pause.as_deref().map(serde_json::from_str).transpose()?;
        Ok(AppEntry {
            issuer: self.directory.owned_by(app.directory.as_deref()).issuer().to_owned(),
            settings: app.settings(),
            warning: default_api_warning(&app, &serde_json::from_str(&row.edits)?, self.profiles),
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
            id: row.id.into(),
        })
    }
}
