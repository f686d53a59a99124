//! Logins that return tokens directly. They still produce an authorization code, which the API
//! redeems at once, or after one redirect if a hosted page took the last step.

use sea_orm::EntityTrait;

use super::{Tokens, authorization_code::CodeExchange, issuer::UserTokens};
use crate::{
    base::{
        caller::Caller,
        error::{InternalError, OutcomeExt},
        secrets::Secret,
        storage::entities::authorization_code,
    },
    policy::client::{ClientAction, ClientRequest},
    records::{
        apps::{Api, GrantType},
        grants::Binding,
    },
};

pub struct Delivered {
    pub tokens: UserTokens,
    pub redirect_uri: Option<String>,
}

impl Tokens {
    /// Exchanges the code for tokens. Returns `None` if it is unknown, used or another API's, or if
    /// the access policy now denies the user.
    pub async fn redeem(
        &self,
        api: Api,
        code: Secret,
        caller: &Caller,
    ) -> Result<Option<Delivered>, InternalError> {
        let Some(row) =
            authorization_code::Entity::find_by_id(code.hash()).one(self.database.reader()).await?
        else {
            return Ok(None);
        };
        let request =
            ClientRequest::new(api, &row.app_id, ClientAction::token(GrantType::AuthorizationCode));
        let Ok(client) = self.client_policy.authorize(request).await.catch_refusal()? else {
            return Ok(None);
        };
        let Binding { redirect_uri, .. } = serde_json::from_str(&row.binding)?;
        let exchange =
            CodeExchange { client: &client, code, redirect_uri: &redirect_uri, verifier: None };
        let exchanged = self.exchange_code(exchange, caller).await.catch_refusal()?.ok();
        Ok(exchanged.map(|(tokens, _)| Delivered {
            tokens,
            redirect_uri: Some(redirect_uri).filter(|uri| !uri.is_empty()),
        }))
    }
}
