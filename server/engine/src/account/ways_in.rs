use postern_models::{Method, factors::Factor};

use crate::{
    Engine, Fault,
    apps::App,
    factors::factors_of,
    providers::identities_of,
    storage::{Transaction, entities::user},
};

/// It was kept, because the owner could not have signed in again without it.
pub struct LastWayIn;

impl Engine {
    /// Whether the account, as the transaction has left it, still has a first proof that `app` takes.
    pub(crate) async fn has_way_in(
        &self,
        transaction: &Transaction,
        app: &App,
        account: &user::Model,
    ) -> Result<bool, Fault> {
        let identities = identities_of(transaction, &account.id).await?;
        if let Some(forced) = self.forced_provider(&account.email) {
            return Ok(identities.iter().any(|identity| identity.provider_id == forced.id));
        }
        let has_passkey =
            !factors_of(transaction, &account.id, Some(Factor::Passkey)).await?.is_empty();
        let works = |method: &Method| match method {
            Method::Password => account.password_hash.is_some(),
            Method::Passkey => has_passkey,
            _ => method.is_by_mail(),
        };
        Ok(app.methods.iter().any(works)
            || identities.iter().any(|identity| app.providers.contains(&identity.provider_id)))
    }
}
