//! What an app gets: an authorization code, then a grant with its chain of refresh tokens; or a
//! token of its own.

mod authorization_code;
mod client_token;
mod consents;
mod delivery;
mod grant;
mod issuer;
mod refresh;

use std::{fmt::Debug, sync::Arc};

pub use authorization_code::{AuthorizeRefusal, CodeExchange};
pub use consents::Consents;
pub use delivery::Delivered;
pub use grant::ActiveGrant;
pub(crate) use grant::NewGrant;
pub use issuer::{AccessToken, TokenIssuer, UserTokens};

use crate::{
    base::{
        clock::Clock,
        events::Events,
        random::Random,
        spent_tokens::SpentTokens,
        storage::{Database, SharedReads},
        vault::Vault,
    },
    policy::{
        access::{AccessDenial, AccessPolicy},
        client::ClientPolicy,
    },
    records::{
        catalog::Apps,
        grants::{GrantWithUser, Grants},
    },
};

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

/// Runs the OAuth grants: authorization code, refresh token and revocation.
pub struct Tokens {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) grant_reads: SharedReads<GrantWithUser>,
    pub(crate) events: Arc<Events>,
    pub(crate) spent_tokens: Arc<SpentTokens>,
    pub(crate) apps: Arc<Apps>,
    pub(crate) grants: Arc<Grants>,
    pub(crate) client_policy: Arc<ClientPolicy>,
    pub(crate) access_policy: Arc<AccessPolicy>,
    pub(crate) token_issuer: Arc<TokenIssuer>,
}
