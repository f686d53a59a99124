//! Checking a password. An address with no account costs the same time and locks in the same way.

use postern_models::Method;
use sea_orm::{ColumnTrait, DatabaseTransaction, EntityTrait, QueryFilter};

use super::{Password, PasswordHash};
use crate::{
    Caller, Engine, Fault, Outcome,
    ambient::Timestamp,
    apps::{App, Door},
    attempts::Allowance,
    audit::Event,
    login::{Cookies, GateRefusal},
    secrets::Secret,
    storage::entities::{attempt, user},
    tokens::Proof,
    users::{self, Address, User},
};

#[derive(Debug)]
pub enum PasswordRefusal {
    Wrong,
    Locked { until: Timestamp },
    Gate(GateRefusal),
}

impl Engine {
    /// Signs a browser in without a hosted page. Returns the user and the session's cookie.
    pub async fn sign_in_with_password(
        &self,
        app: &App,
        address: &Address,
        password: &Password,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<(User, Secret), PasswordRefusal> {
        let hash = match self.check_password(app, address, password, None, caller).await? {
            Ok(hash) => hash,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let transaction = self.database.write().await?;
        let Some(proof) = self.password_proof(&transaction, address, &hash).await? else {
            return Ok(Err(PasswordRefusal::Wrong));
        };
        let signed_in = match self.admit(&transaction, app, Door::Authagonal, proof, caller).await?
        {
            Ok(user) => Ok((
                user.user().clone(),
                self.start_session(&transaction, &user, cookies.session.as_ref(), caller).await?,
            )),
            Err(refusal) => {
                self.audit_refusal(&transaction, &app.id, address, refusal, caller).await?;
                Err(PasswordRefusal::Gate(refusal))
            }
        };
        transaction.commit().await?;
        Ok(signed_in)
    }

    /// Returns the hash that matched. `form` marks one showing of a hosted form, from which the
    /// same guess counts once.
    pub(crate) async fn check_password(
        &self,
        app: &App,
        address: &Address,
        password: &Password,
        form: Option<&str>,
        caller: &Caller,
    ) -> Outcome<PasswordHash, PasswordRefusal> {
        let turn = self.hasher.turn().await?;
        let key = self.lockout_key(address);
        let allowance = Allowance {
            failures: self.passwords.lockout_attempts.into(),
            within: self.passwords.lockout_duration,
        };
        let guess = form
            .map(|form| self.vault.keyed_hash(&["password guess", &key, form, password.expose()]));

        let transaction = self.database.write().await?;
        if let Err(until) = self.charge_attempt(&transaction, &key, &allowance, guess).await? {
            return Ok(Err(PasswordRefusal::Locked { until }));
        }
        let (user_id, stored) = users::at(&transaction, address)
            .await?
            .map(|account| (account.id, account.password_hash))
            .unzip();
        let stored = stored.flatten();
        transaction.commit().await?;

        let writer = self.database.writer();
        match (turn.verify(password, stored.clone()).await?, stored) {
            (true, Some(hash)) => {
                attempt::Entity::delete_by_id(key).exec(writer).await?;
                Ok(Ok(PasswordHash(hash)))
            }
            _ => {
                self.audit(
                    writer,
                    caller,
                    Event::new("login_failed", &app.id)
                        .email(address.canonical())
                        .user_if_any(user_id.as_deref())
                        .failed("wrong password"),
                )
                .await?;
                Ok(Err(PasswordRefusal::Wrong))
            }
        }
    }

    /// Nothing if the password was replaced while it was being checked. The row stays locked, so a
    /// reset that comes later finds the session that this leads to.
    pub(crate) async fn password_proof(
        &self,
        transaction: &DatabaseTransaction,
        address: &Address,
        hash: &PasswordHash,
    ) -> Result<Option<Proof>, Fault> {
        let unchanged = user::Entity::update_many()
            .col_expr(user::Column::PasswordHash, hash.as_str().into())
            .filter(users::having(address))
            .filter(user::Column::PasswordHash.eq(hash.as_str()))
            .exec(transaction)
            .await?;
        Ok((unchanged.rows_affected == 1).then(|| Proof {
            address: address.clone(),
            at: self.now(),
            methods: vec![Method::Password],
        }))
    }
}
