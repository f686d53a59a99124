//! What an app gets: an authorization code, then a grant with its chain of refresh tokens; or a
//! token of its own.

mod app_token;
mod authorization_code;
mod delivery;
mod grant;
mod holding;
mod refresh;
mod refresh_token;
mod rotations;
mod spent;
mod terms;

pub use authorization_code::{AuthorizeRefusal, CodeExchange};
pub use delivery::{Delivered, Delivery, OpenTo};
pub(crate) use grant::NewGrant;
pub use grant::{ActiveGrant, Issuance};
pub(crate) use holding::{GrantWithUser, Grantee};
pub use refresh_token::RefreshToken;
pub(crate) use spent::{Spent, spent_among};
pub(crate) use terms::GrantData;
pub use terms::{Access, Authentication, AuthorizationRequest, Binding, USER_CLAIMS};

use crate::login::AccessDenial;

#[derive(Debug)]
pub enum GrantRefusal {
    /// Unknown, expired, used, ended, or another app's.
    Invalid,
    RedirectMismatch,
    WrongVerifier,
    /// The refresh token was replaced by a newer one.
    Rotated,
    WiderScope,
    Denied(AccessDenial),
}
