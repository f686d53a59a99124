//! Signs every token. Nothing else in the server can.
//!
//! A user's tokens need an [`AuthorizedClient`] and an [`Authenticated`] user; a client's own token
//! needs only the first. The issuer writes the registered claims, and an adapter adds those of its
//! contract.

use std::{sync::Arc, time::Duration};

use serde::Serialize;
use serde_json::{Map, Value};

use super::grant::ActiveGrant;
use crate::{
    base::{
        clock::{Clock, Timestamp},
        directory::Directory,
        error::InternalError,
        ids::GrantId,
        random::Random,
        secrets::Secret,
        signing_key::{SigningKey, TokenType},
        storage::entities::grant,
    },
    policy::{access::Authenticated, client::AuthorizedClient},
    records::{
        apps::{AccessTokenFormat, Api, App, GrantType},
        catalog::Catalog,
        grants::{Access, RefreshToken},
    },
};

/// The claims of an access token.
#[derive(Serialize)]
struct AccessTokenClaims<'a, T> {
    iss: &'a str,
    sub: &'a str,
    iat: i64,
    exp: i64,
    jti: String,
    /// Lets introspection find the grant. Access tokens themselves are not stored.
    #[serde(skip_serializing_if = "Option::is_none")]
    grant_id: Option<&'a GrantId>,
    #[serde(flatten)]
    extra: &'a T,
}

pub struct AccessToken {
    pub jwt: String,
    /// In seconds since 1970.
    pub expires_at: i64,
    /// In seconds.
    pub expires_in: i64,
}

struct Signer {
    key: Arc<SigningKey>,
    api: Api,
    directory: Arc<Directory>,
    random: Random,
    issued_at: Timestamp,
}

impl Signer {
    #[expect(clippy::disallowed_methods, reason = "the one place that signs a token")]
    fn sign(&self, kind: TokenType, claims: &impl Serialize) -> Result<String, InternalError> {
        self.key.sign(kind, claims)
    }

    fn access_token(
        &self,
        subject: &str,
        expires_at: Timestamp,
        grant_id: Option<&GrantId>,
        extra: &impl Serialize,
    ) -> Result<AccessToken, InternalError> {
        let (kind, jti) = match self.api.access_token_format {
            AccessTokenFormat::Rfc9068 => (TokenType::AccessToken, self.random.uuid()),
            AccessTokenFormat::PlainJwt => (TokenType::Jwt, self.random.uuid()),
            AccessTokenFormat::SelfContained => {
                (TokenType::Jwt, Secret::generate(&self.random).expose().to_owned())
            }
        };
        let (iat, exp) = (self.issued_at.seconds(), expires_at.seconds());
        let claims = AccessTokenClaims {
            iss: self.directory.issuer(),
            sub: subject,
            iat,
            exp,
            jti,
            grant_id,
            extra,
        };
        Ok(AccessToken { jwt: self.sign(kind, &claims)?, expires_at: exp, expires_in: exp - iat })
    }
}

/// The permission to sign one set of a user's tokens, with the facts for their claims.
pub struct UserTokens {
    signer: Signer,
    app: Arc<App>,
    grant: ActiveGrant,
    refresh_token: RefreshToken,
    access_lifetime: Duration,
}

impl UserTokens {
    pub fn app(&self) -> &Arc<App> {
        &self.app
    }

    pub fn grant(&self) -> &ActiveGrant {
        &self.grant
    }

    pub fn into_grant(self) -> ActiveGrant {
        self.grant
    }

    pub fn key_id(&self) -> &str {
        &self.signer.key.jwk.kid
    }

    pub fn shorten_access_lifetime(&mut self, lifetime: Duration) {
        self.access_lifetime = self.access_lifetime.min(lifetime);
    }

    pub fn access_token(&self, extra: &impl Serialize) -> Result<AccessToken, InternalError> {
        let grant_id = self.names_grant().then_some(&self.grant.id);
        self.signer.access_token(self.subject(), self.access_expiry(), grant_id, extra)
    }

    /// An OpenID Connect ID token, which expires with the access token.
    pub fn id_token(&self, mut claims: Map<String, Value>) -> Result<String, InternalError> {
        claims.insert("aud".to_owned(), self.app.id.as_str().into());
        self.sign_jwt(claims, self.signer.issued_at, self.access_expiry())
    }

    /// The refresh token as opaque text, in the API's format.
    pub fn refresh_token(&self) -> String {
        self.refresh_token.encode(self.signer.api)
    }

    /// The refresh token as a JWT, which expires with the grant. Its `jti` is the secret, and the
    /// claim named `handle_claim` is the handle.
    pub fn refresh_jwt(
        &self,
        handle_claim: &str,
        mut claims: Map<String, Value>,
    ) -> Result<String, InternalError> {
        claims.insert("jti".to_owned(), self.refresh_token.secret.expose().into());
        claims.insert(handle_claim.to_owned(), self.refresh_token.handle.expose().into());
        self.sign_jwt(claims, self.grant.refreshed_at, self.grant.expires_at)
    }

    fn sign_jwt(
        &self,
        mut claims: Map<String, Value>,
        issued_at: Timestamp,
        expires_at: Timestamp,
    ) -> Result<String, InternalError> {
        claims.insert("iss".to_owned(), self.signer.directory.issuer().into());
        claims.insert("sub".to_owned(), self.subject().into());
        claims.insert("iat".to_owned(), issued_at.seconds().into());
        claims.insert("exp".to_owned(), expires_at.seconds().into());
        self.signer.sign(TokenType::Jwt, &claims)
    }

    fn subject(&self) -> &str {
        match self.signer.api.subject_is_folded_email {
            true => self.grant.authentication.address.folded(),
            false => &self.grant.user.id,
        }
    }

    fn names_grant(&self) -> bool {
        self.signer.api.access_token_format != AccessTokenFormat::SelfContained
    }

    /// A token that names its grant ends with it, since introspection would then call it inactive.
    fn access_expiry(&self) -> Timestamp {
        let expiry = self.signer.issued_at + self.access_lifetime;
        if self.names_grant() { expiry.min(self.grant.expires_at) } else { expiry }
    }
}

/// Signs tokens. Clippy refuses any other use of the private keys.
pub struct TokenIssuer {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) directory: Arc<Directory>,
    pub(crate) catalog: Arc<Catalog>,
}

impl TokenIssuer {
    /// Signs a token for the client itself: the client credentials grant. It writes nothing.
    pub fn issue_to_client(
        &self,
        client: &AuthorizedClient,
        extra: &impl Serialize,
    ) -> Result<AccessToken, InternalError> {
        let signer = self.signer(client, GrantType::ClientCredentials)?;
        let expires_at = signer.issued_at + client.app().access_lifetime_at(client.api());
        signer.access_token(&client.app().id, expires_at, None, extra)
    }

    /// Call it before the grant is committed, so that a failure stores nothing.
    pub(super) fn issue_to_user(
        &self,
        client: &AuthorizedClient,
        grant_type: GrantType,
        user: Authenticated<'_>,
        row: grant::Model,
        access: Access,
        refresh_token: RefreshToken,
    ) -> Result<UserTokens, InternalError> {
        Ok(UserTokens {
            signer: self.signer(client, grant_type)?,
            app: client.app().clone(),
            grant: ActiveGrant::new(user, row, access),
            refresh_token,
            access_lifetime: client.app().access_lifetime_at(client.api()),
        })
    }

    fn signer(
        &self,
        client: &AuthorizedClient,
        grant_type: GrantType,
    ) -> Result<Signer, InternalError> {
        if !client.is_for(grant_type) {
            return Err(InternalError::Unexpected(
                "the client was authorized for another grant type".into(),
            ));
        }
        let now = self.clock.now();
        let algorithm = client.app().algorithm_at(client.api());
        let key = self.catalog.cached().keys.of(&self.directory.id).signing(algorithm, now);
        Ok(Signer {
            key: key.ok_or_else(|| InternalError::Unexpected("there is no signing key".into()))?,
            api: client.api(),
            directory: self.directory.clone(),
            random: self.random.clone(),
            issued_at: now,
        })
    }
}
