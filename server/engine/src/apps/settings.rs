//! An app's settings as keys and values. Values in the settings file override those set through an
//! API.

use std::collections::BTreeSet;

use postern_models::admin::{AppSettings, Branding, format_duration};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};
use serde_json::{Map, Value, json};

use super::App;
use crate::{
    Engine, InternalError, Outcome,
    providers::ProviderOwner,
    storage::{
        Transaction,
        entities::{organization, provider},
        text::name_of,
    },
};

/// The key that holds the hash of the client secret.
pub(crate) const SECRET: &str = "secret";

pub type SettingValues = Map<String, Value>;

/// Parses an app's settings, given the existing provider names and organization slugs. This is the
/// settings file's parser, so the same rules apply wherever an app is configured.
pub type AppReader = fn(&SettingValues, &[String], &[String]) -> Result<App, String>;

impl App {
    pub(crate) fn has_written(&self, key: &str) -> bool {
        self.written_keys.iter().any(|written| written.trim_end_matches("_file") == key)
    }

    pub(crate) fn fall_back_to(&mut self, branding: &Branding) {
        let Branding { logo, color, support_email } = branding.clone();
        if let Some(color) = color.filter(|_| !self.has_own_color) {
            self.brand.color = color;
        }
        self.brand.logo = self.brand.logo.take().or(logo);
        self.brand.support_email = self.brand.support_email.take().or(support_email);
    }

    /// Returns the app's settings. Call this on the stored app, before the catalog has applied the
    /// organization's defaults.
    pub(crate) fn settings(&self) -> AppSettings {
        let methods = self.methods.iter().map(name_of).chain(self.providers.clone());
        AppSettings {
            name: Some(self.brand.name.clone()),
            redirect_uris: Some(self.redirect_uris.clone()),
            post_logout_redirect_uris: Some(self.post_logout_redirect_uris.clone()),
            origins: Some(self.origins.clone()),
            apis: Some(self.apis.iter().map(name_of).collect()),
            grants: Some(self.grants.iter().map(name_of).collect()),
            methods: Some(methods.collect()),
            own_users: Some(self.directory.is_some()),
            organization: self.organization.clone(),
            slug: Some(self.slug.clone()),
            enrollment: Some(name_of(self.enrollment)),
            mfa: Some(name_of(self.mfa)),
            remember_device: Some(self.remembers_devices),
            consent: Some(self.asks_consent),
            jwks: self.credentials.keys.as_ref().map(|keys| json!(keys).to_string()),
            audience: self.audience.clone(),
            scopes: Some(self.scopes.clone()),
            signing_alg: Some(self.signing_algorithm.name().to_owned()),
            device_activation_uri: self.device_activation_uri.clone(),
            logo: self.brand.logo.clone(),
            color: self.has_own_color.then(|| self.brand.color.clone().into()),
            support_email: self.brand.support_email.clone(),
            mail_subject: self.mail_subject.clone(),
            code_length: Some(self.code_length.into()),
            code_attempts: Some(self.code_attempts.into()),
            code_lifetime: self.code_lifetime.map(format_duration),
            access_token_lifetime: self.access_token_lifetime.map(format_duration),
            refresh_token_lifetime: self.refresh_token_lifetime.map(format_duration),
            extend_refresh_token: self.extend_refresh_token,
            refresh_grace: Some(format_duration(self.refresh_grace)),
        }
    }

    pub(crate) fn keys(&self) -> SettingValues {
        let mut keys = json!(self.settings()).as_object().cloned().unwrap_or_default();
        keys.insert(SECRET.to_owned(), json!(self.credentials.secret_hash));
        keys
    }
}

impl Engine {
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

        Ok((self.read_app)(&keys, &providers, &slugs).map(|mut edited| {
            edited.credentials.secret_hash =
                keys.get(SECRET).and_then(Value::as_str).map(str::to_owned);
            App { written_keys: app.written_keys.clone(), ..edited }
        }))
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
        if let Ok(edited) = self.edited(transaction, app, &edits).await? {
            return Ok((edited, edits));
        }
        // Apply the secret first. The grant types in the file may depend on it, and without it the
        // app would become a public client.
        let mut edits = Vec::from_iter(edits);
        edits.sort_by_key(|(key, _)| key != SECRET);
        let (mut best, mut kept) = (app.clone(), SettingValues::new());
        for (key, value) in edits {
            kept.insert(key.clone(), value);
            match self.edited(transaction, app, &kept).await? {
                Ok(edited) => best = edited,
                Err(problem) => {
                    tracing::warn!(
                        app = app.id,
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

/// Returns the names of the providers that the app may list: the operator's, its organization's and
/// its own.
pub(crate) async fn provider_names(
    connection: &impl ConnectionTrait,
    app_id: &str,
    organization: Option<&str>,
) -> Result<Vec<String>, InternalError> {
    let organization = ProviderOwner::Organization(organization.unwrap_or_default().to_owned());
    let keepers = [ProviderOwner::Platform, ProviderOwner::App(app_id.to_owned()), organization]
        .map(|keeper| keeper.key());
    let mut rows = provider::Entity::find().all(connection).await?;
    rows.retain(|row| row.owner.as_ref().map_or(row.enabled, |owner| keepers.contains(owner)));
    let names: BTreeSet<_> =
        rows.iter().map(|row| ProviderOwner::name_in(&row.id).to_owned()).collect();
    Ok(names.into_iter().collect())
}
