//! What differs between the APIs. Each adapter declares one profile, and the engine knows an API
//! only through it.

use std::{fmt::Debug, time::Duration};

use super::App;
use crate::base::{limits::Limit, secrets::Secret};

pub type Api = &'static ProtocolProfile;

/// OAuth 2.0 and OpenID Connect, which have no exemption. The hosted pages follow it too, unless
/// another API has sent the user there.
pub const OIDC: Api = &ProtocolProfile::STANDARD;

/// The defaults of one API, and each exemption from the standard rules that its contract demands.
#[derive(Debug)]
pub struct ProtocolProfile {
    /// As in an app's `apis` setting. It is stored with codes and grants, so it never changes.
    pub name: &'static str,

    // Rules for clients.
    /// A client is known by its id alone, even if it has a secret. This never holds for the client
    /// credentials grant or for introspection.
    pub skips_client_authentication: bool,
    /// Users can sign in to an app with any grant type that has a user, not only `authorization_code`.
    pub accepts_any_user_grant: bool,
    /// A sign-in only starts a browser session, so it needs no grant type.
    pub signs_in_without_tokens: bool,
    /// Client ids are UUIDs, in either case.
    pub ignores_client_id_case: bool,
    /// The app of a suspended organization is refused before the user has authenticated.
    pub refuses_suspended_organization_early: bool,
    /// Requests that name no app get tokens for the built-in account app.
    pub serves_account_app: bool,
    /// Requests that send mail carry no CAPTCHA token.
    pub skips_captcha: bool,
    /// The rates that the contract sets for single routes. Each can be changed in the settings.
    pub rate_limits: &'static [Limit],

    // Rules for users.
    /// A sign-up gets tokens before its email address is verified.
    pub allows_unverified_email: bool,
    /// `sub` is the folded email address, so an app cannot tell apart the accounts that fold to it.
    pub subject_is_folded_email: bool,
    /// An app that lists `magic_link` also takes mailed codes.
    pub treats_code_as_magic_link: bool,
    /// An invite code is a first factor.
    pub signs_in_with_invite: bool,

    // Logins.
    /// Set if a sign-in is answered with tokens, not with an authorization code. A browser that
    /// has taken the last step on a hosted page collects them at this path.
    pub handover_path: Option<&'static str>,
    /// A page of this API that takes an `app_id`, and sends the browser to the hosted login page.
    pub login_path: Option<&'static str>,
    /// A sign-up is confirmed with a mailed code instead of a link.
    pub confirms_with_code: bool,
    /// The token in a reset or confirmation link is a UUID.
    pub has_uuid_link_tokens: bool,
    /// A wrong second factor ends the login.
    pub allows_one_mfa_attempt: bool,
    /// Callers that are not browsers get the trusted device cookie too.
    pub trusts_api_callers_devices: bool,
    pub email_code_lifetime: Duration,
    pub mfa_lifetime: Duration,
    pub device_code_lifetime: Duration,

    // Tokens.
    pub access_token_format: AccessTokenFormat,
    pub refresh_token_format: RefreshTokenFormat,
    pub access_token_lifetime: Duration,
    pub refresh_token_lifetime: Duration,
    /// Tokens are signed with RS256, whatever the app's `signing_alg`.
    pub requires_rs256: bool,
    /// Each refresh extends the grant, unless the app says otherwise.
    pub extends_refresh_token: bool,
    /// An authorization code that is exchanged twice is refused, but its grant stays.
    pub keeps_grant_on_code_reuse: bool,
    /// A reused refresh token ends all of the user's grants in the app, not only its own.
    pub revokes_all_grants_on_token_reuse: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessTokenFormat {
    /// RFC 9068, with the type `at+jwt`. It names its grant.
    Rfc9068,
    /// With the type `JWT`. It names its grant.
    PlainJwt,
    /// With the type `JWT`. It names no grant and cannot be introspected, so it may outlive its grant.
    SelfContained,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefreshTokenFormat {
    /// A handle and a secret of these lengths.
    Base64Url(usize, usize),
    /// A handle and a secret of these lengths.
    Hex(usize, usize),
    /// A version 4 UUID, whose 120 random bits hold the handle and the secret.
    Uuid,
    /// A signed JWT that holds the handle and the secret.
    Jwt,
}

impl ProtocolProfile {
    pub const STANDARD: Self = Self {
        name: "oidc",
        skips_client_authentication: false,
        accepts_any_user_grant: false,
        signs_in_without_tokens: false,
        ignores_client_id_case: false,
        refuses_suspended_organization_early: false,
        serves_account_app: false,
        skips_captcha: false,
        rate_limits: &[],
        allows_unverified_email: false,
        subject_is_folded_email: false,
        treats_code_as_magic_link: false,
        signs_in_with_invite: false,
        handover_path: None,
        login_path: None,
        confirms_with_code: false,
        has_uuid_link_tokens: false,
        allows_one_mfa_attempt: false,
        trusts_api_callers_devices: false,
        email_code_lifetime: Duration::from_mins(10),
        mfa_lifetime: Duration::from_mins(15),
        device_code_lifetime: Duration::from_mins(10),
        access_token_format: AccessTokenFormat::Rfc9068,
        refresh_token_format: RefreshTokenFormat::Base64Url(
            Secret::GENERATED_LENGTH,
            Secret::GENERATED_LENGTH,
        ),
        access_token_lifetime: Duration::from_hours(1),
        refresh_token_lifetime: Duration::from_hours(7 * 24),
        requires_rs256: false,
        extends_refresh_token: false,
        keeps_grant_on_code_reuse: false,
        revokes_all_grants_on_token_reuse: false,
    };

    pub fn returns_tokens_directly(&self) -> bool {
        self.handover_path.is_some()
    }
}

impl PartialEq for ProtocolProfile {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// The profiles of all the APIs that this server has.
#[derive(Clone, Copy)]
pub struct Profiles(pub &'static [Api]);

impl Profiles {
    /// Finds a profile by its stored name. An unknown name gets the standard rules.
    pub fn get(self, name: &str) -> Api {
        self.0.iter().copied().find(|api| api.name == name).unwrap_or(OIDC)
    }

    /// Returns the API whose login page `url` is, and the `app_id` in its query.
    pub fn login_entry(self, url: &str) -> Option<(Api, String)> {
        let (path, query) = url.split_once('?')?;
        let api = self.0.iter().find(|api| api.login_path == Some(path))?;
        let (_, id) =
            url::form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "app_id")?;
        Some((api, id.trim().to_owned()))
    }

    pub fn of(self, app: &App) -> impl Iterator<Item = Api> {
        app.apis.iter().map(move |name| self.get(name))
    }
}
