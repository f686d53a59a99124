//! Refresh tokens rotate. An old one that comes back was either raced or stolen: it is refused, and
//! once a race is out of the question, the grant ends, for the thief and the owner alike.

use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryTrait};

use super::{GrantRefusal, Holding, Issuance, RefreshToken, grant::expiry, rotations::Rotations};
use crate::{
    Caller, Engine, Fault, Outcome,
    apps::{App, Door, GrantType},
    audit::Event,
    login::gate::Authenticated,
    storage::{Transaction, entities::grant},
};

impl Engine {
    /// `scopes` narrows this one access token. The grant keeps what it has.
    pub async fn refresh(
        &self,
        door: Door,
        app: &App,
        token: RefreshToken,
        scopes: Option<&[String]>,
        caller: &Caller,
    ) -> Outcome<Issuance, GrantRefusal> {
        if !app.may_use(GrantType::RefreshToken) {
            return Ok(Err(GrantRefusal::Invalid));
        }
        let signer = self.signer(app, door).await?;
        let transaction = self.database.write_shared().await?;
        let Some((Holding { grant, grantee }, mut terms)) =
            self.live_grant(&transaction, door, &app.id, &token.grant_id()).await?
        else {
            return Ok(Err(GrantRefusal::Invalid));
        };
        let authenticated = match self.readmit_grantee(&transaction, app, &terms, grantee).await? {
            Ok(authenticated) => authenticated,
            Err(refusal) => return Ok(Err(GrantRefusal::Gate(refusal))),
        };
        if let Some(scopes) = scopes {
            if !scopes.iter().all(|scope| terms.access.has_scope(scope)) {
                return Ok(Err(GrantRefusal::WiderScope));
            }
            terms.access.scopes = scopes.to_vec();
        }

        let grant = match self.rotate(&transaction, door, &authenticated, &grant, &token).await? {
            Some(rotated) => rotated,
            // Read again: on PostgreSQL another request may have rotated it since the first read.
            None => match self.live_grant(&transaction, door, &app.id, &token.grant_id()).await? {
                Some((Holding { grant, .. }, _))
                    if self.is_within_grace(door, &grant, &token, app.refresh_grace) =>
                {
                    grant
                }
                Some((Holding { grant, .. }, _)) => {
                    return self
                        .refuse_old(transaction, door, &grant, &token, app.refresh_grace, caller)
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
        let successor = self.successor(door, &token);
        Ok(Ok(Issuance::new(authenticated, signer, grant, terms.access, successor, self.now())))
    }

    /// Signs out. This works for an app that has since been removed, too.
    pub async fn sign_out_with_token(
        &self,
        door: Door,
        app_id: &str,
        token: RefreshToken,
        caller: &Caller,
    ) -> Outcome<(), GrantRefusal> {
        let grace = self.app(door, app_id).await?.map_or(Duration::ZERO, |app| app.refresh_grace);
        let transaction = self.database.write().await?;
        let Some((Holding { grant, .. }, _)) =
            self.live_grant(&transaction, door, app_id, &token.grant_id()).await?
        else {
            return Ok(Err(GrantRefusal::Invalid));
        };
        if grant.refresh_hash != token.hash() && !self.is_within_grace(door, &grant, &token, grace)
        {
            return self.refuse_old(transaction, door, &grant, &token, grace, caller).await;
        }
        let ended = self.commit_end_of_grant(transaction, &grant.id, caller).await?;
        Ok(ended.then_some(()).ok_or(GrantRefusal::Invalid))
    }

    /// Replaces `token` if it is the current one. Of several requests with it, one gets the row.
    async fn rotate(
        &self,
        transaction: &Transaction,
        door: Door,
        authenticated: &Authenticated<'_>,
        grant: &grant::Model,
        token: &RefreshToken,
    ) -> Result<Option<grant::Model>, Fault> {
        let (app, now) = (authenticated.app(), self.now());
        let mut rotations: Rotations = serde_json::from_str(&grant.rotations)?;
        rotations.note(&token.secret, app, now);
        let rotated = grant::Entity::update_many()
            .col_expr(grant::Column::RefreshHash, self.successor(door, token).hash().into())
            .col_expr(grant::Column::Rotations, serde_json::to_string(&rotations)?.into())
            .col_expr(grant::Column::RefreshedAt, now.into())
            // Even the same value would be written to its index again.
            .apply_if(app.extends_refresh_at(door).then(|| expiry(app, door, now)), |update, at| {
                update.col_expr(grant::Column::ExpiresAt, at.into())
            })
            .filter(grant::Column::Id.eq(&grant.id))
            .filter(grant::Column::RefreshHash.eq(token.hash()))
            .exec_with_returning(transaction)
            .await?;
        Ok(rotated.into_iter().next())
    }

    /// Derived, not drawn, so that the grace can hand it out again although it is never stored.
    fn successor(&self, door: Door, token: &RefreshToken) -> RefreshToken {
        token.with_secret(
            door,
            &self
                .vault
                .keyed_hash(&["refresh token", token.handle.expose(), token.secret.expose()])
                .into(),
        )
    }

    fn is_within_grace(
        &self,
        door: Door,
        grant: &grant::Model,
        token: &RefreshToken,
        grace: Duration,
    ) -> bool {
        self.now().since(grant.refreshed_at) < grace
            && grant.refresh_hash == self.successor(door, token).hash()
    }

    async fn refuse_old<T>(
        &self,
        transaction: Transaction,
        door: Door,
        grant: &grant::Model,
        token: &RefreshToken,
        grace: Duration,
        caller: &Caller,
    ) -> Outcome<T, GrantRefusal> {
        let rotations: Rotations = serde_json::from_str(&grant.rotations)?;
        let reason = if rotations.excuses(&token.secret, grace, self.now()) {
            "suspected token theft; the grant stays, as two requests may have raced"
        } else {
            // Keymaster's contract ends all of the user's grants in the app.
            let reach = if door == Door::Keymaster {
                grant::Column::UserId.eq(&grant.user_id)
            } else {
                grant::Column::Id.eq(&grant.id)
            };
            grant::Entity::delete_many()
                .filter(grant::Column::AppId.eq(&grant.app_id))
                .filter(reach)
                .exec(&transaction)
                .await?;
            "suspected token theft; the grant was ended"
        };
        let event = Event::new("refresh_token_reused", &grant.app_id).user(&grant.user_id);
        self.audit(&transaction, caller, event.failed(reason)).await?;
        transaction.commit().await?;
        Ok(Err(GrantRefusal::Rotated))
    }
}
