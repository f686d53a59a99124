use postern_models::{Method, factors::Factor};

use crate::{
    Engine, InternalError,
    apps::App,
    factors::factors_of,
    providers::identities_of,
    storage::{Transaction, entities::user},
};

/// A removal was refused because it would leave the user with no way to sign in.
pub struct LastSignInMethod;

impl Engine {
    /// Whether the account, with the transaction's changes so far, still has a first factor that
    /// `app` accepts.
    pub(crate) async fn has_sign_in_method(
        &self,
        transaction: &Transaction,
        app: &App,
        account: &user::Model,
    ) -> Result<bool, InternalError> {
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
