//! Apps: the OAuth clients that send their users here.

mod credentials;
pub mod redirect;
mod registry;

use std::time::Duration;

use postern_models::{Brand, Method};
use serde::{Deserialize, Serialize};

pub(crate) use credentials::verify_with;
pub use credentials::{CLOCK_TOLERANCE, ClientKeys, ClientRefusal, Credential, Credentials};
pub(crate) use registry::{Apps, replace_all};

use crate::{enrollment::EnrollmentPolicy, keys::Algorithm, providers::Provider};

/// An API through which apps reach the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Door {
    Oidc,
    Logintoo,
    Authagonal,
}

/// A way for an app to get tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GrantType {
    AuthorizationCode,
    RefreshToken,
    DeviceCode,
    ClientCredentials,
}

/// Whom an app asks for a second factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MfaPolicy {
    /// Nobody, unless their sign-in looks risky.
    Disabled,
    /// Those who have turned two-step sign-in on.
    Enabled,
    /// Everybody. Who has none sets one up while signing in.
    Required,
}

/// The scopes that are about the user. Every app may ask for them.
pub const USER_SCOPES: [&str; 4] = ["openid", "profile", "email", OFFLINE_ACCESS];
pub const OFFLINE_ACCESS: &str = "offline_access";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct App {
    pub id: String,
    pub brand: Brand,
    pub doors: Vec<Door>,
    pub grants: Vec<GrantType>,
    /// The first is the one that the sign-in page starts with.
    pub methods: Vec<Method>,
    /// The ids of the providers that it offers.
    pub providers: Vec<String>,
    /// The slug of its owner.
    pub organization: Option<String>,
    pub enrollment: EnrollmentPolicy,
    pub mfa: MfaPolicy,
    /// Whether a device that the user asked to have remembered skips the second factor.
    pub remembers_devices: bool,
    pub credentials: Credentials,
    pub redirect_uris: Vec<String>,
    pub post_logout_redirect_uris: Vec<String>,
    pub origins: Vec<String>,
    pub device_activation_uri: Option<String>,
    /// Scopes of its own, beyond [`USER_SCOPES`].
    pub scopes: Vec<String>,
    pub asks_consent: bool,
    pub signing_algorithm: Algorithm,
    pub audience: Option<String>,
    pub mail_subject: Option<String>,
    pub code_length: u8,
    pub code_attempts: u8,
    pub code_lifetime: Duration,
    pub access_token_lifetime: Duration,
    pub refresh_token_lifetime: Duration,
    pub extend_refresh_token: bool,
    pub refresh_grace: Duration,
}

impl App {
    pub const ACCOUNT_ID: &str = "account";

    /// An app with the default settings, at no door and with no redirect URI.
    pub fn new(id: &str, name: &str) -> Self {
        Self {
            id: id.to_owned(),
            brand: Brand::named(name),
            doors: Vec::new(),
            grants: vec![GrantType::AuthorizationCode, GrantType::RefreshToken],
            methods: vec![Method::EmailCode, Method::Passkey],
            providers: Vec::new(),
            organization: None,
            enrollment: EnrollmentPolicy::Open,
            mfa: MfaPolicy::Enabled,
            remembers_devices: false,
            credentials: Credentials::default(),
            post_logout_redirect_uris: Vec::new(),
            origins: Vec::new(),
            device_activation_uri: None,
            scopes: Vec::new(),
            asks_consent: false,
            signing_algorithm: Algorithm::Rs256,
            redirect_uris: Vec::new(),
            audience: None,
            mail_subject: None,
            code_length: 6,
            code_attempts: 4,
            code_lifetime: Duration::from_mins(10),
            access_token_lifetime: Duration::from_hours(1),
            refresh_token_lifetime: Duration::from_hours(7 * 24),
            extend_refresh_token: false,
            refresh_grace: Duration::ZERO,
        }
    }

    /// The built-in app, which allows each method that one of `apps` does, in their order. A
    /// tenant's provider counts here only for its own domains, which need no listing.
    pub fn account(name: &str, apps: &[Self], providers: &[Provider]) -> Self {
        let mut methods = Vec::new();
        for method in apps.iter().flat_map(|app| &app.methods) {
            if !methods.contains(method) {
                methods.push(*method);
            }
        }
        let is_offered = |provider: &&Provider| {
            !provider.is_tenants && apps.iter().any(|app| app.providers.contains(&provider.id))
        };
        let providers =
            providers.iter().filter(is_offered).map(|provider| provider.id.clone()).collect();
        let takes_strangers =
            apps.iter().any(|app| app.has_users() && app.enrollment != EnrollmentPolicy::Invite);
        let enrollment =
            if takes_strangers { EnrollmentPolicy::Open } else { EnrollmentPolicy::Invite };
        Self { methods, providers, enrollment, ..Self::new(Self::ACCOUNT_ID, name) }
    }

    /// False for an app that gets tokens only for itself, or none.
    pub(crate) fn has_users(&self) -> bool {
        self.grants.iter().any(|grant| *grant != GrantType::ClientCredentials)
    }

    pub fn redirects_to(&self, uri: &str) -> bool {
        redirect::is_among(&self.redirect_uris, uri)
    }

    pub fn returns_after_logout_to(&self, uri: &str) -> bool {
        redirect::is_among(&self.post_logout_redirect_uris, uri)
    }

    /// Whether the app's pages are on this origin: that of a redirect URI, or a listed one.
    pub fn runs_on(&self, origin: &str) -> bool {
        let of_redirects =
            self.redirect_uris.iter().filter_map(|uri| redirect::parse_secure(uri).ok());
        let of_redirects: Vec<_> =
            of_redirects.map(|url| url.origin().ascii_serialization()).collect();
        redirect::is_among(&of_redirects, origin) || redirect::is_among(&self.origins, origin)
    }

    /// Whom its OpenID Connect access tokens are for.
    pub fn resource(&self) -> &str {
        self.audience.as_ref().unwrap_or(&self.id)
    }

    pub fn may_ask_for(&self, scope: &str) -> bool {
        USER_SCOPES.contains(&scope) || self.scopes.iter().any(|own| own == scope)
    }

    pub(crate) fn algorithm_at(&self, door: Door) -> Algorithm {
        match door {
            Door::Oidc | Door::Authagonal => self.signing_algorithm,
            Door::Logintoo => Algorithm::Rs256,
        }
    }

    /// At Logintoo the refresh token is signed too.
    pub(crate) fn longest_signed_token(&self, door: Door) -> Duration {
        match door {
            Door::Oidc | Door::Authagonal => self.access_token_lifetime,
            Door::Logintoo => self.access_token_lifetime.max(self.refresh_token_lifetime),
        }
    }
}
