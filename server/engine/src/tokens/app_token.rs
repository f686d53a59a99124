//! Tokens that an app gets for itself, with no user: the client credentials grant. Issuing one
//! writes nothing.

use super::Spent;
use crate::{
    Engine, InternalError,
    ambient::Timestamp,
    apps::{Api, App, GrantType},
    enrollment::is_organization_suspended,
    keys::Signer,
};

impl Engine {
    /// Returns the signer for an authenticated app's own token, or `None` if the app may not use
    /// this grant or its organization is suspended.
    pub async fn app_token_signer(
        &self,
        api: Api,
        app: &App,
    ) -> Result<Option<Signer>, InternalError> {
        if !self.may_have_own_tokens(app).await? {
            return Ok(None);
        }
        self.signer(app, api).await.map(Some)
    }

    pub async fn is_app_token_active(
        &self,
        app: &App,
        token_id: &str,
    ) -> Result<bool, InternalError> {
        Ok(self.may_have_own_tokens(app).await?
            && !self.is_spent(Spent::AppToken, &app.id, token_id).await?)
    }

    async fn may_have_own_tokens(&self, app: &App) -> Result<bool, InternalError> {
        Ok(app.may_use(GrantType::ClientCredentials)
            && !is_organization_suspended(self.database.reader(), app).await?)
    }

    pub async fn revoke_app_token(
        &self,
        app: &App,
        token_id: &str,
        expires_at: Timestamp,
    ) -> Result<(), InternalError> {
        self.spend(self.database.writer(), Spent::AppToken, &app.id, token_id, expires_at)
            .await
            .map(drop)
    }
}
