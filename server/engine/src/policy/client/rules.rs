//! The rules for clients, as a pure function: redirect URI, client authentication, grant type,
//! organization, sign-in method, scopes and resource, PKCE, and pause, in that order.

use std::fmt::Debug;

use postern_models::Method;

use crate::{
    base::storage::name_of,
    records::apps::{Api, App, GrantType, ScopeRefusal},
};

/// What a client wants to do.
pub enum ClientAction<'a> {
    /// Start or continue a user's sign-in, at an API that has no authorization request.
    SignIn {
        redirect_uri: Option<&'a str>,
        method: Option<Method>,
    },
    /// An authorization request (RFC 6749, 4.1.1).
    Authorize {
        redirect_uri: &'a str,
        has_code_challenge: bool,
        scope: ScopeRequest<'a>,
    },
    /// A device authorization request (RFC 8628, 3.1).
    AuthorizeDevice {
        scope: ScopeRequest<'a>,
    },
    Token {
        grant_type: GrantType,
        scope: ScopeRequest<'a>,
    },
    Revoke,
    Introspect,
    /// Someone else presents one of this client's tokens, to have it verified.
    VerifyToken,
}

#[derive(Clone, Copy, Default)]
pub struct ScopeRequest<'a> {
    /// Separated by spaces.
    pub scope: Option<&'a str>,
    pub resource: Option<&'a str>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ClientRefusal {
    /// Has the same text as a wrong credential, so that a reply does not tell which ids exist.
    #[error("The client is unknown, or its secret or signature is wrong.")]
    UnknownClient,
    #[error("The client is unknown, or its secret or signature is wrong.")]
    WrongCredential,
    #[error("This client must authenticate, with its secret or with private_key_jwt.")]
    NoCredential,
    #[error("The client_assertion {0}.")]
    Assertion(String),
    #[error("Only an app with a secret or a jwks may introspect.")]
    PublicClient,
    #[error("The redirect URI is not registered for this app.")]
    UnregisteredRedirectUri,
    #[error("This app may not use that grant. Add {} to its grants.", name_of(.0))]
    GrantNotAllowed(GrantType),
    #[error("The client's organization is suspended.")]
    OrganizationSuspended,
    #[error("The app's methods do not list {}", .0.name())]
    MethodNotAllowed(Method),
    #[error("{0}")]
    Scope(ScopeRefusal),
    #[error("code_challenge is required: use PKCE, with code_challenge_method=S256.")]
    PkceRequired,
    #[error("This app is paused.")]
    Paused,
}

/// What the rules need to know beyond the app's settings.
#[derive(Clone, Copy, Default)]
pub(super) struct ClientFacts {
    pub(super) is_authenticated: bool,
    pub(super) is_organization_suspended: bool,
}

impl ClientAction<'_> {
    /// A sign-in of which nothing more is known yet.
    pub const SIGN_IN: Self = Self::SignIn { redirect_uri: None, method: None };

    /// A token request that names no scope.
    pub fn token(grant_type: GrantType) -> Self {
        Self::Token { grant_type, scope: ScopeRequest::default() }
    }

    /// Where there is a user, the access policy checks the organization in any case.
    pub(super) fn needs_active_organization(&self, api: Api) -> bool {
        match self {
            Self::Token { grant_type, .. } => *grant_type == GrantType::ClientCredentials,
            Self::SignIn { .. } | Self::AuthorizeDevice { .. } => {
                api.refuses_suspended_organization_early
            }
            _ => false,
        }
    }

    fn needs_authentication(&self, api: Api) -> bool {
        match self {
            Self::SignIn { .. } | Self::Authorize { .. } | Self::VerifyToken => false,
            Self::Token { grant_type: GrantType::ClientCredentials, .. } | Self::Introspect => true,
            Self::Token { .. } | Self::AuthorizeDevice { .. } | Self::Revoke => {
                !api.skips_client_authentication
            }
        }
    }

    fn redirect_uri(&self) -> Option<&str> {
        match self {
            Self::SignIn { redirect_uri, .. } => *redirect_uri,
            Self::Authorize { redirect_uri, .. } => Some(redirect_uri),
            _ => None,
        }
    }

    fn grant_type(&self, api: Api) -> Option<GrantType> {
        match self {
            Self::SignIn { .. } if api.signs_in_without_tokens => None,
            Self::SignIn { .. } | Self::Authorize { .. } => Some(GrantType::AuthorizationCode),
            Self::AuthorizeDevice { .. } => Some(GrantType::DeviceCode),
            Self::Token { grant_type, .. } => Some(*grant_type),
            Self::Revoke | Self::Introspect | Self::VerifyToken => None,
        }
    }
}

/// Applies the rules, and returns the scopes to grant.
pub(super) fn check_client(
    app: &App,
    api: Api,
    action: &ClientAction<'_>,
    facts: ClientFacts,
) -> Result<Option<Vec<String>>, ClientRefusal> {
    if !app.lists(api) && !app.is_account() {
        return Err(ClientRefusal::UnknownClient);
    }
    if action.redirect_uri().is_some_and(|uri| !app.redirects_to(uri)) {
        return Err(ClientRefusal::UnregisteredRedirectUri);
    }
    let is_public = app.credentials.is_public();
    if action.needs_authentication(api) && !is_public && !facts.is_authenticated {
        return Err(ClientRefusal::NoCredential);
    }
    let missing_grant = action.grant_type(api).filter(|grant| !allows_grant(app, api, *grant));
    // The contracts report a suspension before a missing grant at a sign-in, and after it elsewhere.
    let is_sign_in = matches!(action, ClientAction::SignIn { .. });
    if facts.is_organization_suspended && (is_sign_in || missing_grant.is_none()) {
        return Err(ClientRefusal::OrganizationSuspended);
    }
    if let Some(grant_type) = missing_grant {
        return Err(ClientRefusal::GrantNotAllowed(grant_type));
    }
    let user_scopes = |request: ScopeRequest<'_>| {
        app.scopes_for_user(request.resource, request.scope).map_err(ClientRefusal::Scope)
    };
    match *action {
        ClientAction::SignIn { method: Some(method), .. } if !app.takes(method, api) => {
            Err(ClientRefusal::MethodNotAllowed(method))
        }
        ClientAction::SignIn { .. } | ClientAction::Revoke => Ok(None),
        ClientAction::Authorize { has_code_challenge, scope, .. } => {
            let scopes = user_scopes(scope)?;
            // Without client credentials, only PKCE ties a code to whoever asked for it.
            if is_public && !has_code_challenge {
                Err(ClientRefusal::PkceRequired)
            } else {
                Ok(scopes)
            }
        }
        ClientAction::Token { grant_type: GrantType::ClientCredentials, .. }
        | ClientAction::Introspect
            if is_public =>
        {
            Err(ClientRefusal::PublicClient)
        }
        ClientAction::Token { grant_type: GrantType::ClientCredentials, scope } => app
            .scopes_for_itself(scope.resource, scope.scope)
            .map(Some)
            .map_err(ClientRefusal::Scope),
        ClientAction::Token { scope, .. } | ClientAction::AuthorizeDevice { scope } => {
            user_scopes(scope)
        }
        ClientAction::Introspect | ClientAction::VerifyToken => require_running(app).map(|()| None),
    }
}

/// Applies the rules to a sign-in that is under way, as its method or its redirect URI becomes known.
pub fn check_sign_in(
    app: &App,
    api: Api,
    redirect_uri: Option<&str>,
    method: Option<Method>,
) -> Result<(), ClientRefusal> {
    let action = ClientAction::SignIn { redirect_uri, method };
    check_client(app, api, &action, ClientFacts::default()).map(drop)
}

fn allows_grant(app: &App, api: Api, grant_type: GrantType) -> bool {
    match grant_type {
        GrantType::AuthorizationCode if api.accepts_any_user_grant => app.has_users(),
        _ => app.may_use(grant_type),
    }
}

/// While an app is paused, resource servers get no answer about its tokens. Sign-in goes on.
pub(super) fn require_running(app: &App) -> Result<(), ClientRefusal> {
    if app.pause.is_some() { Err(ClientRefusal::Paused) } else { Ok(()) }
}
