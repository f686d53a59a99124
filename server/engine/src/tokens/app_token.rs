//! Tokens that an app gets for itself, with no user: the client credentials grant. Issuing one
//! writes nothing.

use super::Spent;
use crate::{
    Engine, Fault,
    ambient::Timestamp,
    apps::{App, Door, GrantType},
    keys::Signer,
};

impl Engine {
    /// For an app that has authenticated.
    pub async fn app_token_signer(&self, door: Door, app: &App) -> Result<Signer, Fault> {
        self.signer(app, door).await
    }

    pub async fn is_app_token_active(&self, app: &App, token_id: &str) -> Result<bool, Fault> {
        Ok(app.grants.contains(&GrantType::ClientCredentials)
            && !self.is_spent(Spent::AppToken, &app.id, token_id).await?)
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
