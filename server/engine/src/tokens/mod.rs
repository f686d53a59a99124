//! What an app gets: an authorization code, then a grant with its chain of refresh tokens; or a
//! token of its own.

mod app_token;
mod authorization_code;
mod grant;
mod refresh;
mod rotations;
mod spent;
mod terms;

pub use authorization_code::{AuthorizeRefusal, CodeExchange};
pub(crate) use grant::NewGrant;
pub use grant::{ActiveGrant, Issuance};
pub(crate) use spent::Spent;
pub(crate) use terms::Terms;
pub use terms::{Access, AuthorizationRequest, Binding, Proof, USER_CLAIMS};

use crate::{login::GateRefusal, secrets::Secret};

/// The two secrets in a refresh token. How they are written down is the door's business.
pub struct RefreshToken {
    /// The same in every token of a grant, so that an old token can be told from a made-up one.
    pub handle: Secret,
    pub secret: Secret,
}

impl RefreshToken {
    /// Safe to show, as access tokens do: the handle cannot be had from it.
    pub fn grant_id(&self) -> String {
        self.handle.hash()
    }
}

#[derive(Debug)]
pub enum GrantRefusal {
    /// Unknown, expired, used, ended, or another app's.
    Invalid,
    RedirectMismatch,
    WrongVerifier,
    /// The refresh token was replaced by a newer one.
    Rotated,
    WiderScope,
    Gate(GateRefusal),
}
