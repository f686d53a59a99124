//! The authorization code grant: issuing a code, and exchanging it once.

use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::{
    GrantRefusal, Tokens, consents::is_consent_needed, grant::NewGrant, issuer::UserTokens,
};
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType},
        ids::SessionId,
        secrets::Secret,
        storage::{
            Transaction,
            entities::{authorization_code, grant},
        },
    },
    policy::{
        access::{AccessDenial, Authenticated},
        client::AuthorizedClient,
    },
    records::{
        apps::GrantType,
        grants::{AuthorizationRequest, Binding, GrantData},
        sessions::Session,
    },
};

const LIFETIME: Duration = Duration::from_secs(120);

pub enum AuthorizeRefusal {
    Denied(AccessDenial),
    ConsentNeeded,
}

pub struct CodeExchange<'a> {
    pub client: &'a AuthorizedClient,
    pub code: Secret,
    pub redirect_uri: &'a str,
    pub verifier: Option<Secret>,
}

impl Tokens {
    /// Single sign-on: an authorization code for a browser that is already signed in.
    pub async fn authorize(
        &self,
        client: &AuthorizedClient,
        session: &Session,
        request: &AuthorizationRequest,
        caller: &Caller,
    ) -> Outcome<Secret, AuthorizeRefusal> {
        let transaction = self.database.write_shared().await?;
        let authenticated = self
            .access_policy
            .decide_session(&transaction, client.app(), session, caller)
            .await
            .map_refusal(AuthorizeRefusal::Denied)?;
        if is_consent_needed(&transaction, &authenticated, &request.access).await? {
            return Err(Error::Refused(AuthorizeRefusal::ConsentNeeded));
        }
        let code =
            self.issue_code(&transaction, &authenticated, request, Some(&session.id)).await?;
        transaction.commit().await?;
        Ok(code)
    }

    pub(crate) async fn issue_code(
        &self,
        transaction: &Transaction,
        authenticated: &Authenticated<'_>,
        request: &AuthorizationRequest,
        session_id: Option<&SessionId>,
    ) -> Result<Secret, InternalError> {
        let secret = Secret::generate(&self.random);
        let row = authorization_code::Model {
            id: secret.hash(),
            app_id: authenticated.app().id.clone(),
            user_id: authenticated.user().id.clone(),
            terms: serde_json::to_string(&GrantData {
                access: request.access.clone(),
                authentication: authenticated.authentication().clone(),
            })?,
            binding: serde_json::to_string(&request.binding)?,
            session_id: session_id.cloned(),
            expires_at: self.clock.now() + LIFETIME,
        };
        authorization_code::Entity::insert(row.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        Ok(secret)
    }

    /// Turns a code into a grant. A refused exchange leaves the code for its rightful holder.
    pub async fn exchange_code(
        &self,
        exchange: CodeExchange<'_>,
        caller: &Caller,
    ) -> Outcome<(UserTokens, Binding), GrantRefusal> {
        let (client, app) = (exchange.client, exchange.client.app());
        let transaction = self.database.write_shared().await?;

        // Each refusal below drops the transaction, and so puts the code back.
        let claimed = authorization_code::Entity::delete_many()
            .filter(authorization_code::Column::Id.eq(exchange.code.hash()))
            .filter(authorization_code::Column::AppId.eq(&app.id))
            .filter(authorization_code::Column::ExpiresAt.gt(self.clock.now()))
            .exec_with_returning(&transaction)
            .await?;
        let Some(code) = claimed.into_iter().next() else {
            self.revoke_on_code_reuse(transaction, &exchange, caller).await?;
            return Err(Error::Refused(GrantRefusal::Invalid));
        };
        let (data, binding): (GrantData, _) =
            (serde_json::from_str(&code.terms)?, serde_json::from_str(&code.binding)?);
        exchange.check(&data.access.api, &binding).map_err(Error::Refused)?;
        let authenticated = self
            .access_policy
            .decide_grant(&transaction, app, &data, &code.user_id)
            .await
            .map_refusal(GrantRefusal::Denied)?;
        let grant = NewGrant {
            client,
            grant_type: GrantType::AuthorizationCode,
            authenticated,
            access: data.access,
            session_id: code.session_id,
            redemption_hash: exchange.redemption_hash(),
        };
        Ok((self.commit_grant(transaction, grant, caller).await?, binding))
    }

    /// Revokes the grant made from a code that is exchanged again. The code was stolen, and either
    /// caller may be the thief.
    async fn revoke_on_code_reuse(
        &self,
        transaction: Transaction,
        exchange: &CodeExchange<'_>,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let Some(hash) = exchange.redemption_hash() else { return Ok(()) };
        for grant in grant::Entity::delete_many()
            .filter(grant::Column::RedemptionHash.eq(hash))
            .exec_with_returning(&transaction)
            .await?
        {
            let event =
                Event::new(EventType::AuthorizationCodeReused, &grant.app_id).user(&grant.user_id);
            self.events
                .emit(
                    &transaction,
                    caller,
                    event.failed("suspected code theft; the grant was ended"),
                )
                .await?;
        }
        transaction.commit().await
    }
}

impl CodeExchange<'_> {
    fn check(&self, api: &str, binding: &Binding) -> Result<(), GrantRefusal> {
        if api != self.client.api().name {
            Err(GrantRefusal::Invalid)
        } else if binding.redirect_uri != self.redirect_uri {
            Err(GrantRefusal::RedirectMismatch)
        // A verifier without a challenge fails too: someone took the challenge out of the request.
        } else if binding.code_challenge != self.verifier.as_ref().map(Secret::hash) {
            Err(GrantRefusal::WrongVerifier)
        } else {
            Ok(())
        }
    }

    /// Returns the hash that detects a second exchange of the code. For a public client it includes
    /// the verifier, so that a used code from a browser's history cannot revoke a grant. `None`
    /// outside OAuth: the other APIs only refuse a second exchange.
    fn redemption_hash(&self) -> Option<String> {
        let verifier = self
            .verifier
            .as_ref()
            .filter(|_| self.client.app().credentials.is_public())
            .map(Secret::hash)
            .unwrap_or_default();
        (!self.client.api().keeps_grant_on_code_reuse).then(|| {
            Secret::from(format!("{} {} {verifier}", self.client.app().id, self.code.hash())).hash()
        })
    }
}
