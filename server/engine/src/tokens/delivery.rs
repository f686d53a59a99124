//! Logins that return tokens directly. They still produce an authorization code, which the API
//! redeems at once, or after one redirect if a hosted page took the last step.

use std::sync::Arc;

use sea_orm::EntityTrait;
use serde::{Deserialize, Serialize};

use super::{Access, AuthorizationRequest, Binding, CodeExchange, Issuance};
use crate::{
    Caller, Engine, InternalError,
    apps::{Api, App},
    enrollment::Invitation,
    secrets::Secret,
    storage::entities::authorization_code as code,
};

/// Who may sign in, in addition to the app's own rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum OpenTo {
    Anyone,
    ExistingAccounts,
    /// Operators, and the admins and owners of organizations.
    Admins,
}

/// How an API wants its tokens delivered.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delivery {
    pub access: Access,
    /// Where a browser is redirected with the tokens.
    pub redirect_uri: Option<String>,
    pub open_to: OpenTo,
    pub(crate) invite_id: Option<String>,
}

pub struct Delivered {
    pub app: Arc<App>,
    pub issuance: Issuance,
    pub redirect_uri: Option<String>,
}

impl Delivery {
    pub fn new(api: Api, redirect_uri: Option<String>) -> Self {
        Self {
            access: Access::new(api, Vec::new()),
            redirect_uri,
            open_to: OpenTo::Anyone,
            invite_id: None,
        }
    }

    pub fn invited(self, invitation: &Invitation) -> Self {
        Self { invite_id: Some(invitation.id.clone()), ..self }
    }

    pub fn request(&self) -> AuthorizationRequest {
        let binding = Binding {
            redirect_uri: self.redirect_uri.clone().unwrap_or_default(),
            code_challenge: None,
            state: None,
            nonce: None,
        };
        AuthorizationRequest { access: self.access.clone(), binding }
    }
}

impl Engine {
    /// Exchanges the code for tokens. Returns `None` if it is unknown, used or another API's, or if
    /// the access policy now denies the user.
    pub async fn redeem(
        &self,
        api: Api,
        code: Secret,
        caller: &Caller,
    ) -> Result<Option<Delivered>, InternalError> {
        let Some(row) = code::Entity::find_by_id(code.hash()).one(self.database.reader()).await?
        else {
            return Ok(None);
        };
        let Some(app) = self.app(api, &row.app_id).await? else { return Ok(None) };
        let Binding { redirect_uri, .. } = serde_json::from_str(&row.binding)?;
        let exchange =
            CodeExchange { api, app: &app, code, redirect_uri: &redirect_uri, verifier: None };
        let exchanged = self.exchange_code(exchange, caller).await?.ok();
        Ok(exchanged.map(|(issuance, _)| Delivered {
            app,
            issuance,
            redirect_uri: Some(redirect_uri).filter(|uri| !uri.is_empty()),
        }))
    }
}
