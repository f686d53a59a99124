//! Accounts and their addresses.

mod address;

use sea_orm::{
    ColumnTrait, ConnectionTrait, DatabaseTransaction, EntityTrait, IntoActiveModel, QueryFilter,
    sea_query::OnConflict,
};

pub use address::Address;

use crate::{
    DEFAULT_DIRECTORY, Engine, Fault,
    ambient::Timestamp,
    apps::App,
    storage::entities::{enrollment, user},
};

pub(crate) const ACTIVE: &str = "active";

#[derive(Clone, Debug)]
pub struct User {
    pub id: String,
    pub email: String,
    pub name: Option<String>,
    pub has_password: bool,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl User {
    pub(crate) fn from_row(row: user::Model) -> Self {
        Self {
            id: row.id,
            email: row.email,
            name: row.name,
            has_password: row.password_hash.is_some(),
            created_at: row.created_at,
            updated_at: row.updated_at,
        }
    }
}

/// Every account whose address folds to the same form as this one.
pub(crate) async fn folding_to(
    connection: &impl ConnectionTrait,
    address: &Address,
) -> Result<Vec<user::Model>, Fault> {
    let accounts = user::Entity::find()
        .filter(user::Column::DirectoryId.eq(DEFAULT_DIRECTORY))
        .filter(user::Column::EmailFolded.eq(address.folded()));
    Ok(accounts.all(connection).await?)
}

pub(crate) fn having(address: &Address) -> sea_orm::Condition {
    sea_orm::Condition::all()
        .add(user::Column::DirectoryId.eq(DEFAULT_DIRECTORY))
        .add(user::Column::Email.eq(address.canonical()))
}

pub(crate) async fn at(
    connection: &impl ConnectionTrait,
    address: &Address,
) -> Result<Option<user::Model>, Fault> {
    Ok(user::Entity::find().filter(having(address)).one(connection).await?)
}

impl Engine {
    /// The row for an address that has been proved.
    pub(crate) fn new_account(&self, address: &Address) -> user::Model {
        let now = self.now();
        user::Model {
            id: self.ambient.uuid(),
            directory_id: DEFAULT_DIRECTORY.to_owned(),
            email: address.canonical().to_owned(),
            email_folded: address.folded().to_owned(),
            name: None,
            email_verified: true,
            password_hash: None,
            suspended: false,
            created_at: now,
            updated_at: now,
            signed_in_at: now,
        }
    }

    /// Notes a sign-in on the account of a proved address, making the account if it is new.
    pub(crate) async fn note_sign_in(
        &self,
        transaction: &DatabaseTransaction,
        address: &Address,
    ) -> Result<User, Fault> {
        let account = self.new_account(address);
        let known = OnConflict::columns([user::Column::DirectoryId, user::Column::Email])
            .update_column(user::Column::SignedInAt)
            .to_owned();
        let account = user::Entity::insert(account.into_active_model())
            .on_conflict(known)
            .exec_with_returning(transaction)
            .await?;
        Ok(User::from_row(account))
    }

    pub(crate) async fn enroll(
        &self,
        transaction: &DatabaseTransaction,
        user: &User,
        app: &App,
    ) -> Result<(), Fault> {
        let enrollment = enrollment::Model {
            user_id: user.id.clone(),
            app_id: app.id.clone(),
            status: ACTIVE.to_owned(),
            created_at: self.now(),
        };
        enrollment::Entity::insert(enrollment.into_active_model())
            .on_conflict_do_nothing()
            .exec_without_returning(transaction)
            .await?;
        Ok(())
    }
}
