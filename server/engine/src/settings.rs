//! What the engine is started with.

use std::time::Duration;

use crate::{
    base::{
        limits::Rates, mail::MailSettings, secrets::Secret, storage::DatabaseSettings,
        turnstile::TurnstileSettings,
    },
    policy::risk::RiskSettings,
    records::{
        apps::{AppReader, Profiles},
        password_settings::PasswordSettings,
        sessions::SessionSettings,
    },
};

pub struct Settings {
    /// The public origin, with no trailing slash.
    pub issuer: String,
    pub database: DatabaseSettings,
    pub secret_key: Secret,
    pub previous_secret_key: Option<Secret>,
    pub admin_token: Option<Secret>,
    /// The operators' email addresses, in canonical form.
    pub operators: Vec<String>,
    /// `None` if rate limiting is turned off.
    pub rates: Option<Rates>,
    pub mail: MailSettings,
    pub sessions: SessionSettings,
    pub passwords: PasswordSettings,
    pub risk: RiskSettings,
    /// The private networks that the server may connect to for a provider that a tenant configured.
    pub tenant_networks: Vec<ipnet::IpNet>,
    pub turnstile: Option<TurnstileSettings>,
    /// The profiles of all the APIs.
    pub profiles: Profiles,
    pub read_app: AppReader,
    pub audit_retention: Duration,
}
