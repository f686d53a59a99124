//! Changing an account's email address. The new email address is verified, and the old one is
//! notified.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, SqlErr};

use super::Account;
use crate::{
    base::{
        email::Email,
        error::{Error, InternalError, Outcome},
        events::{Event, EventType},
        ids::UserId,
        storage::{
            Transaction,
            entities::{pending_login, user},
        },
    },
    flows::{
        destination::{AddressChange, Destination, LoginContext},
        owner::RecentOwner,
    },
    policy::access::AccessDenial,
    records::{
        authentication::Authentication,
        enrollments::{copy_suspensions, suspensions_of},
        mailer::MailTemplate,
        users::{abandon_pending, lock_account, withdraw_links},
    },
};

impl RecentOwner<'_> {
    /// Returns the destination for the login that verifies the new email address. Afterwards the
    /// browser goes to `return_url`.
    pub fn address_change(&self, return_url: &str) -> Destination {
        Destination::NewAddress(AddressChange {
            session_id: self.0.credential.session_id().cloned(),
            return_url: return_url.to_owned(),
        })
    }
}

impl Account {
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
        let session = self.sessions.read_session(transaction, cookies.session.as_ref()).await?;
        let Some(session) =
            session.filter(|session| Some(&session.id) == change.session_id.as_ref())
        else {
            return Err(Error::Refused(AccessDenial::SignedOut));
        };
        lock_account(transaction, &session.user_id).await?;
        self.access_policy.decide_session(transaction, app, &session, caller).await?;
        if session.authentication.address.canonical() == address.canonical() {
            return Ok(());
        }
        // Refuse a move from or to a domain with forced SSO. By leaving one, a user would keep the
        // account but escape the identity provider's control.
        if [&session.authentication.address, address]
            .iter()
            .any(|address| self.providers.forced_provider(address.canonical()).is_some())
        {
            return Err(Error::Refused(AccessDenial::SsoRequired));
        }
        let suspensions = suspensions_of(transaction, &session.user_id).await?;
        if !self.move_account(transaction, &session.user_id, address).await? {
            return Err(Error::Refused(AccessDenial::AddressTaken));
        }

        self.enrollments
            .keep_suspensions(transaction, suspensions, &session.authentication.address)
            .await?;
        self.members
            .move_memberships(
                transaction,
                &session.user_id,
                session.authentication.address.canonical(),
                address.canonical(),
            )
            .await?;
        let template = MailTemplate {
            app,
            to: &session.authentication.address,
            language,
            now: self.clock.now(),
        };
        let mail = template.with_notice(
            language.mail_moved_subject(&app.brand.name),
            &language.mail_moved(address.canonical()),
        );
        self.mailer.queue_notice(transaction, &mail).await?;
        let event = Event::new(EventType::EmailChanged, &app.id)
            .user(&session.user_id)
            .email(session.authentication.address.canonical());
        Ok(self.events.emit(transaction, caller, event).await?)
    }

    /// Sets the account's email address. Returns `false` if another account has it.
    async fn move_account(
        &self,
        transaction: &Transaction,
        user_id: &UserId,
        address: &Email,
    ) -> Result<bool, InternalError> {
        let inherited = match self.users.account_at(transaction, address).await? {
            Some(holder) if holder.suspended => return Ok(false),
            Some(holder) => suspensions_of(transaction, &holder.id).await?,
            None => Vec::new(),
        };
        // A sign-up that never verified the email address has no claim to it.
        user::Entity::delete_many()
            .filter(self.users.having(address))
            .filter(user::Column::EmailVerified.eq(false))
            .exec(transaction)
            .await?;
        // Use a savepoint, because on PostgreSQL a failed statement aborts the whole transaction.
        let attempt = transaction.savepoint().await?;
        let moved = user::Entity::update_many()
            .col_expr(user::Column::Email, address.canonical().into())
            .col_expr(user::Column::EmailFolded, address.folded().into())
            .col_expr(user::Column::UpdatedAt, self.clock.now().into())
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

        for session in self.sessions.sessions_of(transaction, user_id).await? {
            let authentication = Authentication {
                address: address.clone(),
                ..serde_json::from_str(&session.authentication)?
            };
            self.sessions.replace_authentication(transaction, &session.id, &authentication).await?;
        }
        Ok(true)
    }
}
