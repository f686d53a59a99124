//! Moving an account to another address: proved at the new one, announced at the old one.

use sea_orm::{
    ColumnTrait, DatabaseTransaction, EntityTrait, QueryFilter, SqlErr, TransactionTrait,
};
use serde::{Deserialize, Serialize};

use super::RecentOwner;
use crate::{
    Caller, Engine, Fault, Outcome,
    apps::App,
    audit::Event,
    login::{Destination, GateRefusal, Login},
    mail::Envelope,
    passwords::withdraw_links,
    sessions::Session,
    storage::entities::{browser_session, user},
    tokens::Proof,
    users::{self, Address},
};

/// Only an owner who signed in recently can make one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddressChange {
    session_id: String,
    pub(crate) return_url: String,
}

impl RecentOwner<'_> {
    /// For a login at the new address, after which the browser goes to `return_url`.
    pub fn address_change(&self, return_url: &str) -> Destination {
        Destination::NewAddress(AddressChange {
            session_id: self.0.session_id.clone(),
            return_url: return_url.to_owned(),
        })
    }
}

impl Engine {
    /// `login` has just proved the new address. Only now may anyone learn that it is taken.
    pub(crate) async fn change_address(
        &self,
        transaction: &DatabaseTransaction,
        app: &App,
        change: &AddressChange,
        login: &Login,
        session: Option<Session>,
        caller: &Caller,
    ) -> Outcome<(), GateRefusal> {
        let Some(session) = session.filter(|session| session.id == change.session_id) else {
            return Ok(Err(GateRefusal::SignedOut));
        };
        if let Err(refusal) = self.admit_session(transaction, app, &session).await? {
            return Ok(Err(refusal));
        }
        if session.proof.address.canonical() == login.address.canonical() {
            return Ok(Ok(()));
        }
        if !self.move_account(transaction, &session.user_id, &login.address).await? {
            return Ok(Err(GateRefusal::AddressTaken));
        }

        let language = login.language();
        let envelope = Envelope { app, to: &session.proof.address, language, now: self.now() };
        let letter = envelope.with_notice(
            language.mail_moved_subject(&app.brand.name),
            &language.mail_moved(login.address.canonical()),
        );
        self.queue_notice(transaction, &letter).await?;
        let event = Event::new("address_changed", &app.id)
            .user(&session.user_id)
            .email(session.proof.address.canonical());
        self.audit(transaction, caller, event).await.map(Ok)
    }

    /// Returns false if another account has the address.
    async fn move_account(
        &self,
        transaction: &DatabaseTransaction,
        user_id: &str,
        address: &Address,
    ) -> Result<bool, Fault> {
        // A sign-up that never proved the address has no claim to it.
        user::Entity::delete_many()
            .filter(users::having(address))
            .filter(user::Column::EmailVerified.eq(false))
            .exec(transaction)
            .await?;
        // On PostgreSQL a failed statement would spoil the outer transaction.
        let attempt = transaction.begin().await?;
        let moved = user::Entity::update_many()
            .col_expr(user::Column::Email, address.canonical().into())
            .col_expr(user::Column::EmailFolded, address.folded().into())
            .col_expr(user::Column::UpdatedAt, self.now().into())
            .filter(user::Column::Id.eq(user_id))
            .exec(&attempt)
            .await;
        if moved.as_ref().is_err_and(|error| {
            matches!(error.sql_err(), Some(SqlErr::UniqueConstraintViolation(_)))
        }) {
            attempt.rollback().await?;
            return Ok(false);
        }
        moved?;
        attempt.commit().await?;
        withdraw_links(transaction, user_id).await?;

        for session in self.sessions_of(transaction, user_id).await? {
            let proof = Proof { address: address.clone(), ..serde_json::from_str(&session.proof)? };
            browser_session::Entity::update_many()
                .col_expr(browser_session::Column::Proof, serde_json::to_string(&proof)?.into())
                .filter(browser_session::Column::Id.eq(session.id))
                .exec(transaction)
                .await?;
        }
        Ok(true)
    }
}
