use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::{AuthorizationRequest, Binding, GrantData, GrantRefusal, Issuance, NewGrant};
use crate::{
    Caller, Engine, InternalError, Outcome,
    apps::{Api, App},
    audit::Event,
    consents,
    login::{AccessDenial, gate::Authenticated},
    secrets::Secret,
    sessions::Session,
    storage::{
        Transaction,
        entities::{authorization_code as code, grant},
    },
};

const LIFETIME: Duration = Duration::from_secs(120);

pub enum AuthorizeRefusal {
    Denied(AccessDenial),
    ConsentNeeded,
}

pub struct CodeExchange<'a> {
    pub api: Api,
    pub app: &'a App,
    pub code: Secret,
    pub redirect_uri: &'a str,
    pub verifier: Option<Secret>,
}

impl Engine {
    /// Single sign-on: an authorization code for a browser that is already signed in.
    pub async fn authorize(
        &self,
        app: &App,
        session: &Session,
        request: &AuthorizationRequest,
        caller: &Caller,
    ) -> Outcome<Secret, AuthorizeRefusal> {
        let transaction = self.database.write_shared().await?;
        let authenticated = match self.admit_session(&transaction, app, session, caller).await? {
            Ok(authenticated) => authenticated,
            Err(refusal) => return Ok(Err(AuthorizeRefusal::Denied(refusal))),
        };
        if consents::is_needed(&transaction, &authenticated, &request.access).await? {
            return Ok(Err(AuthorizeRefusal::ConsentNeeded));
        }
        let code =
            self.issue_code(&transaction, &authenticated, request, Some(&session.id)).await?;
        transaction.commit().await?;
        Ok(Ok(code))
    }

    pub(crate) async fn issue_code(
        &self,
        transaction: &Transaction,
        authenticated: &Authenticated<'_>,
        request: &AuthorizationRequest,
        session_id: Option<&str>,
    ) -> Result<Secret, InternalError> {
        let secret = Secret::generate(&self.ambient);
        let row = code::Model {
            id: secret.hash(),
            app_id: authenticated.app().id.clone(),
            user_id: authenticated.user().id.clone(),
            terms: serde_json::to_string(&GrantData {
                access: request.access.clone(),
                authentication: authenticated.authentication().clone(),
            })?,
            binding: serde_json::to_string(&request.binding)?,
            session_id: session_id.map(str::to_owned),
            expires_at: self.now() + LIFETIME,
        };
        code::Entity::insert(row.into_active_model()).exec_without_returning(transaction).await?;
        Ok(secret)
    }

    /// Turns a code into a grant. A refused exchange leaves the code for its rightful holder.
    pub async fn exchange_code(
        &self,
        exchange: CodeExchange<'_>,
        caller: &Caller,
    ) -> Outcome<(Issuance, Binding), GrantRefusal> {
        let signer = self.signer(exchange.app, exchange.api).await?;
        let transaction = self.database.write_shared().await?;

        // Each refusal below drops the transaction, and so puts the code back.
        let claimed = code::Entity::delete_many()
            .filter(code::Column::Id.eq(exchange.code.hash()))
            .filter(code::Column::AppId.eq(&exchange.app.id))
            .filter(code::Column::ExpiresAt.gt(self.now()))
            .exec_with_returning(&transaction)
            .await?;
        let Some(code) = claimed.into_iter().next() else {
            self.revoke_on_code_reuse(transaction, &exchange, caller).await?;
            return Ok(Err(GrantRefusal::Invalid));
        };
        let (terms, binding): (GrantData, _) =
            (serde_json::from_str(&code.terms)?, serde_json::from_str(&code.binding)?);
        if let Err(refusal) = exchange.check(terms.access.api, &binding) {
            return Ok(Err(refusal));
        }
        let authenticated =
            match self.readmit(&transaction, exchange.app, &terms, &code.user_id).await? {
                Ok(authenticated) => authenticated,
                Err(refusal) => return Ok(Err(GrantRefusal::Denied(refusal))),
            };
        let grant = NewGrant {
            authenticated,
            access: terms.access,
            session_id: code.session_id,
            redemption_hash: exchange.redemption_hash(),
        };
        Ok(Ok((self.commit_grant(transaction, grant, signer, caller).await?, binding)))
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
            let event = Event::new("authorization_code_reused", &grant.app_id).user(&grant.user_id);
            self.audit(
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
    fn check(&self, api: Api, binding: &Binding) -> Result<(), GrantRefusal> {
        if api != self.api {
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
            .filter(|_| self.app.credentials.is_public())
            .map(Secret::hash)
            .unwrap_or_default();
        (self.api == Api::Oidc).then(|| {
            Secret::from(format!("{} {} {verifier}", self.app.id, self.code.hash())).hash()
        })
    }
}
