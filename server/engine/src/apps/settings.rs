//! An app as keys and values: those that the settings file writes, over those set through an API.

use std::collections::BTreeSet;

use postern_models::admin::{AppSettings, Branding, spell_duration};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};
use serde_json::{Map, Value, json};

use super::App;
use crate::{
    Engine, Fault, Outcome,
    providers::Keeper,
    storage::{
        Transaction,
        entities::{organization, provider},
        text::name_of,
    },
};

/// Under this key stands the secret's hash.
pub(crate) const SECRET: &str = "secret";

pub type SettingValues = Map<String, Value>;

/// The settings file's own reader, so that an app has the same rules wherever it is set. It takes the
/// names of the providers and the slugs of the organizations that exist, and says what is wrong.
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

    /// Of an app as it is stored, before the catalog has added its organization's part.
    pub(crate) fn settings(&self) -> AppSettings {
        let methods = self.methods.iter().map(name_of).chain(self.providers.clone());
        AppSettings {
            name: Some(self.brand.name.clone()),
            redirect_uris: Some(self.redirect_uris.clone()),
            post_logout_redirect_uris: Some(self.post_logout_redirect_uris.clone()),
            origins: Some(self.origins.clone()),
            apis: Some(self.doors.iter().map(name_of).collect()),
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
            code_lifetime: self.code_lifetime.map(spell_duration),
            access_token_lifetime: self.access_token_lifetime.map(spell_duration),
            refresh_token_lifetime: self.refresh_token_lifetime.map(spell_duration),
            extend_refresh_token: self.extend_refresh_token,
            refresh_grace: Some(spell_duration(self.refresh_grace)),
        }
    }

    pub(crate) fn keys(&self) -> SettingValues {
        let mut keys = json!(self.settings()).as_object().cloned().unwrap_or_default();
        keys.insert(SECRET.to_owned(), json!(self.credentials.secret_hash));
        keys
    }
}

impl Engine {
    /// `app` with `edits` for the keys that the file does not write, or what is wrong with that.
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

    /// The file may have changed so that an edit no longer fits. That one is left out, and the others hold.
    pub(super) async fn edited_as_far_as_fits(
        &self,
        transaction: &Transaction,
        app: &App,
        edits: SettingValues,
    ) -> Result<(App, SettingValues), Fault> {
        if edits.is_empty() {
            return Ok((app.clone(), edits));
        }
        if let Ok(edited) = self.edited(transaction, app, &edits).await? {
            return Ok((edited, edits));
        }
        // The secret first: the file's grants may rest on it, and without it the app would be public.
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

/// Those that an app of this organization may list.
pub(crate) async fn provider_names(
    connection: &impl ConnectionTrait,
    app_id: &str,
    organization: Option<&str>,
) -> Result<Vec<String>, Fault> {
    let organization = Keeper::Organization(organization.unwrap_or_default().to_owned());
    let keepers =
        [Keeper::Platform, Keeper::App(app_id.to_owned()), organization].map(|keeper| keeper.key());
    let mut rows = provider::Entity::find().all(connection).await?;
    rows.retain(|row| row.owner.as_ref().map_or(row.enabled, |owner| keepers.contains(owner)));
    let names: BTreeSet<_> = rows.iter().map(|row| Keeper::name_in(&row.id).to_owned()).collect();
    Ok(names.into_iter().collect())
}
