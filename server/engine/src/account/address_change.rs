//! Changing an account's email address. The new email address is verified, and the old one is
//! notified.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, SqlErr};
use serde::{Deserialize, Serialize};

use super::RecentOwner;
use crate::{
    Engine, InternalError, Outcome,
    audit::Event,
    enrollment::{copy_suspensions, suspensions_of},
    login::{AccessDenial, Destination, LoginContext, abandon_pending},
    mail::MailTemplate,
    passwords::withdraw_links,
    storage::{
        Transaction,
        entities::{pending_login, user},
    },
    tokens::Authentication,
    users::{self, Email},
};

/// A request to change the email address. Only a user who signed in recently can create one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddressChange {
    session_id: String,
    pub(crate) return_url: String,
}

impl RecentOwner<'_> {
    /// Returns the destination for the login that verifies the new email address. Afterwards the
    /// browser goes to `return_url`.
    pub fn address_change(&self, return_url: &str) -> Destination {
        Destination::NewAddress(AddressChange {
            session_id: self.0.session_or_grant_id.clone(),
            return_url: return_url.to_owned(),
        })
    }
}

impl Engine {
    /// Moves the account to `address`, which has just been verified. Whether an email address is
    /// taken is revealed only now, to prevent account enumeration.
    pub(crate) async fn change_address(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        change: &AddressChange,
        address: &Email,
    ) -> Outcome<(), AccessDenial> {
        let LoginContext { app, language, cookies, caller, .. } = *login_context;
        let session = self.read_session(transaction, cookies.session.as_ref()).await?;
        let Some(session) = session.filter(|session| session.id == change.session_id) else {
            return Ok(Err(AccessDenial::SignedOut));
        };
        users::lock_account(transaction, &session.user_id).await?;
        if let Err(refusal) = self.admit_session(transaction, app, &session, caller).await? {
            return Ok(Err(refusal));
        }
        if session.authentication.address.canonical() == address.canonical() {
            return Ok(Ok(()));
        }
        // Refuse a move from or to a domain with forced SSO. By leaving one, a user would keep the
        // account but escape the identity provider's control.
        if [&session.authentication.address, address]
            .iter()
            .any(|address| self.forced_provider(address.canonical()).is_some())
        {
            return Ok(Err(AccessDenial::SsoRequired));
        }
        let suspensions = suspensions_of(transaction, &session.user_id).await?;
        if !self.move_account(transaction, &session.user_id, address).await? {
            return Ok(Err(AccessDenial::AddressTaken));
        }

        self.keep_suspensions(transaction, suspensions, &session.authentication.address).await?;
        self.move_memberships(
            transaction,
            &session.user_id,
            session.authentication.address.canonical(),
            address.canonical(),
        )
        .await?;
        let template =
            MailTemplate { app, to: &session.authentication.address, language, now: self.now() };
        let mail = template.with_notice(
            language.mail_moved_subject(&app.brand.name),
            &language.mail_moved(address.canonical()),
        );
        self.queue_notice(transaction, &mail).await?;
        let event = Event::new("address_changed", &app.id)
            .user(&session.user_id)
            .email(session.authentication.address.canonical());
        self.audit(transaction, caller, event).await.map(Ok)
    }

    /// Sets the account's email address. Returns `false` if another account has it.
    async fn move_account(
        &self,
        transaction: &Transaction,
        user_id: &str,
        address: &Email,
    ) -> Result<bool, InternalError> {
        let inherited = match self.account_at(transaction, address).await? {
            Some(holder) if holder.suspended => return Ok(false),
            Some(holder) => suspensions_of(transaction, &holder.id).await?,
            None => Vec::new(),
        };
        // A sign-up that never verified the email address has no claim to it.
        user::Entity::delete_many()
            .filter(self.having(address))
            .filter(user::Column::EmailVerified.eq(false))
            .exec(transaction)
            .await?;
        // Use a savepoint, because on PostgreSQL a failed statement aborts the whole transaction.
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
        copy_suspensions(transaction, inherited, user_id).await?;
        withdraw_links(transaction, user_id).await?;
        abandon_pending(transaction, pending_login::Column::UserId.eq(user_id)).await?;

        for session in self.sessions_of(transaction, user_id).await? {
            let authentication = Authentication {
                address: address.clone(),
                ..serde_json::from_str(&session.authentication)?
            };
            self.replace_authentication(transaction, &session.id, &authentication).await?;
        }
        Ok(true)
    }
}
