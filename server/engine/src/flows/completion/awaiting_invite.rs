//! Holds a provider's user who still has to enter an invite code.

use serde::{Deserialize, Serialize};

use super::LoginCompletion;
use crate::{
    base::{error::InternalError, redirect, storage::Transaction},
    flows::{
        destination::{Delivery, LoginContext, LoginResult},
        mfa::{AWAITING_INVITE_LIFETIME, Holder},
    },
    records::authentication::Authentication,
};

/// An upstream login that waits for an invite code. The user may have no account yet, so this is
/// kept in a sealed token.
#[derive(Serialize, Deserialize)]
pub(crate) struct AwaitingInvite {
    pub(crate) delivery: Delivery,
    #[serde(rename = "proof")]
    pub(crate) authentication: Authentication,
    pub(crate) language: String,
    /// The id of the placeholder pending login. Set if the user has an account.
    #[serde(rename = "place_id")]
    pub(crate) placeholder_id: Option<String>,
}

impl LoginCompletion {
    /// Suspends the login until an invite is given. The returned redirect carries the token that
    /// `resume_with_invite` takes.
    pub(super) async fn await_invite(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        delivery: &Delivery,
        authentication: Authentication,
    ) -> Result<LoginResult, InternalError> {
        let placeholder_id =
            match self.users.account_at(transaction, &authentication.address).await? {
                Some(account) => Some(
                    self.pending_logins
                        .insert_placeholder(
                            transaction,
                            login_context,
                            account.id,
                            AWAITING_INVITE_LIFETIME,
                        )
                        .await?,
                ),
                None => None,
            };
        let waiting = AwaitingInvite {
            delivery: delivery.clone(),
            authentication,
            language: login_context.language.tag().to_owned(),
            placeholder_id,
        };
        let token = self.ceremonies.suspend_login(&Holder::app(login_context.app), &waiting)?;
        let location = redirect::with_query(
            login_context.api.handover_path.unwrap_or_default(),
            [("oauth_token", token.as_str()), ("app_id", &login_context.app.id)],
        );
        Ok(LoginResult::Complete {
            location: location.into(),
            session: None,
            device: None,
            code: None,
        })
    }
}
