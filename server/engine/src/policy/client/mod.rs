//! Client authorization: the one check of what an app may do, at every API.
//!
//! Only this module makes an [`AuthorizedClient`], and no token is issued without one. The rules
//! themselves are in `rules.rs`.

mod assertion;
mod rules;

use std::sync::Arc;

pub use rules::{ClientAction, ClientRefusal, ScopeRequest, check_sign_in};
use rules::{ClientFacts, check_client, require_running};

use crate::{
    base::{
        clock::Clock,
        directory::Directory,
        error::{Error, Outcome},
        secrets::Secret,
        spent_tokens::SpentTokens,
        storage::Database,
    },
    records::{
        apps::{Api, App, GrantType},
        catalog::Apps,
        enrollments::is_organization_suspended,
    },
};

pub struct ClientRequest<'a> {
    pub api: Api,
    pub client: ClientRef<'a>,
    pub credential: Credential,
    pub action: ClientAction<'a>,
}

pub enum Credential {
    None,
    /// The possible decodings of the secret that the client sent. Any one of them may match.
    Secret(Vec<Secret>),
    Assertion {
        jwt: Secret,
        audiences: Vec<String>,
    },
}

pub enum ClientRef<'a> {
    Id(&'a str),
    /// Found in another way, such as by its slug or through one of its tokens.
    App(Arc<App>),
}

impl<'a> ClientRequest<'a> {
    /// A request without client credentials.
    pub fn new(api: Api, client_id: &'a str, action: ClientAction<'a>) -> Self {
        Self { api, client: ClientRef::Id(client_id), credential: Credential::None, action }
    }

    /// A request without client credentials, for an app that has been found already.
    pub fn for_app(api: Api, app: Arc<App>, action: ClientAction<'a>) -> Self {
        Self { api, client: ClientRef::App(app), credential: Credential::None, action }
    }
}

/// An app that has passed the rules for one action at one API.
#[derive(Clone)]
pub struct AuthorizedClient {
    app: Arc<App>,
    api: Api,
    grant_type: Option<GrantType>,
    scopes: Option<Vec<String>>,
}

impl AuthorizedClient {
    pub fn app(&self) -> &Arc<App> {
        &self.app
    }

    pub fn api(&self) -> Api {
        self.api
    }

    /// The scopes to grant, or `None` if the request named none and there is no default.
    pub fn scopes(&self) -> Option<&[String]> {
        self.scopes.as_deref()
    }

    /// Whether it was authorized for a token request with this grant type.
    pub(crate) fn is_for(&self, grant_type: GrantType) -> bool {
        self.grant_type == Some(grant_type)
    }
}

/// Authorizes clients.
pub struct ClientPolicy {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) directory: Arc<Directory>,
    pub(crate) spent_tokens: Arc<SpentTokens>,
    pub(crate) apps: Arc<Apps>,
}

impl ClientPolicy {
    /// Finds and authenticates the client, and applies the rules to its request.
    pub async fn authorize(
        &self,
        request: ClientRequest<'_>,
    ) -> Outcome<AuthorizedClient, ClientRefusal> {
        let ClientRequest { api, client, credential, action } = request;
        let app = match client {
            ClientRef::Id(id) => self
                .apps
                .find(api, id)
                .await?
                .ok_or(Error::Refused(ClientRefusal::UnknownClient))?,
            ClientRef::App(app) => app,
        };
        let facts = ClientFacts {
            is_authenticated: self.authenticate(&app, credential).await?,
            is_organization_suspended: action.needs_active_organization(api)
                && is_organization_suspended(self.database.reader(), &app).await?,
        };
        let scopes = check_client(&app, api, &action, facts).map_err(Error::Refused)?;
        let grant_type = match action {
            ClientAction::Token { grant_type, .. } => Some(grant_type),
            _ => None,
        };
        Ok(AuthorizedClient { app, api, grant_type, scopes })
    }

    /// In an app's own directory every token is that app's, so its pause is known before a token is read.
    pub async fn require_owner_running(&self) -> Result<(), ClientRefusal> {
        let Some(id) = self.directory.owner() else { return Ok(()) };
        self.apps.app_with_own_users(id).await.map_or(Ok(()), |owner| require_running(&owner))
    }

    /// Returns false if there is no credential, and refuses a wrong one.
    async fn authenticate(
        &self,
        app: &App,
        credential: Credential,
    ) -> Outcome<bool, ClientRefusal> {
        match credential {
            Credential::None => return Ok(false),
            Credential::Secret(candidates) => {
                // Hashes are compared, so the time that it takes says nothing about the secret.
                let is_right = |secret: &Secret| app.credentials.secret_hash == Some(secret.hash());
                if !candidates.iter().any(is_right) {
                    return Err(Error::Refused(ClientRefusal::WrongCredential));
                }
            }
            Credential::Assertion { jwt, audiences } => {
                self.check_assertion(app, &jwt, &audiences).await?
            }
        }
        Ok(true)
    }
}
