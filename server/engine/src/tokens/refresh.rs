//! Refresh token rotation. Reuse of an old token means a race or a theft. It is refused and, once a
//! race is ruled out, the grant is revoked for thief and owner alike.

use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryTrait};

use super::{
    GrantRefusal, GrantWithUser, Issuance, RefreshToken, grant::expiry, rotations::Rotations,
};
use crate::{
    Caller, Engine, InternalError, Outcome,
    apps::{Api, App, GrantType},
    audit::Event,
    login::gate::Authenticated,
    storage::{Transaction, entities::grant},
};

impl Engine {
    /// Exchanges a refresh token for new tokens. `scopes` narrows only this access token, not the
    /// grant.
    pub async fn refresh(
        &self,
        api: Api,
        app: &App,
        token: RefreshToken,
        scopes: Option<&[String]>,
        caller: &Caller,
    ) -> Outcome<Issuance, GrantRefusal> {
        if !app.may_use(GrantType::RefreshToken) {
            return Ok(Err(GrantRefusal::Invalid));
        }
        let signer = self.signer(app, api).await?;
        let transaction = self.database.write_shared().await?;
        let Some((GrantWithUser { grant, grantee }, mut terms)) =
            self.live_grant(&transaction, api, &app.id, &token.grant_id()).await?
        else {
            return Ok(Err(GrantRefusal::Invalid));
        };
        let authenticated = match self.readmit_grantee(&transaction, app, &terms, grantee).await? {
            Ok(authenticated) => authenticated,
            Err(refusal) => return Ok(Err(GrantRefusal::Denied(refusal))),
        };
        if let Some(scopes) = scopes {
            if !scopes.iter().all(|scope| terms.access.has_scope(scope)) {
                return Ok(Err(GrantRefusal::WiderScope));
            }
            terms.access.scopes = scopes.to_vec();
        }

        let grant = match self.rotate(&transaction, api, &authenticated, &grant, &token).await? {
            Some(rotated) => rotated,
            // Read again: on PostgreSQL another request may have rotated it since the first read.
            None => match self.live_grant(&transaction, api, &app.id, &token.grant_id()).await? {
                Some((GrantWithUser { grant, .. }, _))
                    if self.is_within_grace(api, &grant, &token, app.refresh_grace) =>
                {
                    grant
                }
                Some((GrantWithUser { grant, .. }, _)) => {
                    return self
                        .refuse_old(transaction, api, &grant, &token, app.refresh_grace, caller)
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
        let successor = self.successor(api, &token);
        Ok(Ok(Issuance::new(authenticated, signer, grant, terms.access, successor, self.now())))
    }

    /// Signs out. This works for an app that has since been removed, too.
    pub async fn sign_out_with_token(
        &self,
        api: Api,
        app_id: &str,
        token: RefreshToken,
        caller: &Caller,
    ) -> Outcome<(), GrantRefusal> {
        let grace = self.app(api, app_id).await?.map_or(Duration::ZERO, |app| app.refresh_grace);
        let transaction = self.database.write().await?;
        let Some((GrantWithUser { grant, .. }, _)) =
            self.live_grant(&transaction, api, app_id, &token.grant_id()).await?
        else {
            return Ok(Err(GrantRefusal::Invalid));
        };
        if grant.refresh_hash != token.hash() && !self.is_within_grace(api, &grant, &token, grace) {
            return self.refuse_old(transaction, api, &grant, &token, grace, caller).await;
        }
        let ended = self.commit_end_of_grant(transaction, &grant.id, caller).await?;
        Ok(ended.then_some(()).ok_or(GrantRefusal::Invalid))
    }

    /// Replaces `token` if it is the current one. Of several concurrent requests with it, only one
    /// gets the row.
    async fn rotate(
        &self,
        transaction: &Transaction,
        api: Api,
        authenticated: &Authenticated<'_>,
        grant: &grant::Model,
        token: &RefreshToken,
    ) -> Result<Option<grant::Model>, InternalError> {
        let (app, now) = (authenticated.app(), self.now());
        let mut rotations: Rotations = serde_json::from_str(&grant.rotations)?;
        rotations.note(&token.secret, app, now);
        let rotated = grant::Entity::update_many()
            .col_expr(grant::Column::RefreshHash, self.successor(api, token).hash().into())
            .col_expr(grant::Column::Rotations, serde_json::to_string(&rotations)?.into())
            .col_expr(grant::Column::RefreshedAt, now.into())
            // Set the expiry only if it moves: even an unchanged value would rewrite its index
            // entry.
            .apply_if(app.extends_refresh_at(api).then(|| expiry(app, api, now)), |update, at| {
                update.col_expr(grant::Column::ExpiresAt, at.into())
            })
            .filter(grant::Column::Id.eq(&grant.id))
            .filter(grant::Column::RefreshHash.eq(token.hash()))
            .exec_with_returning(transaction)
            .await?;
        Ok(rotated.into_iter().next())
    }

    /// Returns the next token. It is derived, not random, so that it can be returned again in the
    /// grace period without being stored.
    fn successor(&self, api: Api, token: &RefreshToken) -> RefreshToken {
        token.with_secret(
            api,
            &self
                .vault
                .keyed_hash(&["refresh token", token.handle.expose(), token.secret.expose()])
                .into(),
        )
    }

    fn is_within_grace(
        &self,
        api: Api,
        grant: &grant::Model,
        token: &RefreshToken,
        grace: Duration,
    ) -> bool {
        self.now().since(grant.refreshed_at) < grace
            && grant.refresh_hash == self.successor(api, token).hash()
    }

    async fn refuse_old<T>(
        &self,
        transaction: Transaction,
        api: Api,
        grant: &grant::Model,
        token: &RefreshToken,
        grace: Duration,
        caller: &Caller,
    ) -> Outcome<T, GrantRefusal> {
        let rotations: Rotations = serde_json::from_str(&grant.rotations)?;
        let reason = if rotations.may_be_race(&token.secret, grace, self.now()) {
            "suspected token theft; the grant stays, as two requests may have raced"
        } else {
            // One API's contract revokes all of the user's grants in the app.
            let reach = if api == Api::Keymaster {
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
