//! The state between the two requests of a factor setup or a passkey sign-in. The client holds it
//! as an encrypted token, so showing a page writes nothing to the database. A row is written only
//! when the token is used.

use std::{sync::Arc, time::Duration};

use base64::{Engine as _, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    base::{
        clock::{Clock, Timestamp},
        error::InternalError,
        ids::UserId,
        random::Random,
        secrets::{Secret, base64url},
        spent_tokens::{Spent, SpentTokens},
        storage::Transaction,
        vault::Vault,
    },
    flows::owner::AccountOwner,
    records::apps::App,
};

/// The browser, session or pending login that a state token is bound to, and its user if known.
pub struct Holder {
    pub(crate) key: String,
    pub(crate) user_id: Option<UserId>,
}

impl AccountOwner {
    pub fn holder(&self) -> Holder {
        Holder { key: self.credential.id().to_owned(), user_id: Some(self.user.id.clone()) }
    }
}

impl Holder {
    /// Binds to a user id alone, for APIs that identify the user before authentication.
    pub fn named(user_id: &UserId) -> Self {
        Self { key: format!("user {user_id}"), user_id: Some(user_id.to_owned()) }
    }

    pub(crate) fn app(app: &App) -> Self {
        Self { key: format!("app {}", app.id), user_id: None }
    }

    pub fn browser(cookie: &Secret) -> Self {
        Self { key: cookie.hash(), user_id: None }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Purpose {
    TotpSetup,
    Registration,
    Assertion,
    AwaitingInvite,
}

impl Purpose {
    fn label(self, holder: &Holder) -> String {
        let name = match self {
            Self::TotpSetup => "totp setup",
            Self::Registration => "passkey registration",
            Self::Assertion => "passkey assertion",
            Self::AwaitingInvite => "parked sign-in",
        };
        format!("{name} of {}", holder.key)
    }

    fn lifetime(self) -> Duration {
        match self {
            // Long enough to install an authenticator app.
            Self::TotpSetup => Duration::from_mins(15),
            Self::AwaitingInvite => AWAITING_INVITE_LIFETIME,
            Self::Registration | Self::Assertion => Duration::from_mins(5),
        }
    }
}

/// Seals and spends the state of a ceremony.
pub(crate) struct Ceremonies {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) vault: Vault,
    pub(crate) spent_tokens: Arc<SpentTokens>,
}

impl Ceremonies {
    pub(crate) fn suspend_login(
        &self,
        holder: &Holder,
        state: &impl Serialize,
    ) -> Result<String, InternalError> {
        self.seal_state(Purpose::AwaitingInvite, holder, state)
    }

    pub(crate) async fn resume_login<T: DeserializeOwned>(
        &self,
        transaction: &Transaction,
        holder: &Holder,
        token: &str,
    ) -> Result<Option<T>, InternalError> {
        self.spend_state(transaction, Purpose::AwaitingInvite, holder, token).await
    }

    pub(super) fn seal_state(
        &self,
        purpose: Purpose,
        holder: &Holder,
        state: &impl Serialize,
    ) -> Result<String, InternalError> {
        let dated = (self.clock.now() + purpose.lifetime(), state);
        self.vault.seal(&self.random, &purpose.label(holder), &dated).map(base64url)
    }

    pub(super) fn open_state<T: DeserializeOwned>(
        &self,
        purpose: Purpose,
        holder: &Holder,
        token: &str,
    ) -> Option<T> {
        let sealed = BASE64_URL_SAFE_NO_PAD.decode(token).ok()?;
        let (expires_at, state): (Timestamp, T) =
            self.vault.open(&purpose.label(holder), &sealed)?;
        (self.clock.now() < expires_at).then_some(state)
    }

    /// Decrypts a state token and marks it as used. Returns `None` if it is invalid, expired or
    /// already used.
    pub(super) async fn spend_state<T: DeserializeOwned>(
        &self,
        transaction: &Transaction,
        purpose: Purpose,
        holder: &Holder,
        token: &str,
    ) -> Result<Option<T>, InternalError> {
        let Some(state) = self.open_state(purpose, holder, token) else { return Ok(None) };
        let until = self.clock.now() + purpose.lifetime();
        Ok(self
            .spent_tokens
            .spend(transaction, Spent::Ceremony, App::ACCOUNT_ID, token, until)
            .await?
            .then_some(state))
    }
}

pub(crate) const AWAITING_INVITE_LIFETIME: Duration = Duration::from_mins(10);
