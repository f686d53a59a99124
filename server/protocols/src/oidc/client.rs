//! Parses a client's form request and authenticates the client.

use std::{mem::take, sync::Arc};

use aide::OperationInput;
use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, header, request::Parts},
};
use postern_engine::{
    OutcomeExt,
    base::caller::Caller,
    policy::client::{AuthorizedClient, ClientAction, ClientRequest, Credential},
    records::apps::App,
};
use postern_web::{
    api::{
        basic_credentials,
        input::{Form, RawBody},
    },
    http,
    http::{AppState, header_text},
};
use serde_json::Value;

use super::{API, cors::CallingApp, error::Error, paths};
use crate::oauth::{error_code, requests::ClientFields};

const ASSERTION_TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

pub(super) struct Call {
    pub(super) state: Arc<AppState>,
    pub(super) caller: Caller,
    pub(super) calling_app: CallingApp,
    headers: HeaderMap,
    path: String,
}

impl OperationInput for Call {}

impl FromRequestParts<Arc<AppState>> for Call {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &Arc<AppState>) -> Result<Self, Error> {
        let headers = take(&mut parts.headers);
        let path = parts.uri.path().to_owned();
        let caller = parts.extensions.remove().unwrap_or_default();
        let calling_app = parts.extensions.get().cloned().unwrap_or_default();

        let content_type = header_text(&headers, header::CONTENT_TYPE).to_ascii_lowercase();
        if (content_type.contains("json") || content_type.starts_with("multipart/"))
            && !RawBody::of(parts).0.is_empty()
            && path != paths::USERINFO
        {
            return Err(Error::invalid_request(
                "Send the parameters as application/x-www-form-urlencoded.",
            ));
        }
        // A malformed form is reported before any other error.
        Form::<()>::of(parts).fields()?;
        Ok(Self { state: state.of_request(&parts.extensions), caller, calling_app, headers, path })
    }
}

impl Call {
    pub(super) fn authorization(&self, scheme: &str) -> Option<&str> {
        http::authorization(&self.headers, scheme)
    }

    /// Authenticates the client, and checks that it may do this.
    pub(super) async fn authorize(
        &self,
        client: &Form<ClientFields>,
        action: ClientAction<'_>,
    ) -> Result<AuthorizedClient, Error> {
        let (id, credential) = self.credential(client)?;
        let request = ClientRequest { credential, ..ClientRequest::new(API, &id, action) };
        let authorized = self.state.engine.client_policy.authorize(request).await;
        let client = authorized.map_refusal(|refusal| match error_code(&refusal) {
            "invalid_client" => self.invalid_client(refusal),
            _ => refusal.into(),
        })?;
        self.calling_app.note(client.app());
        Ok(client)
    }

    /// Checks that a token of this app may be verified just now.
    pub(super) async fn authorize_holder(&self, holder: Arc<App>) -> Result<(), Error> {
        let request = ClientRequest::for_app(API, holder, ClientAction::VerifyToken);
        self.state.engine.client_policy.authorize(request).await?;
        Ok(())
    }

    fn invalid_client(&self, description: impl ToString) -> Error {
        let error = Error::new("invalid_client", description);
        if self.authorization("Basic").is_some() { error.challenging("Basic") } else { error }
    }

    fn credential(&self, client: &Form<ClientFields>) -> Result<(String, Credential), Error> {
        let ClientFields { client_id, client_secret, client_assertion_type, client_assertion } =
            client.read()?;
        let (named, credential) =
            match (self.authorization("Basic"), client_secret, client_assertion) {
                (None, None, None) => (None, Credential::None),
                (None, Some(secret), None) => (None, Credential::Secret(vec![secret.into()])),
                (Some(basic), None, None) => {
                    let decoded =
                        basic_credentials(basic).map(|(id, credential)| (Some(id), credential));
                    decoded.ok_or_else(|| {
                        self.invalid_client(
                            "Basic credentials must be client_id:client_secret in base64.",
                        )
                    })?
                }
                (None, None, Some(jwt))
                    if client_assertion_type.as_deref() == Some(ASSERTION_TYPE) =>
                {
                    self.assertion(jwt)
                }
                (None, None, Some(_)) => {
                    return Err(Error::invalid_request(format!(
                        "client_assertion_type must be {ASSERTION_TYPE}."
                    )));
                }
                _ => {
                    return Err(Error::invalid_request(
                        "Use only one of Basic authentication, client_secret and client_assertion.",
                    ));
                }
            };
        match (client_id, named) {
            (Some(one), Some(other)) if one != other => {
                Err(self.invalid_client("client_id differs from the one in the credentials."))
            }
            (one, other) => Ok((
                one.or(other).ok_or_else(|| self.invalid_client("client_id is required."))?,
                credential,
            )),
        }
    }

    /// Reads a client assertion. Its unverified `sub` only selects whose keys to try; the engine
    /// checks it after verifying the signature.
    fn assertion(&self, jwt: String) -> (Option<String>, Credential) {
        let claims =
            jsonwebtoken::dangerous::insecure_decode::<Value>(&jwt).ok().map(|token| token.claims);
        let issuer = self.state.engine.directory.issuer();
        let mut audiences =
            ["", paths::TOKEN, &self.path].map(|path| format!("{issuer}{path}")).to_vec();
        audiences.dedup();
        (
            claims.and_then(|claims| Some(claims["sub"].as_str()?.to_owned())),
            Credential::Assertion { jwt: jwt.into(), audiences },
        )
    }
}
