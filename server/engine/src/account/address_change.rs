//! Moving an account to another address: proved at the new one, announced at the old one.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, SqlErr};
use serde::{Deserialize, Serialize};

use super::RecentOwner;
use crate::{
    Engine, Fault, Outcome,
    audit::Event,
    enrollment::{suspend_in, suspensions_of},
    login::{Destination, GateRefusal, Journey, abandon_pending},
    mail::Envelope,
    passwords::withdraw_links,
    storage::{
        Transaction,
        entities::{pending_login, user},
    },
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
            session_id: self.0.session_or_grant_id.clone(),
            return_url: return_url.to_owned(),
        })
    }
}

impl Engine {
    /// `address` has just been proved. Only now may anyone learn that it is taken.
    pub(crate) async fn change_address(
        &self,
        transaction: &Transaction,
        journey: &Journey<'_>,
        change: &AddressChange,
        address: &Address,
    ) -> Outcome<(), GateRefusal> {
        let Journey { app, language, cookies, caller, .. } = *journey;
        let session = self.read_session(transaction, cookies.session.as_ref()).await?;
        let Some(session) = session.filter(|session| session.id == change.session_id) else {
            return Ok(Err(GateRefusal::SignedOut));
        };
        users::lock_account(transaction, &session.user_id).await?;
        if let Err(refusal) = self.admit_session(transaction, app, &session, caller).await? {
            return Ok(Err(refusal));
        }
        if session.proof.address.canonical() == address.canonical() {
            return Ok(Ok(()));
        }
        // Leaving such a domain would keep the account, and shed its provider's say over it.
        if [&session.proof.address, address]
            .iter()
            .any(|address| self.forced_provider(address.canonical()).is_some())
        {
            return Ok(Err(GateRefusal::SsoRequired));
        }
        let suspensions = suspensions_of(transaction, &session.user_id).await?;
        if !self.move_account(transaction, &session.user_id, address).await? {
            return Ok(Err(GateRefusal::AddressTaken));
        }

        self.leave_behind(transaction, suspensions, &session.proof.address).await?;
        self.move_memberships(
            transaction,
            &session.user_id,
            session.proof.address.canonical(),
            address.canonical(),
        )
        .await?;
        let envelope = Envelope { app, to: &session.proof.address, language, now: self.now() };
        let letter = envelope.with_notice(
            language.mail_moved_subject(&app.brand.name),
            &language.mail_moved(address.canonical()),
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
        transaction: &Transaction,
        user_id: &str,
        address: &Address,
    ) -> Result<bool, Fault> {
        let inherited = match self.account_at(transaction, address).await? {
            Some(holder) if holder.suspended => return Ok(false),
            Some(holder) => suspensions_of(transaction, &holder.id).await?,
            None => Vec::new(),
        };
        // A sign-up that never proved the address has no claim to it.
        user::Entity::delete_many()
            .filter(self.having(address))
            .filter(user::Column::EmailVerified.eq(false))
            .exec(transaction)
            .await?;
        // On PostgreSQL a failed statement would spoil the outer transaction.
        let attempt = transaction.savepoint().await?;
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
        suspend_in(transaction, inherited, user_id).await?;
        withdraw_links(transaction, user_id).await?;
        abandon_pending(transaction, pending_login::Column::UserId.eq(user_id)).await?;

        for session in self.sessions_of(transaction, user_id).await? {
            let proof = Proof { address: address.clone(), ..serde_json::from_str(&session.proof)? };
            self.replace_proof(transaction, &session.id, &proof).await?;
        }
        Ok(true)
    }
}
