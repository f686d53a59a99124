use std::time::Duration;

use sea_orm::{ColumnTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, QueryFilter};

use super::{
    AuthorizationRequest, GrantRefusal, Issuance, RefreshToken, Terms, grant_expiry,
    rotations::Rotations,
};
use crate::{
    Caller, Engine, Fault, Outcome,
    apps::{App, Door, redirect},
    audit::Event,
    login::gate::{self, Authenticated},
    secrets::Secret,
    storage::entities::{authorization_code as code, grant},
    users::Address,
};

const LIFETIME: Duration = Duration::from_secs(120);

pub struct CodeExchange<'a> {
    pub door: Door,
    pub app: &'a App,
    pub code: Secret,
    pub redirect_uri: &'a str,
    pub verifier: Secret,
}

impl Engine {
    /// Issues an authorization code, and returns the URI that carries it to the app.
    pub(crate) async fn authorize(
        &self,
        transaction: &DatabaseTransaction,
        authenticated: Authenticated<'_>,
        request: &AuthorizationRequest,
        address: &Address,
    ) -> Result<Secret, Fault> {
        let secret = Secret::generate(&self.ambient);
        let row = code::Model {
            id: secret.hash(),
            app_id: authenticated.app().id.clone(),
            user_id: authenticated.user_id().to_owned(),
            terms: serde_json::to_string(&Terms {
                request: request.clone(),
                address: address.clone(),
            })?,
            grant_id: None,
            expires_at: self.now() + LIFETIME,
        };
        code::Entity::insert(row.into_active_model()).exec_without_returning(transaction).await?;

        let parameters = [
            ("code", Some(secret.expose())),
            ("state", Some(request.state.as_str())),
            ("iss", Some(self.issuer())),
            ("language", request.language.as_deref()),
            ("locale", request.locale.as_deref()),
        ];
        let present = parameters.into_iter().filter_map(|(name, value)| Some((name, value?)));
        Ok(redirect::with_query(&request.redirect_uri, present).into())
    }

    /// Turns a code into a grant. A refused exchange leaves the code for its rightful holder.
    pub async fn exchange_code(
        &self,
        exchange: CodeExchange<'_>,
        caller: &Caller,
    ) -> Outcome<Issuance, GrantRefusal> {
        let key = self.catalog().await?.keys.signer()?;
        let refresh_token = RefreshToken {
            handle: Secret::generate(&self.ambient),
            secret: Secret::generate(&self.ambient),
        };
        let transaction = self.database.write().await?;
        let now = self.now();

        // Each refusal below drops the transaction, and so takes this claim back.
        let claimed = code::Entity::update_many()
            .col_expr(code::Column::GrantId, refresh_token.handle.hash().into())
            .filter(code::Column::Id.eq(exchange.code.hash()))
            .filter(code::Column::AppId.eq(&exchange.app.id))
            .filter(code::Column::GrantId.is_null())
            .filter(code::Column::ExpiresAt.gt(now))
            .exec_with_returning(&transaction)
            .await?;
        let Some(code) = claimed.into_iter().next() else { return Ok(Err(GrantRefusal::Invalid)) };
        let terms: Terms = serde_json::from_str(&code.terms)?;
        if let Err(refusal) = exchange.check(&terms.request) {
            return Ok(Err(refusal));
        }
        let authenticated =
            match gate::readmit(&transaction, exchange.app, &code.user_id, &terms.address).await? {
                Ok(authenticated) => authenticated,
                Err(refusal) => return Ok(Err(GrantRefusal::Gate(refusal))),
            };

        let grant = grant::Model {
            id: refresh_token.handle.hash(),
            app_id: code.app_id,
            user_id: code.user_id,
            terms: code.terms,
            refresh_hash: refresh_token.secret.hash(),
            rotations: serde_json::to_string(&Rotations::default())?,
            created_at: now,
            refreshed_at: now,
            expires_at: grant_expiry(&authenticated, now),
        };
        grant::Entity::insert(grant.clone().into_active_model())
            .exec_without_returning(&transaction)
            .await?;
        self.audit(
            &transaction,
            caller,
            Event::new("tokens_issued", &grant.app_id).user(&grant.user_id),
        )
        .await?;
        transaction.commit().await?;
        Issuance::new(&authenticated, key, &grant, refresh_token, now).map(Ok)
    }
}

impl CodeExchange<'_> {
    fn check(&self, request: &AuthorizationRequest) -> Result<(), GrantRefusal> {
        if request.door != self.door {
            Err(GrantRefusal::Invalid)
        } else if request.redirect_uri != self.redirect_uri {
            Err(GrantRefusal::RedirectMismatch)
        } else if request.code_challenge != self.verifier.hash() {
            Err(GrantRefusal::WrongVerifier)
        } else {
            Ok(())
        }
    }
}
