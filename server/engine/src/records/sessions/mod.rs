//! Browser sessions: the cookie behind single sign-on.

use std::{sync::Arc, time::Duration};

use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter, QueryTrait};

use super::{
    apps::OFFLINE_ACCESS,
    authentication::Authentication,
    devices::distrust_devices,
    grants::{GrantData, Grants},
    users::{User, Users, abandon_pending, lock_account},
};
use crate::base::{
    caller::Caller,
    clock::{Clock, Timestamp},
    directory::Directory,
    error::InternalError,
    events::{Event, EventType, Events},
    ids::{AppId, SessionId, UserId},
    secrets::Secret,
    storage::{
        Database, Transaction,
        entities::{authorization_code, browser_session, grant, pending_login},
    },
};

#[derive(Clone, Copy)]
pub struct SessionSettings {
    /// A session expires when no app has used it for this long.
    pub idle_lifetime: Duration,
    /// A session expires this long after the sign-in, even if it is in use.
    pub max_lifetime: Duration,
}

/// A signed-in browser. A session grants no access by itself: the access policy is applied on every
/// use.
pub struct Session {
    pub id: SessionId,
    pub user_id: UserId,
    pub authentication: Authentication,
}

/// Finds, extends and ends browser sessions.
pub struct Sessions {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) session_settings: SessionSettings,
    pub(crate) directory: Arc<Directory>,
    pub(crate) events: Arc<Events>,
    pub(crate) users: Arc<Users>,
    pub(crate) grants: Arc<Grants>,
}

impl Sessions {
    pub fn session_settings(&self) -> SessionSettings {
        self.session_settings
    }

    pub async fn find(&self, cookie: Option<&Secret>) -> Result<Option<Session>, InternalError> {
        self.read_session(self.database.reader(), cookie).await
    }

    /// Signs a browser out and revokes the grants made through its session. Grants with offline
    /// access are kept, except those of `leaving_app`, the app that the user is signing out from.
    pub async fn end_session(
        &self,
        id: &SessionId,
        leaving_app: Option<&AppId>,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        let Some(session) = browser_session::Entity::find_by_id(id).one(&transaction).await? else {
            // The session is gone, but its grants may still exist.
            self.delete_session(&transaction, id, leaving_app, caller).await?;
            return transaction.commit().await;
        };
        lock_account(&transaction, &session.user_id).await?;
        // Two tabs that finish a first sign-in at the same time create two sessions in one browser.
        // End both.
        let is_twin = |other: &browser_session::Model| {
            other.id != *id
                && other.browser_hash.is_some()
                && other.browser_hash == session.browser_hash
        };
        let twins =
            self.sessions_of(&transaction, &session.user_id).await?.into_iter().filter(is_twin);
        for id in twins.map(|twin| twin.id).chain([id.to_owned()]).collect::<Vec<_>>() {
            self.delete_session(&transaction, &id, leaving_app, caller).await?;
        }
        transaction.commit().await
    }

    /// Revokes one app's grants made through a session. The session stays signed in.
    pub async fn leave_app(
        &self,
        session_id: &SessionId,
        app_id: &AppId,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        self.end_grants_of(&transaction, session_id, |grant, _| grant.app_id == *app_id, caller)
            .await?;
        transaction.commit().await
    }

    pub(crate) async fn delete_session(
        &self,
        transaction: &Transaction,
        id: &SessionId,
        leaving_app: Option<&AppId>,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        // Delete the session, then codes, then grants. In this order, each step waits for a
        // concurrent request that is issuing a code or grant, and the next step sees what it
        // issued.
        let session =
            browser_session::Entity::delete_by_id(id).exec_with_returning(transaction).await?;
        authorization_code::Entity::delete_many()
            .filter(authorization_code::Column::SessionId.eq(id))
            .exec(transaction)
            .await?;
        abandon_pending(transaction, pending_login::Column::SessionId.eq(id)).await?;
        let ends = |grant: &grant::Model, data: &GrantData| {
            leaving_app == Some(&grant.app_id) || !data.access.has_scope(OFFLINE_ACCESS)
        };
        self.end_grants_of(transaction, id, ends, caller).await?;
        let Some(session) = session else { return Ok(()) };
        self.events
            .emit(
                transaction,
                caller,
                Event::without_app(EventType::SessionEnded).user(&session.user_id),
            )
            .await
    }

    async fn end_grants_of(
        &self,
        transaction: &Transaction,
        session_id: &SessionId,
        ends: impl Fn(&grant::Model, &GrantData) -> bool,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        for grant in grant::Entity::find()
            .filter(grant::Column::SessionId.eq(session_id))
            .all(transaction)
            .await?
        {
            if ends(&grant, &serde_json::from_str(&grant.terms)?) {
                self.grants
                    .end_grants(transaction, grant::Column::Id.eq(&grant.id), caller)
                    .await?;
            }
        }
        Ok(())
    }

    /// Replaces the authentication stored in a session. Returns `false` if the session has ended.
    pub(crate) async fn replace_authentication(
        &self,
        transaction: &Transaction,
        session_id: &SessionId,
        authentication: &Authentication,
    ) -> Result<bool, InternalError> {
        let replaced = browser_session::Entity::update_many()
            .col_expr(
                browser_session::Column::Authentication,
                serde_json::to_string(authentication)?.into(),
            )
            .filter(browser_session::Column::Id.eq(session_id))
            .exec(transaction)
            .await?;
        Ok(replaced.rows_affected == 1)
    }

    /// Extends the session's idle timeout. Returns `false` if the session has ended since it was
    /// read.
    pub(crate) async fn extend_session(
        &self,
        transaction: &Transaction,
        session: &Session,
    ) -> Result<bool, InternalError> {
        let prolonged = browser_session::Entity::update_many()
            .col_expr(
                browser_session::Column::ExpiresAt,
                self.session_expiry(&session.authentication).into(),
            )
            .filter(browser_session::Column::Id.eq(&session.id))
            .exec(transaction)
            .await?;
        Ok(prolonged.rows_affected == 1)
    }

    pub(crate) async fn read_session(
        &self,
        connection: &impl ConnectionTrait,
        cookie: Option<&Secret>,
    ) -> Result<Option<Session>, InternalError> {
        let Some(cookie) = cookie else { return Ok(None) };
        let row = browser_session::Entity::find()
            .filter(browser_session::Column::CookieHash.eq(cookie.hash()))
            .filter(browser_session::Column::DirectoryId.eq(&self.directory.id))
            .filter(browser_session::Column::ExpiresAt.gt(self.clock.now()))
            .one(connection)
            .await?;
        row.map(|row| {
            Ok(Session {
                authentication: serde_json::from_str(&row.authentication)?,
                id: row.id,
                user_id: row.user_id,
            })
        })
        .transpose()
    }

    pub(crate) async fn sessions_of(
        &self,
        connection: &impl ConnectionTrait,
        user_id: &UserId,
    ) -> Result<Vec<browser_session::Model>, InternalError> {
        let live = browser_session::Entity::find()
            .filter(browser_session::Column::UserId.eq(user_id))
            .filter(browser_session::Column::ExpiresAt.gt(self.clock.now()));
        Ok(live.all(connection).await?)
    }

    pub(crate) fn session_expiry(&self, authentication: &Authentication) -> Timestamp {
        (self.clock.now() + self.session_settings.idle_lifetime)
            .min(authentication.at + self.session_settings.max_lifetime)
    }

    /// Revokes all of a user's grants, pending logins, trusted devices and sessions, except
    /// `surviving_session`.
    pub(crate) async fn revoke_access(
        &self,
        transaction: &Transaction,
        user_id: &UserId,
        surviving_session: Option<&SessionId>,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        lock_account(transaction, user_id).await?;
        abandon_pending(transaction, pending_login::Column::UserId.eq(user_id)).await?;
        distrust_devices(transaction, user_id).await?;
        browser_session::Entity::delete_many()
            .filter(browser_session::Column::UserId.eq(user_id))
            .apply_if(surviving_session, |sessions, id| {
                sessions.filter(browser_session::Column::Id.ne(id))
            })
            .exec(transaction)
            .await?;
        self.grants.revoke_app_access(transaction, user_id, None, caller).await
    }

    pub async fn user_of(&self, session: &Session) -> Result<Option<User>, InternalError> {
        self.users.find(&session.user_id).await
    }
}
