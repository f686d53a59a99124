//! Apps: the OAuth clients that send their users here.

mod credentials;
mod lifetimes;
mod profile;
mod scopes;
mod set;
mod settings;

use std::{collections::HashSet, fmt::Debug, time::Duration};

pub(crate) use credentials::{CLOCK_TOLERANCE, verify_with};
pub use credentials::{ClientKeys, Credentials};
use postern_models::{Brand, Invalid, Method};
pub use profile::{AccessTokenFormat, Api, OIDC, Profiles, ProtocolProfile, RefreshTokenFormat};
pub use scopes::ScopeRefusal;
use serde::{Deserialize, Serialize};
pub(crate) use set::AppSet;
pub(crate) use settings::SECRET;
pub use settings::{AppReader, AppSettings, SettingValues, format_duration};

use crate::base::{
    clock::Timestamp, directory::directory_id_of, ids::AppId, redirect, signing_key::Algorithm,
};

/// An OAuth grant type that an app may use to get tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GrantType {
    AuthorizationCode,
    RefreshToken,
    DeviceCode,
    ClientCredentials,
}

/// Which users an app asks for a second factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MfaPolicy {
    /// Nobody, unless their sign-in looks risky.
    Disabled,
    /// Users who have turned MFA on.
    Enabled,
    /// All users. A user who has no second factor sets one up while signing in.
    Required,
}

/// The scopes that are about the user. Every app may ask for them.
pub const USER_SCOPES: [&str; 4] = ["openid", "profile", "email", OFFLINE_ACCESS];
pub(crate) const OFFLINE_ACCESS: &str = "offline_access";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct App {
    pub id: AppId,
    /// Identifies the app within its organization.
    pub slug: String,
    /// The id of the app that owns this app's directory, or `None` for the default directory. This
    /// is the app's own id, except for a built-in app.
    pub directory: Option<String>,
    pub brand: Brand,
    /// Whether the app sets its own color. If not, the organization's color is used.
    pub has_own_color: bool,
    #[serde(rename = "doors")]
    pub apis: Vec<String>,
    pub grants: Vec<GrantType>,
    /// The allowed sign-in methods. The sign-in page offers the first by default.
    pub methods: Vec<Method>,
    /// The identity providers that the app offers. These are names in the stored settings, and are
    /// resolved to ids in the catalog.
    pub providers: Vec<String>,
    /// The slug of the organization that owns the app.
    pub organization: Option<String>,
    /// The slug of the organization whose SMTP server may send the app's mail.
    #[serde(skip)]
    pub mailed_by: Option<String>,
    #[serde(skip)]
    pub pause: Option<Pause>,
    /// The names of the app's settings that are set in the settings file.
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
    /// The app's custom scopes, in addition to [`USER_SCOPES`].
    pub scopes: Vec<String>,
    pub asks_consent: bool,
    pub signing_algorithm: Algorithm,
    pub audience: Option<String>,
    pub mail_subject: Option<String>,
    pub code_length: u8,
    pub code_attempts: u8,
    /// For this setting and the next three, `None` means the default of the API in use.
    pub code_lifetime: Option<Duration>,
    pub access_token_lifetime: Option<Duration>,
    pub refresh_token_lifetime: Option<Duration>,
    pub extend_refresh_token: Option<bool>,
    pub refresh_grace: Duration,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pause {
    pub at: Timestamp,
    pub reason: Option<String>,
}

/// Decides whether a user who is new to an app is enrolled at once, needs approval or needs an
/// invite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EnrollmentPolicy {
    Open,
    Approval,
    Invite,
}

impl App {
    pub const ACCOUNT_ID: &str = "account";

    /// Creates an app with the default settings, no APIs and no redirect URIs.
    pub fn new(id: &str, name: &str) -> Self {
        Self {
            id: AppId::new(id),
            slug: id.to_owned(),
            directory: None,
            mailed_by: None,
            pause: None,
            written_keys: Vec::new(),
            brand: Brand::named(name),
            has_own_color: false,
            apis: Vec::new(),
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

    /// Builds the default directory's built-in app from `apps`, keeping the name and redirect URIs
    /// of `self`.
    pub(crate) fn serving(&self, apps: &[Self], profiles: Profiles) -> Self {
        let sharing: Vec<_> = apps.iter().filter(|app| app.directory.is_none()).collect();
        Self {
            redirect_uris: self.redirect_uris.clone(),
            ..Self::account_for(Self::ACCOUNT_ID, &self.brand.name, &sharing, profiles)
        }
    }

    /// Builds the built-in app for this app's own directory. Returns `None` if the app uses the
    /// default directory.
    pub(crate) fn own_account(&self, profiles: Profiles) -> Option<Self> {
        Some(Self {
            directory: Some(self.directory.clone()?),
            brand: self.brand.clone(),
            has_own_color: self.has_own_color,
            organization: self.organization.clone(),
            ..Self::account_for(&account_id(self.directory.as_deref()), "", &[self], profiles)
        })
    }

    /// Builds a built-in app that allows every sign-in method and provider that any of `apps`
    /// allows, in their order.
    fn account_for(id: &str, name: &str, apps: &[&Self], profiles: Profiles) -> Self {
        let mut methods = Vec::new();
        for method in apps.iter().flat_map(|app| &app.methods) {
            if !methods.contains(method) {
                methods.push(*method);
            }
        }
        let mut providers: Vec<_> = apps.iter().flat_map(|app| app.providers.clone()).collect();
        let mut seen = HashSet::new();
        providers.retain(|id| seen.insert(id.clone()));
        let is_served =
            |api: &&Api| api.serves_account_app && apps.iter().any(|app| app.lists(api));
        let apis = profiles.0.iter().filter(is_served).map(|api| api.name.to_owned()).collect();
        let allows_registration =
            apps.iter().any(|app| app.has_users() && app.enrollment != EnrollmentPolicy::Invite);
        let enrollment =
            if allows_registration { EnrollmentPolicy::Open } else { EnrollmentPolicy::Invite };
        Self { apis, methods, providers, enrollment, ..Self::new(id, name) }
    }

    pub fn lists(&self, api: Api) -> bool {
        self.apis.iter().any(|name| name == api.name)
    }

    pub fn is_account(&self) -> bool {
        self.id.split(':').next() == Some(Self::ACCOUNT_ID)
    }

    pub(crate) fn directory_id(&self) -> String {
        directory_id_of(self.directory.as_deref())
    }

    /// Whether the app allows `method` through this API. Some APIs call a mailed code a magic link,
    /// so there either setting allows codes.
    pub fn takes(&self, method: Method, api: Api) -> bool {
        self.methods.contains(&method)
            || (api.treats_code_as_magic_link
                && method == Method::EmailCode
                && self.methods.contains(&Method::MagicLink))
    }

    /// Whether users can sign in to the app, which needs a grant type other than client
    /// credentials.
    pub(crate) fn has_users(&self) -> bool {
        self.grants.iter().any(|grant| *grant != GrantType::ClientCredentials)
    }

    pub fn redirects_to(&self, uri: &str) -> bool {
        redirect::is_among(&self.redirect_uris, uri)
    }

    pub fn returns_after_logout_to(&self, uri: &str) -> bool {
        redirect::is_among(&self.post_logout_redirect_uris, uri)
    }

    /// Whether `origin` is the origin of one of the app's redirect URIs, or is listed in its
    /// `origins`.
    pub fn runs_on(&self, origin: &str) -> bool {
        let of_redirects =
            self.redirect_uris.iter().filter_map(|uri| redirect::parse_secure(uri).ok());
        let of_redirects: Vec<_> =
            of_redirects.map(|url| url.origin().ascii_serialization()).collect();
        redirect::is_among(&of_redirects, origin) || redirect::is_among(&self.origins, origin)
    }

    /// Returns the audience of the app's OpenID Connect access tokens.
    pub fn resource(&self) -> &str {
        self.audience.as_deref().unwrap_or(&self.id)
    }

    pub fn may_use(&self, grant: GrantType) -> bool {
        self.grants.contains(&grant)
    }

    /// Whether this app may learn about a token: it is either the token's client or the resource
    /// server in its audience.
    pub fn may_inspect_token(&self, holder: &Self, audience: &str) -> bool {
        holder.id == self.id || self.audience.as_deref() == Some(audience)
    }
}

/// Whether `text` is a valid scope name (RFC 6749, section 3.3).
pub fn is_scope(text: &str) -> bool {
    !text.is_empty()
        && text.bytes().all(|byte| byte.is_ascii_graphic() && !br#""\"#.contains(&byte))
}

/// Validates the id of an app or a provider.
pub fn parse_id(text: &str) -> Result<String, Invalid> {
    let fits = (1..=64).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    fits.then(|| text.to_owned())
        .ok_or(Invalid("must be 1 to 64 characters from A-Z, a-z, 0-9, _ and -"))
}

/// Returns the id of a directory's built-in app. It cannot clash with another app's id, which may
/// not contain a colon.
pub(crate) fn account_id(directory_owner: Option<&str>) -> AppId {
    AppId::new(
        directory_owner.map_or_else(
            || App::ACCOUNT_ID.to_owned(),
            |owner| format!("{}:{owner}", App::ACCOUNT_ID),
        ),
    )
}
