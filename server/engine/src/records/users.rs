//! Accounts and their email addresses.

use std::{fmt::Debug, sync::Arc};

use postern_locales::Language;
use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter,
    QuerySelect,
    sea_query::{IntoCondition, LockType, OnConflict},
};
use serde::{Deserialize, Serialize};

use crate::base::{
    clock::{Clock, Timestamp},
    directory::Directory,
    email::Email,
    error::InternalError,
    ids::UserId,
    random::Random,
    storage::{
        Database, Transaction,
        entities::{account_link, authorization_code, browser_session, pending_login, user},
    },
};

#[derive(Clone, Debug)]
pub struct User {
    pub id: UserId,
    pub email: String,
    pub name: Option<String>,
    pub email_verified: bool,
    pub has_password: bool,
    pub is_two_step: bool,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub signed_in_at: Timestamp,
}

/// What an account keeps of its latest sign-in, besides the time.
pub(crate) struct SignInNote {
    pub(crate) location: Option<String>,
}

impl User {
    pub(crate) fn from_row(row: user::Model) -> Self {
        Self {
            id: row.id,
            email: row.email,
            name: row.name,
            email_verified: row.email_verified,
            signed_in_at: row.signed_in_at,
            has_password: row.password_hash.is_some(),
            is_two_step: row.two_step,
            created_at: row.created_at,
            updated_at: row.updated_at,
        }
    }
}

/// Locks and returns the account, to serialize changes to it. Take this lock before any on its
/// sessions or factors.
pub(crate) async fn lock_account(
    transaction: &Transaction,
    id: &UserId,
) -> Result<Option<user::Model>, InternalError> {
    Ok(user::Entity::find_by_id(id).lock(LockType::NoKeyUpdate).one(transaction).await?)
}

/// Deletes an account and its other rows. Sessions and codes go first: a request that has locked
/// one of them may be about to add a row for this user, and the two would deadlock.
pub(crate) async fn delete_account_rows(
    transaction: &Transaction,
    id: &UserId,
) -> Result<(), InternalError> {
    browser_session::Entity::delete_many()
        .filter(browser_session::Column::UserId.eq(id))
        .exec(transaction)
        .await?;
    authorization_code::Entity::delete_many()
        .filter(authorization_code::Column::UserId.eq(id))
        .exec(transaction)
        .await?;
    withdraw_links(transaction, id).await?;
    user::Entity::delete_by_id(id).exec(transaction).await?;
    Ok(())
}

pub(crate) fn email_of(account: &user::Model) -> Result<Email, InternalError> {
    account
        .email
        .parse()
        .map_err(|invalid| InternalError::Unexpected(format!("an account's address {invalid}")))
}

/// Finds and creates the accounts of this directory.
pub struct Users {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) directory: Arc<Directory>,
}

impl Users {
    /// Every account whose address folds to the same form as this one.
    pub(crate) async fn accounts_folding_to(
        &self,
        connection: &impl ConnectionTrait,
        address: &Email,
    ) -> Result<Vec<user::Model>, InternalError> {
        Ok(user::Entity::find()
            .filter(self.own_accounts().add(user::Column::EmailFolded.eq(address.folded())))
            .all(connection)
            .await?)
    }

    pub(crate) async fn account_at(
        &self,
        connection: &impl ConnectionTrait,
        address: &Email,
    ) -> Result<Option<user::Model>, InternalError> {
        Ok(user::Entity::find().filter(self.having(address)).one(connection).await?)
    }

    pub(crate) async fn account_by_id(
        &self,
        connection: &impl ConnectionTrait,
        id: &UserId,
    ) -> Result<Option<user::Model>, InternalError> {
        Ok(user::Entity::find_by_id(id).filter(self.own_accounts()).one(connection).await?)
    }

    /// Finds a user by email address, for APIs whose contracts reveal whether an account exists.
    pub async fn find_by_email(&self, address: &Email) -> Result<Option<User>, InternalError> {
        Ok(self.account_at(self.database.reader(), address).await?.map(User::from_row))
    }

    pub async fn find(&self, id: &UserId) -> Result<Option<User>, InternalError> {
        Ok(self.account_by_id(self.database.reader(), id).await?.map(User::from_row))
    }

    pub(crate) fn having(&self, address: &Email) -> Condition {
        self.own_accounts().add(user::Column::Email.eq(address.canonical()))
    }

    fn own_accounts(&self) -> Condition {
        Condition::all().add(user::Column::DirectoryId.eq(&self.directory.id))
    }

    /// Builds the row of a new account with a verified email address.
    pub(crate) fn new_account(&self, address: &Email) -> user::Model {
        let now = self.clock.now();
        user::Model {
            id: UserId::new(self.random.uuid()),
            directory_id: self.directory.id.clone(),
            email: address.canonical().to_owned(),
            email_folded: address.folded().to_owned(),
            name: None,
            email_verified: true,
            password_hash: None,
            suspended: false,
            two_step: false,
            has_pending_codes: false,
            passkey_offered: false,
            totp_setup: None,
            last_seen: None,
            language: Language::default().tag().to_owned(),
            created_at: now,
            updated_at: now,
            signed_in_at: now,
        }
    }

    /// Returns the account of a verified email address, creating it if needed. With `signed_in`,
    /// also records a sign-in.
    pub(crate) async fn find_or_create_account(
        &self,
        transaction: &Transaction,
        address: &Email,
        language: Language,
        signed_in: Option<SignInNote>,
    ) -> Result<User, InternalError> {
        let is_sign_in = signed_in.is_some();
        let last_seen = signed_in.and_then(|note| note.location);
        let changed = [
            Some(user::Column::Language),
            is_sign_in.then_some(user::Column::SignedInAt),
            last_seen.as_ref().and(Some(user::Column::LastSeen)),
        ];
        let known = OnConflict::columns([user::Column::DirectoryId, user::Column::Email])
            .update_columns(changed.into_iter().flatten())
            .to_owned();
        let account = user::Model {
            last_seen,
            language: language.tag().to_owned(),
            ..self.new_account(address)
        };
        let account = user::Entity::insert(account.into_active_model())
            .on_conflict(known)
            .exec_with_returning(transaction)
            .await?;
        Ok(User::from_row(account))
    }
}

/// Deletes an account's unused links.
pub(crate) async fn withdraw_links(
    transaction: &Transaction,
    user_id: &UserId,
) -> Result<(), InternalError> {
    account_link::Entity::delete_many()
        .filter(account_link::Column::UserId.eq(user_id))
        .filter(account_link::Column::UsedBy.is_null())
        .exec(transaction)
        .await?;
    Ok(())
}

/// Deletes the matching pending logins. Call it when their first factor can no longer be trusted.
pub(crate) async fn abandon_pending(
    transaction: &Transaction,
    which: impl IntoCondition,
) -> Result<(), InternalError> {
    pending_login::Entity::delete_many().filter(which).exec(transaction).await?;
    Ok(())
}

/// A PHC string, of Argon2id.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PasswordHash(pub(crate) String);

impl PasswordHash {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}
