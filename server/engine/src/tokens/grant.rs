//! Creates, reads and revokes grants.

use std::{collections::BTreeSet, sync::Arc};

use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter,
    sea_query::IntoCondition,
};

use super::{
    Access, Authentication, GrantData, GrantWithUser, RefreshToken, holding, rotations::Rotations,
};
use crate::{
    Caller, Engine, InternalError,
    ambient::Timestamp,
    apps::{Api, App, GrantType},
    audit::Event,
    enrollment::Entitlements,
    keys::Signer,
    login::gate::Authenticated,
    storage::{Transaction, entities::grant},
    users::User,
};

pub(crate) struct NewGrant<'a> {
    pub(crate) authenticated: Authenticated<'a>,
    pub(crate) access: Access,
    pub(crate) session_id: Option<String>,
    pub(crate) redemption_hash: Option<String>,
}

/// A grant that has not ended, of a user whom the access policy still allows.
pub struct ActiveGrant {
    pub id: String,
    pub user: User,
    pub authentication: Authentication,
    pub entitlements: Entitlements,
    pub access: Access,
    pub session_id: Option<String>,
    pub refreshed_at: Timestamp,
    pub expires_at: Timestamp,
    refresh_hash: String,
}

impl ActiveGrant {
    fn new(authenticated: Authenticated, row: grant::Model, mut access: Access) -> Self {
        // A scope that the operator has taken from the app since is gone from its grants too.
        access.scopes.retain(|scope| authenticated.app().may_ask_for(scope));
        let (user, authentication, entitlements) = authenticated.into_facts();
        Self {
            id: row.id,
            user,
            authentication,
            entitlements,
            access,
            session_id: row.session_id,
            refreshed_at: row.refreshed_at,
            expires_at: row.expires_at,
            refresh_hash: row.refresh_hash,
        }
    }

    pub fn is_current(&self, token: &RefreshToken) -> bool {
        self.refresh_hash == token.hash()
    }
}

/// The permission to sign one set of a user's tokens, with the facts for their claims.
pub struct Issuance {
    pub signer: Signer,
    pub grant: ActiveGrant,
    pub refresh_token: RefreshToken,
    pub issued_at: Timestamp,
    pub access_expires_at: Timestamp,
}

impl Issuance {
    pub(super) fn new(
        authenticated: Authenticated,
        signer: Signer,
        row: grant::Model,
        access: Access,
        refresh_token: RefreshToken,
        now: Timestamp,
    ) -> Self {
        let access_expires_at = now + authenticated.app().access_lifetime_at(access.api);
        Self {
            signer,
            grant: ActiveGrant::new(authenticated, row, access),
            refresh_token,
            issued_at: now,
            access_expires_at,
        }
    }
}

impl Engine {
    /// Finds an active grant. Always reads the database: a cache must not decide whether something
    /// was revoked.
    pub async fn active_grant(
        &self,
        api: Api,
        app: &App,
        id: &str,
    ) -> Result<Option<ActiveGrant>, InternalError> {
        let found = self.grant_reads.find(id).await?;
        let Some((GrantWithUser { grant, grantee }, terms)) =
            holding::live(found, api, &app.id, self.now())?
        else {
            return Ok(None);
        };
        let admitted = self.readmit_grantee(self.database.reader(), app, &terms, grantee).await?;
        Ok(admitted.ok().map(|admitted| ActiveGrant::new(admitted, grant, terms.access)))
    }

    /// Returns the app that holds this grant at `api`, for a request that names no app.
    pub async fn app_of_grant(
        &self,
        api: Api,
        id: &str,
    ) -> Result<Option<Arc<App>>, InternalError> {
        let found = grant::Entity::find_by_id(id).one(self.database.reader()).await?;
        match found {
            Some(row) if serde_json::from_str::<GrantData>(&row.terms)?.access.api == api => {
                self.app(api, &row.app_id).await
            }
            _ => Ok(None),
        }
    }

    /// Whether this is the latest token of a grant that has expired but is not purged yet.
    pub async fn has_expired(&self, token: &RefreshToken) -> Result<bool, InternalError> {
        let found = grant::Entity::find_by_id(token.grant_id()).one(self.database.reader()).await?;
        Ok(found
            .is_some_and(|row| row.expires_at <= self.now() && row.refresh_hash == token.hash()))
    }

    /// Revokes all of `app`'s access for this grant's user.
    pub async fn revoke_all_grants(
        &self,
        app: &App,
        grant: &ActiveGrant,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        self.revoke_app_access(&transaction, &grant.user.id, Some(&app.id), caller).await?;
        transaction.commit().await
    }

    /// Replaces the authentication stored with a grant. Returns false if the grant has ended.
    pub(crate) async fn replace_grant_authentication(
        &self,
        transaction: &Transaction,
        id: &str,
        authentication: Authentication,
    ) -> Result<bool, InternalError> {
        let Some(row) = grant::Entity::find_by_id(id).one(transaction).await? else {
            return Ok(false);
        };
        let terms = GrantData { authentication, ..serde_json::from_str(&row.terms)? };
        let replace = grant::Entity::update_many()
            .col_expr(grant::Column::Terms, serde_json::to_string(&terms)?.into());
        Ok(replace.filter(grant::Column::Id.eq(id)).exec(transaction).await?.rows_affected == 1)
    }

    /// Ends a grant of `app`, with all its tokens. Does nothing if it has no such grant.
    pub async fn revoke_grant(
        &self,
        api: Api,
        app: &App,
        id: &str,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        if self.live_grant(self.database.reader(), api, &app.id, id).await?.is_some() {
            self.commit_end_of_grant(self.database.write().await?, id, caller).await?;
        }
        Ok(())
    }

    pub(crate) async fn commit_grant(
        &self,
        transaction: Transaction,
        new: NewGrant<'_>,
        signer: Signer,
        caller: &Caller,
    ) -> Result<Issuance, InternalError> {
        let NewGrant { authenticated, access, session_id, redemption_hash } = new;
        let (app, now) = (authenticated.app(), self.now());
        let token = RefreshToken::generate(access.api, &self.ambient);
        let terms = GrantData { access, authentication: authenticated.authentication().clone() };
        let row = grant::Model {
            id: token.grant_id(),
            app_id: app.id.clone(),
            user_id: authenticated.user().id.clone(),
            terms: serde_json::to_string(&terms)?,
            session_id,
            redemption_hash,
            refresh_hash: token.hash(),
            rotations: serde_json::to_string(&Rotations::default())?,
            created_at: now,
            refreshed_at: now,
            expires_at: expiry(app, terms.access.api, now),
        };
        grant::Entity::insert(row.clone().into_active_model())
            .exec_without_returning(&transaction)
            .await?;
        self.audit(&transaction, caller, Event::new("tokens_issued", &app.id).user(&row.user_id))
            .await?;
        transaction.commit().await?;
        Ok(Issuance::new(authenticated, signer, row, terms.access, token, now))
    }

    pub(super) async fn live_grant(
        &self,
        connection: &impl ConnectionTrait,
        api: Api,
        app_id: &str,
        id: &str,
    ) -> Result<Option<(GrantWithUser, GrantData)>, InternalError> {
        holding::live(GrantWithUser::find(connection, id).await?, api, app_id, self.now())
    }

    /// Revokes the grant and commits. Returns false if another request revoked it first.
    pub(super) async fn commit_end_of_grant(
        &self,
        transaction: Transaction,
        id: &str,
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
            self.audit(transaction, caller, Event::new("logout", app_id).user(user_id)).await?;
        }
        Ok(ended.len())
    }
}

/// Returns when a grant expires, in whole seconds, so that it ends at the moment that its tokens
/// state.
pub(super) fn expiry(app: &App, api: Api, now: Timestamp) -> Timestamp {
    let refreshes = app.may_use(GrantType::RefreshToken);
    Timestamp::from_seconds(now.seconds())
        + if refreshes { app.refresh_lifetime_at(api) } else { app.access_lifetime_at(api) }
}
