//! Apps: the OAuth clients that send their users here.

mod credentials;
mod door;
mod pause;
pub mod redirect;
mod registry;
mod scopes;
mod settings;
mod stored;

use std::{collections::HashSet, time::Duration};

use postern_models::{Brand, Invalid, Method};
use serde::{Deserialize, Serialize};

pub(crate) use credentials::{CLOCK_TOLERANCE, verify_with};
pub use credentials::{ClientKeys, ClientRefusal, Credential, Credentials};
pub use door::Door;
pub use pause::{Pause, Paused};
pub(crate) use registry::Apps;
pub use scopes::ScopeRefusal;
pub use settings::{AppReader, SettingValues};
pub(crate) use settings::{SECRET, provider_names};

use crate::{directory, enrollment::EnrollmentPolicy, keys::Algorithm};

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
pub(crate) const OFFLINE_ACCESS: &str = "offline_access";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct App {
    pub id: String,
    /// Names it within its organization.
    pub slug: String,
    /// The id of the app whose own users it has: its own, or for a built-in app the one that it serves.
    pub directory: Option<String>,
    pub brand: Brand,
    /// Otherwise its organization's counts.
    pub has_own_color: bool,
    pub doors: Vec<Door>,
    pub grants: Vec<GrantType>,
    /// The first is the one that the sign-in page starts with.
    pub methods: Vec<Method>,
    /// The providers that it offers: by their names in the settings, and by their ids in the catalog.
    pub providers: Vec<String>,
    /// The slug of its owner.
    pub organization: Option<String>,
    /// The slug of the organization whose SMTP server may carry its mail.
    #[serde(skip)]
    pub mailed_by: Option<String>,
    #[serde(skip)]
    pub pause: Option<Pause>,
    /// The keys that the settings file has for it.
    pub written_keys: Vec<String>,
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
    /// Where these four are unset, each door has its own default.
    pub code_lifetime: Option<Duration>,
    pub access_token_lifetime: Option<Duration>,
    pub refresh_token_lifetime: Option<Duration>,
    pub extend_refresh_token: Option<bool>,
    pub refresh_grace: Duration,
}

impl App {
    pub const ACCOUNT_ID: &str = "account";

    /// An app with the default settings, at no door and with no redirect URI.
    pub fn new(id: &str, name: &str) -> Self {
        Self {
            id: id.to_owned(),
            slug: id.to_owned(),
            directory: None,
            mailed_by: None,
            pause: None,
            written_keys: Vec::new(),
            brand: Brand::named(name),
            has_own_color: false,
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
            code_lifetime: None,
            access_token_lifetime: None,
            refresh_token_lifetime: None,
            extend_refresh_token: None,
            refresh_grace: Duration::ZERO,
        }
    }

    /// The built-in app of the shared directory, with this one's name and redirect URIs.
    pub(crate) fn serving(&self, apps: &[Self]) -> Self {
        let sharing: Vec<_> = apps.iter().filter(|app| app.directory.is_none()).collect();
        Self {
            redirect_uris: self.redirect_uris.clone(),
            ..Self::account_for(Self::ACCOUNT_ID, &self.brand.name, &sharing)
        }
    }

    /// The built-in app of this one's own directory, if it has one.
    pub(crate) fn own_account(&self) -> Option<Self> {
        Some(Self {
            directory: Some(self.directory.clone()?),
            brand: self.brand.clone(),
            has_own_color: self.has_own_color,
            organization: self.organization.clone(),
            ..Self::account_for(&account_id(self.directory.as_deref()), "", &[self])
        })
    }

    /// It allows each method that one of `apps` does, in their order.
    fn account_for(id: &str, name: &str, apps: &[&Self]) -> Self {
        let mut methods = Vec::new();
        for method in apps.iter().flat_map(|app| &app.methods) {
            if !methods.contains(method) {
                methods.push(*method);
            }
        }
        let mut providers: Vec<_> = apps.iter().flat_map(|app| app.providers.clone()).collect();
        let mut seen = HashSet::new();
        providers.retain(|id| seen.insert(id.clone()));
        // Only that API has calls which name no app and still end with tokens.
        let doors = Vec::from_iter(
            apps.iter().any(|app| app.doors.contains(&Door::Authos)).then_some(Door::Authos),
        );
        let takes_strangers =
            apps.iter().any(|app| app.has_users() && app.enrollment != EnrollmentPolicy::Invite);
        let enrollment =
            if takes_strangers { EnrollmentPolicy::Open } else { EnrollmentPolicy::Invite };
        Self { doors, methods, providers, enrollment, ..Self::new(id, name) }
    }

    pub fn is_account(&self) -> bool {
        self.id.split(':').next() == Some(Self::ACCOUNT_ID)
    }

    pub(crate) fn directory_id(&self) -> String {
        directory::id_of(self.directory.as_deref())
    }

    /// Butterbase calls a mailed code a magic link.
    pub fn takes(&self, method: Method, door: Door) -> bool {
        self.methods.contains(&method)
            || (door == Door::Butterbase
                && method == Method::EmailCode
                && self.methods.contains(&Method::MagicLink))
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

    pub fn may_use(&self, grant: GrantType) -> bool {
        self.grants.contains(&grant)
    }

    /// Without credentials, only PKCE ties a code to whoever asked for it.
    pub fn needs_pkce(&self) -> bool {
        self.credentials.is_public()
    }

    pub fn may_introspect(&self) -> bool {
        !self.credentials.is_public()
    }

    /// A token is the business of the app that holds it, and of the API that it is meant for.
    pub fn may_know_of(&self, holder: &Self, audience: &str) -> bool {
        holder.id == self.id || self.audience.as_deref() == Some(audience)
    }
}

/// RFC 6749, 3.3.
pub fn is_scope(text: &str) -> bool {
    !text.is_empty()
        && text.bytes().all(|byte| byte.is_ascii_graphic() && !br#""\"#.contains(&byte))
}

/// Of an app or a provider.
pub fn parse_id(text: &str) -> Result<String, Invalid> {
    let fits = (1..=64).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    fits.then(|| text.to_owned())
        .ok_or(Invalid("must be 1 to 64 characters from A-Z, a-z, 0-9, _ and -"))
}

/// Of a directory's built-in app. No other app's id can have a colon.
pub(crate) fn account_id(directory_owner: Option<&str>) -> String {
    directory_owner
        .map_or_else(|| App::ACCOUNT_ID.to_owned(), |owner| format!("{}:{owner}", App::ACCOUNT_ID))
}
