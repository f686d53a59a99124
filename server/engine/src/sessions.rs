//! Browser sessions: the cookie behind single sign-on.

use std::time::Duration;

use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, sea_query::OnConflict,
};

use crate::{
    Caller, Engine, InternalError,
    ambient::Timestamp,
    apps::OFFLINE_ACCESS,
    audit::Event,
    login::{Cookies, abandon_pending, gate::Authenticated},
    secrets::Secret,
    storage::{
        Transaction,
        entities::{authorization_code, browser_session as stored, grant, pending_login},
    },
    tokens::{Authentication, GrantData},
    users,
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
    pub id: String,
    pub user_id: String,
    pub authentication: Authentication,
}

impl Engine {
    pub fn session_settings(&self) -> SessionSettings {
        self.sessions
    }

    pub async fn session(&self, cookie: Option<&Secret>) -> Result<Option<Session>, InternalError> {
        self.read_session(self.database.reader(), cookie).await
    }

    /// Signs a browser out and revokes the grants made through its session. Grants with offline
    /// access are kept, except those of `leaving_app`, the app that the user is signing out from.
    pub async fn end_session(
        &self,
        id: &str,
        leaving_app: Option<&str>,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        let Some(session) = stored::Entity::find_by_id(id).one(&transaction).await? else {
            // The session is gone, but its grants may still exist.
            self.delete_session(&transaction, id, leaving_app, caller).await?;
            return transaction.commit().await;
        };
        users::lock_account(&transaction, &session.user_id).await?;
        // Two tabs that finish a first sign-in at the same time create two sessions in one browser.
        // End both.
        let is_twin = |other: &stored::Model| {
            other.id != id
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
        session_id: &str,
        app_id: &str,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        self.end_grants_of(&transaction, session_id, |grant, _| grant.app_id == app_id, caller)
            .await?;
        transaction.commit().await
    }

    async fn delete_session(
        &self,
        transaction: &Transaction,
        id: &str,
        leaving_app: Option<&str>,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        // Delete the session, then codes, then grants. In this order, each step waits for a
        // concurrent request that is issuing a code or grant, and the next step sees what it
        // issued.
        let session = stored::Entity::delete_by_id(id).exec_with_returning(transaction).await?;
        authorization_code::Entity::delete_many()
            .filter(authorization_code::Column::SessionId.eq(id))
            .exec(transaction)
            .await?;
        abandon_pending(transaction, pending_login::Column::SessionId.eq(id)).await?;
        let ends = |grant: &grant::Model, terms: &GrantData| {
            leaving_app == Some(&grant.app_id) || !terms.access.has_scope(OFFLINE_ACCESS)
        };
        self.end_grants_of(transaction, id, ends, caller).await?;
        let Some(session) = session else { return Ok(()) };
        self.audit(transaction, caller, Event::without_app("session_ended").user(&session.user_id))
            .await
    }

    async fn end_grants_of(
        &self,
        transaction: &Transaction,
        session_id: &str,
        ends: impl Fn(&grant::Model, &GrantData) -> bool,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        for grant in grant::Entity::find()
            .filter(grant::Column::SessionId.eq(session_id))
            .all(transaction)
            .await?
        {
            if ends(&grant, &serde_json::from_str(&grant.terms)?) {
                self.end_grants(transaction, grant::Column::Id.eq(&grant.id), caller).await?;
            }
        }
        Ok(())
    }

    /// Starts a session and returns its new cookie, which replaces the previous one. If the same
    /// user was signed in, the session keeps its id, so that signing out still revokes earlier
    /// grants. If another user was signed in, they are signed out.
    pub(crate) async fn start_session(
        &self,
        transaction: &Transaction,
        authenticated: &Authenticated<'_>,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Result<Secret, InternalError> {
        let id = match self.read_session(transaction, cookies.session.as_ref()).await? {
            Some(session) if session.user_id == authenticated.user().id => session.id,
            Some(session) => {
                self.delete_session(transaction, &session.id, None, caller).await?;
                self.ambient.uuid()
            }
            None => self.ambient.uuid(),
        };
        let cookie = Secret::generate(&self.ambient);
        let row = stored::Model {
            id,
            directory_id: self.directory.id.clone(),
            user_id: authenticated.user().id.clone(),
            cookie_hash: cookie.hash(),
            browser_hash: cookies.browser.as_ref().map(Secret::hash),
            authentication: serde_json::to_string(authenticated.authentication())?,
            user_agent: caller.user_agent.clone(),
            ip_address: caller.ip_address.map(|address| address.to_string()),
            expires_at: self.session_expiry(authenticated.authentication()),
        };
        let renew = OnConflict::column(stored::Column::Id)
            .update_columns([
                stored::Column::CookieHash,
                stored::Column::BrowserHash,
                stored::Column::Authentication,
                stored::Column::UserAgent,
                stored::Column::IpAddress,
                stored::Column::ExpiresAt,
            ])
            .to_owned();
        stored::Entity::insert(row.into_active_model())
            .on_conflict(renew)
            .exec_without_returning(transaction)
            .await?;
        Ok(cookie)
    }

    /// Replaces the authentication stored in a session. Returns `false` if the session has ended.
    pub(crate) async fn replace_authentication(
        &self,
        transaction: &Transaction,
        session_id: &str,
        authentication: &Authentication,
    ) -> Result<bool, InternalError> {
        let replaced = stored::Entity::update_many()
            .col_expr(stored::Column::Authentication, serde_json::to_string(authentication)?.into())
            .filter(stored::Column::Id.eq(session_id))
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
        let prolonged = stored::Entity::update_many()
            .col_expr(
                stored::Column::ExpiresAt,
                self.session_expiry(&session.authentication).into(),
            )
            .filter(stored::Column::Id.eq(&session.id))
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
        let row = stored::Entity::find()
            .filter(stored::Column::CookieHash.eq(cookie.hash()))
            .filter(stored::Column::DirectoryId.eq(&self.directory.id))
            .filter(stored::Column::ExpiresAt.gt(self.now()))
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
        user_id: &str,
    ) -> Result<Vec<stored::Model>, InternalError> {
        let live = stored::Entity::find()
            .filter(stored::Column::UserId.eq(user_id))
            .filter(stored::Column::ExpiresAt.gt(self.now()));
        Ok(live.all(connection).await?)
    }

    fn session_expiry(&self, authentication: &Authentication) -> Timestamp {
        (self.now() + self.sessions.idle_lifetime)
            .min(authentication.at + self.sessions.max_lifetime)
    }
}
