//! Creates, reads and revokes grants.

use sea_orm::{EntityTrait, IntoActiveModel};

use super::{Tokens, issuer::UserTokens};
use crate::{
    base::{
        caller::Caller,
        clock::Timestamp,
        error::{InternalError, OutcomeExt},
        events::{Event, EventType},
        ids::{GrantId, SessionId},
        storage::{Transaction, entities::grant},
    },
    policy::{access::Authenticated, client::AuthorizedClient},
    records::{
        apps::{Api, App, GrantType},
        authentication::Authentication,
        enrollments::Entitlements,
        grants::{Access, GrantData, GrantWithUser, RefreshToken, Rotations, live_grant_of},
        users::User,
    },
};

pub(crate) struct NewGrant<'a> {
    pub(crate) client: &'a AuthorizedClient,
    pub(crate) grant_type: GrantType,
    pub(crate) authenticated: Authenticated<'a>,
    pub(crate) access: Access,
    pub(crate) session_id: Option<SessionId>,
    pub(crate) redemption_hash: Option<String>,
}

/// A grant that has not ended, of a user whom the access policy still allows.
pub struct ActiveGrant {
    pub id: GrantId,
    pub user: User,
    pub authentication: Authentication,
    pub entitlements: Entitlements,
    pub access: Access,
    pub session_id: Option<SessionId>,
    pub refreshed_at: Timestamp,
    pub expires_at: Timestamp,
    refresh_hash: String,
}

impl ActiveGrant {
    pub(super) fn new(authenticated: Authenticated, row: grant::Model, mut access: Access) -> Self {
        // A scope that the operator has taken from the app since is gone from its grants too.
        access.scopes.retain(|scope| authenticated.app().may_ask_for(scope));
        let (user, authentication, entitlements) = authenticated.into_parts();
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

impl Tokens {
    /// Finds an active grant. Always reads the database: a cache must not decide whether something
    /// was revoked.
    pub async fn active_grant(
        &self,
        api: Api,
        app: &App,
        id: &GrantId,
    ) -> Result<Option<ActiveGrant>, InternalError> {
        let found = self.grant_reads.find(id).await?;
        let Some((GrantWithUser { grant, grantee }, data)) =
            live_grant_of(found, api, &app.id, self.clock.now())?
        else {
            return Ok(None);
        };
        let allowed = self
            .access_policy
            .decide_loaded_grant(self.database.reader(), app, &data, grantee)
            .await
            .catch_refusal()?;
        Ok(allowed.ok().map(|allowed| ActiveGrant::new(allowed, grant, data.access)))
    }

    /// Ends a grant of `app`, with all its tokens. Does nothing if it has no such grant.
    pub async fn revoke_grant(
        &self,
        client: &AuthorizedClient,
        id: &GrantId,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        if self
            .grants
            .live_grant(self.database.reader(), client.api(), &client.app().id, id)
            .await?
            .is_some()
        {
            self.grants.commit_end_of_grant(self.database.write().await?, id, caller).await?;
        }
        Ok(())
    }

    pub(crate) async fn commit_grant(
        &self,
        transaction: Transaction,
        new: NewGrant<'_>,
        caller: &Caller,
    ) -> Result<UserTokens, InternalError> {
        let NewGrant { client, grant_type, authenticated, access, session_id, redemption_hash } =
            new;
        let (app, now) = (authenticated.app(), self.clock.now());
        let token = RefreshToken::generate(client.api(), &self.random);
        let data = GrantData { access, authentication: authenticated.authentication().clone() };
        let row = grant::Model {
            id: token.grant_id(),
            app_id: app.id.clone(),
            user_id: authenticated.user().id.clone(),
            terms: serde_json::to_string(&data)?,
            session_id,
            redemption_hash,
            refresh_hash: token.hash(),
            rotations: serde_json::to_string(&Rotations::default())?,
            created_at: now,
            refreshed_at: now,
            expires_at: expiry(app, client.api(), now),
        };
        grant::Entity::insert(row.clone().into_active_model())
            .exec_without_returning(&transaction)
            .await?;
        self.events
            .emit(
                &transaction,
                caller,
                Event::new(EventType::TokensIssued, &app.id).user(&row.user_id),
            )
            .await?;
        let tokens = self.token_issuer.issue_to_user(
            client,
            grant_type,
            authenticated,
            row,
            data.access,
            token,
        )?;
        transaction.commit().await?;
        Ok(tokens)
    }
}

/// Returns when a grant expires, in whole seconds, so that it ends at the moment that its tokens
/// state.
pub(super) fn expiry(app: &App, api: Api, now: Timestamp) -> Timestamp {
    let refreshes = app.may_use(GrantType::RefreshToken);
    Timestamp::from_seconds(now.seconds())
        + if refreshes { app.refresh_lifetime_at(api) } else { app.access_lifetime_at(api) }
}
