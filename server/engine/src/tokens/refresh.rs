//! Refresh tokens rotate. An old one that comes back was either raced or stolen: it is refused, and
//! once a race is out of the question, the grant ends, for the thief and the owner alike.

use std::time::Duration;

use sea_orm::{ColumnTrait, DatabaseTransaction, EntityTrait, QueryFilter};

use super::{GrantRefusal, Issuance, RefreshToken, Terms, grant_expiry, rotations::Rotations};
use crate::{
    Caller, Engine, Fault, Outcome,
    apps::{App, Door},
    audit::Event,
    login::gate::{self, Authenticated},
    secrets::Secret,
    storage::entities::grant,
};

impl Engine {
    pub async fn refresh(
        &self,
        door: Door,
        app: &App,
        token: RefreshToken,
        caller: &Caller,
    ) -> Outcome<Issuance, GrantRefusal> {
        let key = self.catalog().await?.keys.signer()?;
        let transaction = self.database.write().await?;
        let Some((grant, terms)) = self.live_grant(&transaction, door, &app.id, &token).await?
        else {
            return Ok(Err(GrantRefusal::Invalid));
        };
        let authenticated =
            match gate::readmit(&transaction, app, &grant.user_id, &terms.address).await? {
                Ok(authenticated) => authenticated,
                Err(refusal) => return Ok(Err(GrantRefusal::Gate(refusal))),
            };

        let grant = match self.rotate(&transaction, &authenticated, &grant, &token).await? {
            Some(rotated) => rotated,
            // Read again: on PostgreSQL another request may have rotated it since the first read.
            None => match self.live_grant(&transaction, door, &app.id, &token).await? {
                Some((grant, _)) if self.is_within_grace(&grant, &token, app.refresh_grace) => {
                    grant
                }
                Some((grant, _)) => {
                    return self
                        .refuse_old(transaction, &grant, &token, app.refresh_grace, caller)
                        .await;
                }
                None => return Ok(Err(GrantRefusal::Invalid)),
            },
        };
        self.audit(
            &transaction,
            caller,
            Event::new("refresh_token_used", &app.id).user(&grant.user_id),
        )
        .await?;
        transaction.commit().await?;
        let successor = RefreshToken { secret: self.successor(&token), handle: token.handle };
        Issuance::new(&authenticated, key, &grant, successor, self.now()).map(Ok)
    }

    /// Signs out. This works for an app that has since been removed, too.
    pub async fn end_grant(
        &self,
        door: Door,
        app_id: &str,
        token: RefreshToken,
        caller: &Caller,
    ) -> Outcome<(), GrantRefusal> {
        let grace = self.app(door, app_id).await?.map_or(Duration::ZERO, |app| app.refresh_grace);
        let transaction = self.database.write().await?;
        let Some((grant, _)) = self.live_grant(&transaction, door, app_id, &token).await? else {
            return Ok(Err(GrantRefusal::Invalid));
        };
        if grant.refresh_hash != token.secret.hash() && !self.is_within_grace(&grant, &token, grace)
        {
            return self.refuse_old(transaction, &grant, &token, grace, caller).await;
        }
        if grant::Entity::delete_by_id(&grant.id).exec(&transaction).await?.rows_affected == 0 {
            return Ok(Err(GrantRefusal::Invalid));
        }
        self.audit(&transaction, caller, Event::new("logout", app_id).user(&grant.user_id)).await?;
        Ok(Ok(transaction.commit().await?))
    }

    async fn live_grant(
        &self,
        transaction: &DatabaseTransaction,
        door: Door,
        app_id: &str,
        token: &RefreshToken,
    ) -> Result<Option<(grant::Model, Terms)>, Fault> {
        let found = grant::Entity::find_by_id(token.handle.hash())
            .filter(grant::Column::AppId.eq(app_id))
            .filter(grant::Column::ExpiresAt.gt(self.now()))
            .one(transaction)
            .await?;
        let Some(grant) = found else { return Ok(None) };
        let terms: Terms = serde_json::from_str(&grant.terms)?;
        Ok((terms.request.door == door).then_some((grant, terms)))
    }

    /// Replaces `token` if it is the current one. Of several requests with it, one gets the row.
    async fn rotate(
        &self,
        transaction: &DatabaseTransaction,
        authenticated: &Authenticated<'_>,
        grant: &grant::Model,
        token: &RefreshToken,
    ) -> Result<Option<grant::Model>, Fault> {
        let (app, now) = (authenticated.app(), self.now());
        let mut rotations: Rotations = serde_json::from_str(&grant.rotations)?;
        rotations.note(&token.secret, app, now);
        let expires_at = if app.extend_refresh_token {
            grant_expiry(authenticated, now)
        } else {
            grant.expires_at
        };
        let rotated = grant::Entity::update_many()
            .col_expr(grant::Column::RefreshHash, self.successor(token).hash().into())
            .col_expr(grant::Column::Rotations, serde_json::to_string(&rotations)?.into())
            .col_expr(grant::Column::RefreshedAt, now.into())
            .col_expr(grant::Column::ExpiresAt, expires_at.into())
            .filter(grant::Column::Id.eq(&grant.id))
            .filter(grant::Column::RefreshHash.eq(token.secret.hash()))
            .exec_with_returning(transaction)
            .await?;
        Ok(rotated.into_iter().next())
    }

    /// Derived, not drawn, so that the grace can hand it out again although it is never stored.
    fn successor(&self, token: &RefreshToken) -> Secret {
        self.vault.keyed_hash(&["refresh token", token.secret.expose()]).into()
    }

    fn is_within_grace(&self, grant: &grant::Model, token: &RefreshToken, grace: Duration) -> bool {
        self.now().since(grant.refreshed_at) < grace
            && grant.refresh_hash == self.successor(token).hash()
    }

    async fn refuse_old<T>(
        &self,
        transaction: DatabaseTransaction,
        grant: &grant::Model,
        token: &RefreshToken,
        grace: Duration,
        caller: &Caller,
    ) -> Outcome<T, GrantRefusal> {
        let rotations: Rotations = serde_json::from_str(&grant.rotations)?;
        let reason = if rotations.excuses(&token.secret, grace, self.now()) {
            "suspected token theft; the grant stays, as two requests may have raced"
        } else {
            grant::Entity::delete_by_id(&grant.id).exec(&transaction).await?;
            "suspected token theft; the grant was ended"
        };
        let event = Event::new("refresh_token_reused", &grant.app_id).user(&grant.user_id);
        self.audit(&transaction, caller, event.failed(reason)).await?;
        transaction.commit().await?;
        Ok(Err(GrantRefusal::Rotated))
    }
}
