//! An app's settings as keys and values. Values in the settings file override those set through an
//! API.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::App;
use crate::{base::storage::name_of, records::organizations::Branding};

/// Durations carry their unit, as in `10m`. In a change, a null puts a key back to its default.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AppSettings {
    pub name: Option<String>,
    pub redirect_uris: Option<Vec<String>>,
    pub post_logout_redirect_uris: Option<Vec<String>>,
    pub origins: Option<Vec<String>>,
    pub apis: Option<Vec<String>>,
    pub grants: Option<Vec<String>>,
    pub methods: Option<Vec<String>>,
    pub own_users: Option<bool>,
    pub organization: Option<String>,
    pub slug: Option<String>,
    pub enrollment: Option<String>,
    pub mfa: Option<String>,
    pub remember_device: Option<bool>,
    pub consent: Option<bool>,
    pub jwks: Option<String>,
    pub audience: Option<String>,
    pub scopes: Option<Vec<String>>,
    pub signing_alg: Option<String>,
    pub device_activation_uri: Option<String>,
    pub logo: Option<String>,
    pub color: Option<String>,
    pub support_email: Option<String>,
    pub mail_subject: Option<String>,
    pub code_length: Option<u32>,
    pub code_attempts: Option<u32>,
    pub code_lifetime: Option<String>,
    pub access_token_lifetime: Option<String>,
    pub refresh_token_lifetime: Option<String>,
    pub extend_refresh_token: Option<bool>,
    pub refresh_grace: Option<String>,
}

/// Formats a duration in the largest unit that divides it evenly, such as `10m`.
pub fn format_duration(duration: Duration) -> String {
    let seconds = duration.as_secs();
    let (size, unit) = [(86_400, 'd'), (3600, 'h'), (60, 'm')]
        .into_iter()
        .find(|(size, _)| seconds > 0 && seconds.is_multiple_of(*size))
        .unwrap_or((1, 's'));
    format!("{}{unit}", seconds / size)
}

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
            apis: Some(self.apis.clone()),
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
