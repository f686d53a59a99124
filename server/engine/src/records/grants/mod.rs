//! Grants: what an app holds for a user, with one chain of refresh tokens each.

mod access;
mod refresh_token;
mod rotations;
mod with_user;

use std::{collections::BTreeSet, sync::Arc};

pub(crate) use access::GrantData;
pub use access::{Access, AuthorizationRequest, Binding, USER_CLAIMS};
pub use refresh_token::RefreshToken;
pub(crate) use rotations::Rotations;
use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, EntityTrait, QueryFilter, QueryTrait,
    sea_query::IntoCondition,
};
pub(crate) use with_user::{GrantWithUser, Grantee, live_grant_of};

use super::{
    apps::{Api, App},
    authentication::Authentication,
    catalog::Apps,
};
use crate::base::{
    caller::Caller,
    clock::Clock,
    error::InternalError,
    events::{Event, EventType, Events},
    ids::{AppId, GrantId, UserId},
    storage::{
        Database, Transaction,
        entities::{authorization_code, device_request, grant},
    },
};

/// Finds and ends grants.
pub struct Grants {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) events: Arc<Events>,
    pub(crate) apps: Arc<Apps>,
}

impl Grants {
    /// Returns the app that holds this grant at `api`, for a request that names no app.
    pub async fn app_of_grant(
        &self,
        api: Api,
        id: &GrantId,
    ) -> Result<Option<Arc<App>>, InternalError> {
        let found = grant::Entity::find_by_id(id).one(self.database.reader()).await?;
        match found {
            Some(row) if serde_json::from_str::<GrantData>(&row.terms)?.access.api == api.name => {
                self.apps.find(api, &row.app_id).await
            }
            _ => Ok(None),
        }
    }

    /// Whether this is the latest token of a grant that has expired but is not purged yet.
    pub async fn has_expired(&self, token: &RefreshToken) -> Result<bool, InternalError> {
        let found = grant::Entity::find_by_id(token.grant_id()).one(self.database.reader()).await?;
        Ok(found.is_some_and(|row| {
            row.expires_at <= self.clock.now() && row.refresh_hash == token.hash()
        }))
    }

    /// Replaces the authentication stored with a grant. Returns false if the grant has ended.
    pub(crate) async fn replace_grant_authentication(
        &self,
        transaction: &Transaction,
        id: &GrantId,
        authentication: Authentication,
    ) -> Result<bool, InternalError> {
        let Some(row) = grant::Entity::find_by_id(id).one(transaction).await? else {
            return Ok(false);
        };
        let data = GrantData { authentication, ..serde_json::from_str(&row.terms)? };
        let replace = grant::Entity::update_many()
            .col_expr(grant::Column::Terms, serde_json::to_string(&data)?.into());
        Ok(replace.filter(grant::Column::Id.eq(id)).exec(transaction).await?.rows_affected == 1)
    }

    pub(crate) async fn live_grant(
        &self,
        connection: &impl ConnectionTrait,
        api: Api,
        app_id: &AppId,
        id: &GrantId,
    ) -> Result<Option<(GrantWithUser, GrantData)>, InternalError> {
        live_grant_of(GrantWithUser::find(connection, id).await?, api, app_id, self.clock.now())
    }

    /// Revokes the grant and commits. Returns false if another request revoked it first.
    pub(crate) async fn commit_end_of_grant(
        &self,
        transaction: Transaction,
        id: &GrantId,
        caller: &Caller,
    ) -> Result<bool, InternalError> {
        let ended = self.end_grants(&transaction, grant::Column::Id.eq(id), caller).await?;
        transaction.commit().await?;
        Ok(ended > 0)
    }

    /// Revokes the matching grants, and returns how many there were.
    pub(crate) async fn end_grants(
        &self,
        transaction: &Transaction,
        which: impl IntoCondition,
        caller: &Caller,
    ) -> Result<usize, InternalError> {
        let ended =
            grant::Entity::delete_many().filter(which).exec_with_returning(transaction).await?;
        let holders: BTreeSet<_> =
            ended.iter().map(|grant| (&grant.app_id, &grant.user_id)).collect();
        for (app_id, user_id) in holders {
            self.events
                .emit(transaction, caller, Event::new(EventType::Logout, app_id).user(user_id))
                .await?;
        }
        Ok(ended.len())
    }

    /// Revokes all of `app`'s access for this grant's user.
    pub async fn revoke_all_grants(
        &self,
        app: &App,
        user_id: &UserId,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        self.revoke_app_access(&transaction, user_id, Some(&app.id), caller).await?;
        transaction.commit().await
    }

    /// Revokes a user's grants for one app, or for all apps if `app_id` is `None`. Authorization
    /// codes and device approvals are deleted first, so that none can be exchanged for a grant
    /// afterwards.
    pub(crate) async fn revoke_app_access(
        &self,
        transaction: &Transaction,
        user_id: &UserId,
        app_id: Option<&AppId>,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        authorization_code::Entity::delete_many()
            .filter(authorization_code::Column::UserId.eq(user_id))
            .apply_if(app_id, |codes, id| codes.filter(authorization_code::Column::AppId.eq(id)))
            .exec(transaction)
            .await?;
        device_request::Entity::delete_many()
            .filter(device_request::Column::UserId.eq(user_id))
            .apply_if(app_id, |devices, id| devices.filter(device_request::Column::AppId.eq(id)))
            .exec(transaction)
            .await?;
        let grants = Condition::all()
            .add(grant::Column::UserId.eq(user_id))
            .add_option(app_id.map(|id| grant::Column::AppId.eq(id)));
        self.end_grants(transaction, grants, caller).await.map(drop)
    }
}
