//! Sign-ups whose address is not proved yet. Anyone can make one for any address, so it owns
//! nothing, and it is wiped when the address is proved in any other way than by its own token.

use std::time::Duration;

use sea_orm::{
    ColumnTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, QueryFilter, TryInsertResult,
};

use super::{
    AccountLink, LinkPurpose, LinkRequest, Password, PasswordHash, PasswordRefusal, Replacement,
    withdraw_links,
};
use crate::{
    Caller, Engine, Fault, Outcome, apps::App, attempts::Allowance, audit::Event,
    factors::forget_factors, login::Login, providers::forget_identities, storage::entities::user,
    users,
};

const SIGN_UPS: Allowance = Allowance { failures: 5, within: Duration::from_hours(1) };

pub enum SignUpRefusal {
    Taken,
    TooMany { wait: Duration },
}

impl Engine {
    /// Makes an unproved account and mails its token. Returns the account's id.
    pub async fn sign_up(
        &self,
        request: LinkRequest<'_>,
        hash: PasswordHash,
        name: Option<String>,
        is_limited: bool,
        caller: &Caller,
    ) -> Outcome<String, SignUpRefusal> {
        let transaction = self.lock_inbox(request.address).await?;
        if is_limited
            && let Err(until) = self
                .charge_attempt(&transaction, &caller.attempt_key("sign-ups"), &SIGN_UPS, None)
                .await?
        {
            return Ok(Err(SignUpRefusal::TooMany { wait: until.since(self.now()) }));
        }
        let account = user::Model {
            name,
            password_hash: Some(hash.0),
            email_verified: false,
            ..self.new_account(request.address)
        };
        let id = account.id.clone();
        let insert = user::Entity::insert(account.into_active_model())
            .on_conflict_do_nothing_on([user::Column::DirectoryId, user::Column::Email]);
        if !matches!(
            insert.exec_without_returning(&transaction).await?,
            TryInsertResult::Inserted(1)
        ) {
            transaction.commit().await?;
            return Ok(Err(SignUpRefusal::Taken));
        }
        self.audit(&transaction, caller, Event::new("signed_up", &request.app.id).user(&id))
            .await?;
        let mailed = self
            .commit_with_link(transaction, LinkPurpose::Confirmation, &request, Some(&id))
            .await?;
        Ok(mailed
            .map(|()| id)
            .map_err(|until| SignUpRefusal::TooMany { wait: until.since(self.now()) }))
    }

    /// Someone who only got the mail must not vouch for a stranger's password, so the hosted page
    /// passes what they typed. An API caller has only the token. Returns false if the link is spent.
    pub async fn confirm_sign_up(
        &self,
        link: &AccountLink,
        password: Option<&Password>,
        visitor: &str,
        caller: &Caller,
    ) -> Outcome<bool, PasswordRefusal> {
        if let Some(password) = password
            && let Err(refusal) =
                self.check_password(&link.app, &link.address, password, None, caller).await?
        {
            return Ok(Err(refusal));
        }
        let transaction = self.database.write().await?;
        let Some(account) =
            self.spend_link(&transaction, link, LinkPurpose::Confirmation, visitor).await?
        else {
            return Ok(Ok(false));
        };
        mark_proved(&transaction, &account.id).await?;
        self.audit(
            &transaction,
            caller,
            Event::new("address_confirmed", &link.app.id).user(&account.id),
        )
        .await?;
        transaction.commit().await?;
        Ok(Ok(true))
    }

    /// A mailed code has proved the address, and with it the password given in the same login.
    pub(crate) async fn confirm_password(
        &self,
        transaction: &DatabaseTransaction,
        app: &App,
        login: &Login,
        hash: &PasswordHash,
        caller: &Caller,
    ) -> Result<(), Fault> {
        match users::at(transaction, &login.address).await? {
            None => {
                // The gate is about to turn such a stranger away.
                if self
                    .entry(transaction, app, login.address.canonical(), None, Vec::new(), caller)
                    .await?
                    .is_err()
                {
                    return Ok(());
                }
                let account = user::Model {
                    password_hash: Some(hash.0.clone()),
                    ..self.new_account(&login.address)
                };
                user::Entity::insert(account.into_active_model())
                    .exec_without_returning(transaction)
                    .await?;
                Ok(())
            }
            Some(account) if account.password_hash.as_deref() == Some(hash.as_str()) => {
                mark_proved(transaction, &account.id).await
            }
            Some(account) => {
                let (address, language) = (&login.address, login.language());
                self.replace_password(
                    transaction,
                    Replacement {
                        app,
                        account: &account,
                        address,
                        hash,
                        language,
                        surviving_session: None,
                    },
                    caller,
                )
                .await
            }
        }
    }

    /// Hands an unproved account to the one who has proved its address, with nothing left in it.
    pub(crate) async fn reclaim(
        &self,
        transaction: &DatabaseTransaction,
        account: &user::Model,
        caller: &Caller,
    ) -> Result<user::Model, Fault> {
        forget_factors(transaction, &account.id).await?;
        forget_identities(transaction, &account.id).await?;
        let emptied = user::Entity::update_many()
            .col_expr(user::Column::EmailVerified, true.into())
            .col_expr(user::Column::PasswordHash, None::<String>.into())
            .col_expr(user::Column::Name, None::<String>.into())
            .filter(user::Column::Id.eq(&account.id))
            .exec_with_returning(transaction)
            .await?;
        withdraw_links(transaction, &account.id).await?;
        self.revoke_access(transaction, &account.id, None, caller).await?;
        emptied
            .into_iter()
            .next()
            .ok_or_else(|| Fault::Unavailable("an account was deleted during its sign-in".into()))
    }
}

async fn mark_proved(transaction: &DatabaseTransaction, user_id: &str) -> Result<(), Fault> {
    user::Entity::update_many()
        .col_expr(user::Column::EmailVerified, true.into())
        .filter(user::Column::Id.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}
