//! Where a login leads, and what it ends with.

use std::fmt::Debug;

use postern_locales::Language;
use serde::{Deserialize, Serialize};

use super::owner::ACCOUNT_PATH;
use crate::{
    base::{
        caller::Caller,
        ids::{SessionId, UserId},
        redirect,
        secrets::Secret,
    },
    policy::access::{AccessDenial, OpenTo, Step},
    records::{
        apps::{Api, App, OIDC},
        grants::{Access, AuthorizationRequest, Binding},
        identities::NewIdentity,
        invites::Invitation,
    },
};

/// What a login leads to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Destination {
    /// Straight back to the app with an authorization code, and no browser session.
    App(Box<AuthorizationRequest>),
    /// The tokens themselves, and no browser session.
    Tokens(Box<Delivery>),
    /// Verifies this sign-up's email address, and so confirms its password.
    Confirmation { user_id: UserId },
    /// Sets a new password, which is submitted with the code.
    Reset,
    /// Creates a browser session, then redirects to this path on the server.
    Session { return_url: String },
    /// Changes the signed-in account's email address to the verified one.
    NewAddress(AddressChange),
    /// Links an upstream identity to the verified email address, then continues its login.
    Claim(Box<Claim>),
    /// Resumes the pending login that waits for this code.
    Step { pending_id: String },
}

impl Destination {
    /// Returns the URL that a restarted login for this destination should end at.
    pub fn return_url(&self) -> &str {
        match self {
            Self::Session { return_url } => return_url,
            Self::NewAddress(change) => &change.return_url,
            Self::Claim(claim) => claim.onward.return_url(),
            Self::Tokens(_) => ACCOUNT_PATH,
            Self::App(_) | Self::Step { .. } | Self::Confirmation { .. } | Self::Reset => "/",
        }
    }

    /// Returns the name of the API that the login came through.
    pub fn api(&self) -> &str {
        match self {
            Self::App(request) => &request.access.api,
            Self::Tokens(delivery) => &delivery.access.api,
            _ => OIDC.name,
        }
    }

    pub fn delivery(&self) -> Option<&Delivery> {
        match self {
            Self::Tokens(delivery) => Some(delivery),
            _ => None,
        }
    }

    pub(crate) fn code_challenge(&self) -> Option<&str> {
        match self {
            Self::App(request) => request.binding.code_challenge.as_deref(),
            _ => None,
        }
    }

    /// Returns the purpose that the code is mailed for. Each purpose has its own limit on active
    /// codes.
    pub(crate) fn purpose(&self) -> &'static str {
        match self {
            Self::App(_) | Self::Session { .. } | Self::Tokens(_) => "sign_in",
            Self::Confirmation { .. } => "confirmation",
            Self::Reset => "reset",
            Self::NewAddress(_) => "address_change",
            Self::Step { .. } => "step_up",
            Self::Claim(_) => "provider_link",
        }
    }
}

/// The cookies that came with a hosted form. An API caller has none.
#[derive(Default)]
pub struct Cookies {
    pub browser: Option<Secret>,
    pub session: Option<Secret>,
    /// The browser has reported that it can create a passkey.
    pub makes_passkeys: bool,
}

/// The app, destination and request data of one login.
#[derive(Clone, Copy)]
pub struct LoginContext<'a> {
    pub app: &'a App,
    pub api: Api,
    pub destination: &'a Destination,
    pub language: Language,
    pub cookies: &'a Cookies,
    pub caller: &'a Caller,
}

#[derive(Serialize, Deserialize)]
pub enum LoginResult {
    /// The login is complete. Holds the redirect and any new cookies.
    #[serde(rename = "Arrived")]
    Complete {
        location: Secret,
        session: Option<Secret>,
        device: Option<Secret>,
        /// The code to pass to `redeem`, if the destination is tokens.
        code: Option<Secret>,
    },
    #[serde(rename = "Waits")]
    StepRequired { ticket: Secret, step: Step },
}

impl LoginResult {
    /// Builds the result for an API that returns tokens directly, from its authorization code.
    pub fn with_tokens(api: Api, code: Secret) -> Self {
        Self::Complete {
            location: handover_url(api, &code),
            session: None,
            device: None,
            code: Some(code),
        }
    }
}

pub(crate) fn handover_url(api: Api, code: &Secret) -> Secret {
    redirect::with_query(api.handover_path.unwrap_or_default(), [("code", code.expose())]).into()
}

pub(crate) type Receipt = Result<LoginResult, AccessDenial>;

/// A request to change the email address. Only a user who signed in recently can create one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddressChange {
    pub(crate) session_id: Option<SessionId>,
    pub(crate) return_url: String,
}

/// An upstream identity whose user must verify an email address with a mailed code.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    pub(crate) identity: NewIdentity,
    #[serde(rename = "trip_id")]
    pub(super) upstream_login_id: String,
    pub(crate) onward: Destination,
    pub restart: String,
}

impl Claim {
    pub fn onward(&self) -> &Destination {
        &self.onward
    }

    pub fn provider_name(&self) -> &str {
        &self.identity.provider_name
    }
}

/// How an API wants its tokens delivered.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delivery {
    pub access: Access,
    /// Where a browser is redirected with the tokens.
    pub redirect_uri: Option<String>,
    pub open_to: OpenTo,
    pub(crate) invite_id: Option<String>,
}

impl Delivery {
    pub fn new(api: Api, redirect_uri: Option<String>) -> Self {
        Self {
            access: Access::new(api, Vec::new()),
            redirect_uri,
            open_to: OpenTo::Anyone,
            invite_id: None,
        }
    }

    pub fn invited(self, invitation: &Invitation) -> Self {
        Self { invite_id: Some(invitation.id.clone()), ..self }
    }

    pub fn request(&self) -> AuthorizationRequest {
        let binding = Binding {
            redirect_uri: self.redirect_uri.clone().unwrap_or_default(),
            code_challenge: None,
            state: None,
            nonce: None,
        };
        AuthorizationRequest { access: self.access.clone(), binding }
    }
}
