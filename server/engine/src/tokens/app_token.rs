//! Tokens that an app gets for itself, with no user: the client credentials grant. Issuing one
//! writes nothing.

use super::Spent;
use crate::{
    Engine, Fault,
    ambient::Timestamp,
    apps::{App, Door, GrantType},
    enrollment::is_organization_suspended,
    keys::Signer,
};

impl Engine {
    /// For an app that has authenticated. Nothing if it lacks the grant, or its organization is suspended.
    pub async fn app_token_signer(&self, door: Door, app: &App) -> Result<Option<Signer>, Fault> {
        if !self.may_have_own_tokens(app).await? {
            return Ok(None);
        }
        self.signer(app, door).await.map(Some)
    }

    pub async fn is_app_token_active(&self, app: &App, token_id: &str) -> Result<bool, Fault> {
        Ok(self.may_have_own_tokens(app).await?
            && !self.is_spent(Spent::AppToken, &app.id, token_id).await?)
    }

    async fn may_have_own_tokens(&self, app: &App) -> Result<bool, Fault> {
        Ok(app.may_use(GrantType::ClientCredentials)
            && !is_organization_suspended(self.database.reader(), app).await?)
    }

    pub async fn revoke_app_token(
        &self,
        app: &App,
        token_id: &str,
        expires_at: Timestamp,
    ) -> Result<(), Fault> {
        self.spend(self.database.writer(), Spent::AppToken, &app.id, token_id, expires_at)
            .await
            .map(drop)
    }
}
