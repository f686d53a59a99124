//! Tokens that an app gets for itself, with no user: the client credentials grant. Issuing one
//! writes nothing.

use super::Tokens;
use crate::{
    base::{clock::Timestamp, error::InternalError, spent_tokens::Spent},
    policy::client::AuthorizedClient,
    records::{
        apps::{App, GrantType},
        enrollments::is_organization_suspended,
    },
};

impl Tokens {
    /// A client's own token is active for as long as the client could get a new one, unless it was revoked.
    pub async fn is_client_token_active(
        &self,
        app: &App,
        token_id: &str,
    ) -> Result<bool, InternalError> {
        Ok(app.may_use(GrantType::ClientCredentials)
            && !is_organization_suspended(self.database.reader(), app).await?
            && !self.spent_tokens.is_spent(Spent::AppToken, &app.id, token_id).await?)
    }

    pub async fn revoke_client_token(
        &self,
        client: &AuthorizedClient,
        token_id: &str,
        expires_at: Timestamp,
    ) -> Result<(), InternalError> {
        self.spent_tokens
            .spend(self.database.writer(), Spent::AppToken, &client.app().id, token_id, expires_at)
            .await
            .map(drop)
    }
}
