//! The requested access and the authentication, which an authorization code and then its grant
//! store.

use std::fmt::Debug;

use serde::{Deserialize, Serialize};

use crate::{
    base::{redirect, secrets::Secret},
    records::{apps::Api, authentication::Authentication},
};

/// The claims about a user, each with the scope that discloses it.
pub const USER_CLAIMS: [(&str, &str); 4] = [
    ("email", "email"),
    ("email_verified", "email"),
    ("name", "profile"),
    ("updated_at", "profile"),
];

/// The access that an app requests.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Access {
    #[serde(rename = "door")]
    pub api: String,
    pub scopes: Vec<String>,
    /// Claims that were asked for by name.
    pub id_token_claims: Vec<String>,
    pub userinfo_claims: Vec<String>,
    pub language: Option<String>,
    pub locale: Option<String>,
    /// The slug of the organization that the user acts for, as one of its members.
    pub organization: Option<String>,
    /// The token may change the account. Set when the app was given the password, and so could do
    /// that anyway.
    pub manages_account: bool,
}

impl Access {
    pub fn new(api: Api, scopes: Vec<String>) -> Self {
        Self {
            api: api.name.to_owned(),
            scopes,
            id_token_claims: Vec::new(),
            userinfo_claims: Vec::new(),
            language: None,
            locale: None,
            organization: None,
            manages_account: false,
        }
    }

    pub fn has_scope(&self, wanted: &str) -> bool {
        self.scopes.iter().any(|scope| scope == wanted)
    }

    /// Returns the scopes that the user must consent to: the requested ones, and those of the
    /// claims requested by name.
    pub fn disclosed_scopes(&self) -> Vec<String> {
        let mut scopes = self.scopes.clone();
        for (claim, scope) in USER_CLAIMS {
            let is_named = self
                .id_token_claims
                .iter()
                .chain(&self.userinfo_claims)
                .any(|named| named == claim);
            if is_named && !scopes.iter().any(|known| known == scope) {
                scopes.push(scope.to_owned());
            }
        }
        scopes
    }
}

/// What ties an authorization code to the one request that it answers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Binding {
    pub redirect_uri: String,
    pub code_challenge: Option<String>,
    pub state: Option<String>,
    pub nonce: Option<String>,
}

/// What an app asked for when it sent the user here.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AuthorizationRequest {
    pub access: Access,
    pub binding: Binding,
}

impl AuthorizationRequest {
    pub(crate) fn callback(&self, code: &Secret, issuer: &str) -> Secret {
        let parameters = [
            ("code", Some(code.expose())),
            ("state", self.binding.state.as_deref()),
            ("iss", Some(issuer)),
            ("language", self.access.language.as_deref()),
            ("locale", self.access.locale.as_deref()),
        ];
        let present = parameters.into_iter().filter_map(|(name, value)| Some((name, value?)));
        redirect::with_query(&self.binding.redirect_uri, present).into()
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct GrantData {
    pub(crate) access: Access,
    #[serde(rename = "proof")]
    pub(crate) authentication: Authentication,
}
