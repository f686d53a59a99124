//! Checks a password. An email address with no account takes the same time and is locked out in the
//! same way.

use std::fmt::Debug;

use postern_models::Method;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{Passwords, hasher::Password};
use crate::{
    base::{
        attempts::AttemptLimit,
        caller::Caller,
        clock::Timestamp,
        email::Email,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType},
        storage::{
            Transaction,
            entities::{attempt, user},
            lock,
        },
    },
    flows::destination::{LoginContext, LoginResult},
    policy::access::AccessDenial,
    records::{apps::App, authentication::Authentication, users::PasswordHash},
};

#[derive(Debug)]
pub enum PasswordRefusal {
    Wrong,
    Locked { until: Timestamp },
    Denied(AccessDenial),
}

impl Passwords {
    /// Signs in with a password, for an API with no hosted page.
    pub async fn sign_in_with_password(
        &self,
        login_context: &LoginContext<'_>,
        address: &Email,
        password: &Password,
    ) -> Outcome<LoginResult, PasswordRefusal> {
        let hash = self
            .check_password(login_context.app, address, password, None, login_context.caller)
            .await?;
        let transaction = self.database.write_shared().await?;
        let Some(authentication) = self
            .password_authentication(&transaction, address, &hash, login_context.caller)
            .await?
        else {
            return Err(Error::Refused(PasswordRefusal::Wrong));
        };
        let receipt = self
            .login_completion
            .complete_login(&transaction, login_context, authentication, None)
            .await?;
        transaction.commit().await?;
        receipt.map_err(PasswordRefusal::Denied).map_err(Error::Refused)
    }

    /// Checks the password and returns the account's hash, upgrading an imported hash to ours.
    /// `form` identifies one rendering of a hosted form, from which the same guess counts once.
    pub(crate) async fn check_password(
        &self,
        app: &App,
        address: &Email,
        password: &Password,
        form: Option<&str>,
        caller: &Caller,
    ) -> Outcome<PasswordHash, PasswordRefusal> {
        let (lane, reader, key) =
            (self.hasher.lane().await?, self.database.reader(), self.lockout_key(address));
        let allowance = AttemptLimit {
            failures: self.password_settings.lockout_attempts.into(),
            within: self.password_settings.lockout_duration,
        };
        if let Some(until) = self.attempts.locked_until(reader, &key, &allowance).await? {
            return Err(Error::Refused(PasswordRefusal::Locked { until }));
        }
        let (user_id, stored) = self
            .users
            .account_at(reader, address)
            .await?
            .map(|account| (account.id, account.password_hash))
            .unzip();
        let stored = stored.flatten();
        // The salt is derived, not random, so that both requests of a double click compute the same
        // new hash.
        let salt = self.vault.keyed_hash(&["new salt", stored.as_deref().unwrap_or_default()]);
        let matched = lane.verify(password, stored.clone(), salt).await?;
        drop(lane);

        // Count the attempt after hashing, and reveal the result only if it is within the limit.
        // That way a correct password whose request is dropped, as under load, costs no attempt.
        let transaction = self.database.write_shared().await?;
        lock(&transaction, &key).await?;
        if let Some(until) = self.attempts.locked_until(&transaction, &key, &allowance).await? {
            return Err(Error::Refused(PasswordRefusal::Locked { until }));
        }
        if let Some(hash) = matched.as_ref().filter(|hash| Some(hash.as_str()) != stored.as_deref())
        {
            user::Entity::update_many()
                .col_expr(user::Column::PasswordHash, hash.as_str().into())
                .filter(self.users.having(address))
                .filter(user::Column::PasswordHash.eq(stored))
                .exec(&transaction)
                .await?;
        }
        let guess = form
            .map(|form| self.vault.keyed_hash(&["password guess", &key, form, password.expose()]));
        if matched.is_some() {
            attempt::Entity::delete_by_id(key).exec(&transaction).await?;
        } else if self
            .attempts
            .record_failed_attempt(&transaction, &key, &allowance, guess)
            .await
            .catch_refusal()?
            == Ok(true)
        {
            let event = Event::new(EventType::LoginFailed, &app.id)
                .method(Method::Password.name())
                .email(address.canonical())
                .user_if_any(user_id.as_ref());
            self.risk
                .record_wrong_guess(&transaction, caller, event.failed("wrong password"))
                .await?;
        }
        transaction.commit().await?;
        matched.ok_or(Error::Refused(PasswordRefusal::Wrong))
    }

    /// Returns the authentication for a checked password, or `None` if the password was replaced
    /// meanwhile. The row stays locked, so a later reset sees and revokes the resulting session.
    pub(crate) async fn password_authentication(
        &self,
        transaction: &Transaction,
        address: &Email,
        hash: &PasswordHash,
        caller: &Caller,
    ) -> Result<Option<Authentication>, InternalError> {
        let unchanged = user::Entity::update_many()
            .col_expr(user::Column::PasswordHash, hash.as_str().into())
            .filter(self.users.having(address))
            .filter(user::Column::PasswordHash.eq(hash.as_str()))
            .exec(transaction)
            .await?;
        Ok((unchanged.rows_affected == 1).then(|| {
            Authentication::new(self.clock.now(), address.clone(), vec![Method::Password], caller)
        }))
    }
}
