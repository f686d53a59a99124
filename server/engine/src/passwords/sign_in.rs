//! Checking a password. An address with no account costs the same time and locks in the same way.

use postern_models::Method;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{Password, PasswordHash};
use crate::{
    Caller, Engine, Fault, Outcome,
    ambient::Timestamp,
    apps::App,
    attempts::Allowance,
    audit::Event,
    login::{Finish, GateRefusal, Journey},
    storage::{
        Transaction,
        entities::{attempt, user},
        lock,
    },
    tokens::Proof,
    users::Address,
};

#[derive(Debug)]
pub enum PasswordRefusal {
    Wrong,
    Locked { until: Timestamp },
    Gate(GateRefusal),
}

impl Engine {
    /// For a door with no hosted page.
    pub async fn sign_in_with_password(
        &self,
        journey: &Journey<'_>,
        address: &Address,
        password: &Password,
    ) -> Outcome<Finish, PasswordRefusal> {
        let hash = match self
            .check_password(journey.app, address, password, None, journey.caller)
            .await?
        {
            Ok(hash) => hash,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let transaction = self.database.write_shared().await?;
        let Some(proof) = self.password_proof(&transaction, address, &hash, journey.caller).await?
        else {
            return Ok(Err(PasswordRefusal::Wrong));
        };
        let receipt = self.pass_gate(&transaction, journey, proof, None).await?;
        transaction.commit().await?;
        Ok(receipt.map_err(PasswordRefusal::Gate))
    }

    /// Returns the account's hash, which is ours from now on if it was imported. `form` marks one showing of a hosted form, from which the
    /// same guess counts once.
    pub(crate) async fn check_password(
        &self,
        app: &App,
        address: &Address,
        password: &Password,
        form: Option<&str>,
        caller: &Caller,
    ) -> Outcome<PasswordHash, PasswordRefusal> {
        let (lane, reader, key) =
            (self.hasher.lane().await?, self.database.reader(), self.lockout_key(address));
        let allowance = Allowance {
            failures: self.passwords.lockout_attempts.into(),
            within: self.passwords.lockout_duration,
        };
        if let Some(until) = self.locked_until(reader, &key, &allowance).await? {
            return Ok(Err(PasswordRefusal::Locked { until }));
        }
        let (user_id, stored) = self
            .account_at(reader, address)
            .await?
            .map(|account| (account.id, account.password_hash))
            .unzip();
        let stored = stored.flatten();
        // The same for both halves of a double click, which must arrive at one new hash.
        let salt = self.vault.keyed_hash(&["new salt", stored.as_deref().unwrap_or_default()]);
        let matched = lane.verify(password, stored.clone(), salt).await?;
        drop(lane);

        // The result is told only after this, and only to the guesses that fit the allowance. A right
        // password that is dropped on the way, as under load, has cost its owner no try.
        let transaction = self.database.write_shared().await?;
        lock(&transaction, &key).await?;
        if let Some(until) = self.locked_until(&transaction, &key, &allowance).await? {
            return Ok(Err(PasswordRefusal::Locked { until }));
        }
        if let Some(hash) = matched.as_ref().filter(|hash| Some(hash.as_str()) != stored.as_deref())
        {
            user::Entity::update_many()
                .col_expr(user::Column::PasswordHash, hash.as_str().into())
                .filter(self.having(address))
                .filter(user::Column::PasswordHash.eq(stored))
                .exec(&transaction)
                .await?;
        }
        let guess = form
            .map(|form| self.vault.keyed_hash(&["password guess", &key, form, password.expose()]));
        if matched.is_some() {
            attempt::Entity::delete_by_id(key).exec(&transaction).await?;
        } else if self.charge_attempt(&transaction, &key, &allowance, guess).await? == Ok(true) {
            let event = Event::new("login_failed", &app.id)
                .method(Method::Password.name())
                .email(address.canonical())
                .user_if_any(user_id.as_deref());
            self.note_wrong_guess(&transaction, caller, event.failed("wrong password")).await?;
        }
        transaction.commit().await?;
        Ok(matched.ok_or(PasswordRefusal::Wrong))
    }

    /// Nothing if the password was replaced while it was being checked. The row stays locked, so a
    /// reset that comes later finds the session that this leads to.
    pub(crate) async fn password_proof(
        &self,
        transaction: &Transaction,
        address: &Address,
        hash: &PasswordHash,
        caller: &Caller,
    ) -> Result<Option<Proof>, Fault> {
        let unchanged = user::Entity::update_many()
            .col_expr(user::Column::PasswordHash, hash.as_str().into())
            .filter(self.having(address))
            .filter(user::Column::PasswordHash.eq(hash.as_str()))
            .exec(transaction)
            .await?;
        Ok((unchanged.rows_affected == 1)
            .then(|| self.proof(address.clone(), vec![Method::Password], caller)))
    }
}
