//! Confirming a sign-up and resetting a password with a mailed code in place of a link. Neither signs anybody in.

use postern_models::OneTimeCode;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{Passwords, Replacement};
use crate::{
    base::{
        caller::Caller,
        email::Email,
        error::{Error, InternalError, Outcome},
        events::{Event, EventType},
        storage::{Transaction, entities::challenge},
    },
    flows::{codes::InvalidSecret, destination::Destination},
    records::{apps::App, unverified::mark_verified, users::PasswordHash},
};

impl Passwords {
    pub async fn confirm_with_code(
        &self,
        app: &App,
        address: &Email,
        code: &OneTimeCode,
        caller: &Caller,
    ) -> Outcome<(), InvalidSecret> {
        let is_for =
            |destination: &Destination| matches!(destination, Destination::Confirmation { .. });
        let (login, redeemed) =
            self.email_codes.redeem_code(app, is_for, address, code, caller).await?;
        let transaction = &redeemed.transaction;
        let account = self.users.account_at(transaction, address).await?;
        // The address may since have gone to another sign-up, which this code says nothing about.
        let own = account.filter(|account| {
            login.destination == Destination::Confirmation { user_id: account.id.clone() }
        });
        if let Some(account) = &own {
            mark_verified(transaction, &account.id).await?;
            self.events
                .emit(
                    transaction,
                    caller,
                    Event::new(EventType::EmailConfirmed, &app.id).user(&account.id),
                )
                .await?;
        }
        self.email_codes.commit_without_sign_in(redeemed, &login).await?;
        own.map(drop).ok_or(Error::Refused(InvalidSecret::Unknown))
    }

    /// Invalidates the address's reset codes. They still count towards the limit on active codes.
    pub(crate) async fn withdraw_reset_codes(
        &self,
        transaction: &Transaction,
        address: &Email,
    ) -> Result<(), InternalError> {
        challenge::Entity::update_many()
            .col_expr(challenge::Column::SecretHash, "".into())
            .filter(challenge::Column::DirectoryId.eq(&self.directory.id))
            .filter(challenge::Column::EmailFolded.eq(address.folded()))
            .filter(challenge::Column::Purpose.eq(Destination::Reset.purpose()))
            .exec(transaction)
            .await?;
        Ok(())
    }

    pub async fn reset_with_code(
        &self,
        app: &App,
        address: &Email,
        code: &OneTimeCode,
        hash: &PasswordHash,
        caller: &Caller,
    ) -> Outcome<(), InvalidSecret> {
        let (login, redeemed) = self
            .email_codes
            .redeem_code(
                app,
                |destination| *destination == Destination::Reset,
                address,
                code,
                caller,
            )
            .await?;
        let account = self.users.account_at(&redeemed.transaction, address).await?;
        if let Some(account) = &account {
            let new = Replacement {
                app,
                account,
                address,
                hash,
                language: login.language(),
                surviving_session: None,
            };
            self.replace_password(&redeemed.transaction, new, caller).await?;
        }
        self.email_codes.commit_without_sign_in(redeemed, &login).await?;
        account.map(drop).ok_or(Error::Refused(InvalidSecret::Unknown))
    }
}
