//! Refresh token rotation. Reuse of an old token means a race or a theft. It is refused and, once a
//! race is ruled out, the grant is revoked for thief and owner alike.

use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryTrait};

use super::{GrantRefusal, Tokens, grant::expiry, issuer::UserTokens};
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType},
        ids::AppId,
        storage::{Transaction, entities::grant},
    },
    policy::{access::Authenticated, client::AuthorizedClient},
    records::{
        apps::{Api, GrantType},
        grants::{GrantWithUser, RefreshToken, Rotations},
    },
};

impl Tokens {
    /// Exchanges a refresh token for new tokens. The client's scopes narrow only this access token, not the
    /// grant.
    pub async fn refresh(
        &self,
        client: &AuthorizedClient,
        token: RefreshToken,
        caller: &Caller,
    ) -> Outcome<UserTokens, GrantRefusal> {
        let (app, api) = (client.app(), client.api());
        let transaction = self.database.write_shared().await?;
        let Some((GrantWithUser { grant, grantee }, mut data)) =
            self.grants.live_grant(&transaction, api, &app.id, &token.grant_id()).await?
        else {
            return Err(Error::Refused(GrantRefusal::Invalid));
        };
        let authenticated = self
            .access_policy
            .decide_loaded_grant(&transaction, app, &data, grantee)
            .await
            .map_refusal(GrantRefusal::Denied)?;
        if let Some(scopes) = client.scopes() {
            if !scopes.iter().all(|scope| data.access.has_scope(scope)) {
                return Err(Error::Refused(GrantRefusal::WiderScope));
            }
            data.access.scopes = scopes.to_vec();
        }

        let grant = match self.rotate(&transaction, api, &authenticated, &grant, &token).await? {
            Some(rotated) => rotated,
            // Read again: on PostgreSQL another request may have rotated it since the first read.
            None => {
                match self.grants.live_grant(&transaction, api, &app.id, &token.grant_id()).await? {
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
                    None => return Err(Error::Refused(GrantRefusal::Invalid)),
                }
            }
        };
        self.events
            .emit(
                &transaction,
                caller,
                Event::new(EventType::RefreshTokenUsed, &app.id).user(&grant.user_id),
            )
            .await?;
        let successor = self.successor(api, &token);
        let tokens = self.token_issuer.issue_to_user(
            client,
            GrantType::RefreshToken,
            authenticated,
            grant,
            data.access,
            successor,
        )?;
        transaction.commit().await?;
        Ok(tokens)
    }

    /// Records a refresh that was refused with no sign of theft, for an API whose audit log lists those.
    pub async fn audit_failed_refresh(
        &self,
        app_id: &AppId,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let event = Event::new(EventType::RefreshFailed, app_id)
            .failed("the token is unknown, expired or barred");
        self.events.emit_alone(caller, event).await
    }

    /// Signs out. This works for an app that has since been removed, too.
    pub async fn sign_out_with_token(
        &self,
        api: Api,
        app_id: &AppId,
        token: RefreshToken,
        caller: &Caller,
    ) -> Outcome<(), GrantRefusal> {
        let grace =
            self.apps.find(api, app_id).await?.map_or(Duration::ZERO, |app| app.refresh_grace);
        let transaction = self.database.write().await?;
        let Some((GrantWithUser { grant, .. }, _)) =
            self.grants.live_grant(&transaction, api, app_id, &token.grant_id()).await?
        else {
            return Err(Error::Refused(GrantRefusal::Invalid));
        };
        if grant.refresh_hash != token.hash() && !self.is_within_grace(api, &grant, &token, grace) {
            return self.refuse_old(transaction, api, &grant, &token, grace, caller).await;
        }
        let ended = self.grants.commit_end_of_grant(transaction, &grant.id, caller).await?;
        ended.then_some(()).ok_or(Error::Refused(GrantRefusal::Invalid))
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
        let (app, now) = (authenticated.app(), self.clock.now());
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
        self.clock.now().since(grant.refreshed_at) < grace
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
        let reason = if rotations.may_be_race(&token.secret, grace, self.clock.now()) {
            "suspected token theft; the grant stays, as two requests may have raced"
        } else {
            // One API's contract revokes all of the user's grants in the app.
            let scope = if api.revokes_all_grants_on_token_reuse {
                grant::Column::UserId.eq(&grant.user_id)
            } else {
                grant::Column::Id.eq(&grant.id)
            };
            grant::Entity::delete_many()
                .filter(grant::Column::AppId.eq(&grant.app_id))
                .filter(scope)
                .exec(&transaction)
                .await?;
            "suspected token theft; the grant was ended"
        };
        let event = Event::new(EventType::RefreshTokenReused, &grant.app_id).user(&grant.user_id);
        self.events.emit(&transaction, caller, event.failed(reason)).await?;
        transaction.commit().await?;
        Err(Error::Refused(GrantRefusal::Rotated))
    }
}
