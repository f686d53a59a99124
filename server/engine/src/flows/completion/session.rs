//! Starts the browser session of a user whom the access policy has allowed.

use sea_orm::{EntityTrait, IntoActiveModel, sea_query::OnConflict};

use super::LoginCompletion;
use crate::{
    base::{
        caller::Caller,
        error::InternalError,
        ids::SessionId,
        secrets::Secret,
        storage::{Transaction, entities::browser_session},
    },
    flows::destination::Cookies,
    policy::access::Authenticated,
};

impl LoginCompletion {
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
        let id = match self.sessions.read_session(transaction, cookies.session.as_ref()).await? {
            Some(session) if session.user_id == authenticated.user().id => session.id,
            Some(session) => {
                self.sessions.delete_session(transaction, &session.id, None, caller).await?;
                SessionId::new(self.random.uuid())
            }
            None => SessionId::new(self.random.uuid()),
        };
        let cookie = Secret::generate(&self.random);
        let row = browser_session::Model {
            id,
            directory_id: self.directory.id.clone(),
            user_id: authenticated.user().id.clone(),
            cookie_hash: cookie.hash(),
            browser_hash: cookies.browser.as_ref().map(Secret::hash),
            authentication: serde_json::to_string(authenticated.authentication())?,
            user_agent: caller.user_agent.clone(),
            ip_address: caller.ip_address.map(|address| address.to_string()),
            expires_at: self.sessions.session_expiry(authenticated.authentication()),
        };
        let renew = OnConflict::column(browser_session::Column::Id)
            .update_columns([
                browser_session::Column::CookieHash,
                browser_session::Column::BrowserHash,
                browser_session::Column::Authentication,
                browser_session::Column::UserAgent,
                browser_session::Column::IpAddress,
                browser_session::Column::ExpiresAt,
            ])
            .to_owned();
        browser_session::Entity::insert(row.into_active_model())
            .on_conflict(renew)
            .exec_without_returning(transaction)
            .await?;
        Ok(cookie)
    }
}
