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
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl User {
    pub(crate) fn from_row(row: user::Model) -> Self {
        Self {
            id: row.id,
            email: row.email,
            name: row.name,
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

impl Engine {
    /// Notes a sign-in on the account of a proved address, making the account if it is new.
    pub(crate) async fn note_sign_in(
        &self,
        transaction: &DatabaseTransaction,
        address: &Address,
    ) -> Result<User, Fault> {
        let now = self.now();
        let account = user::Model {
            id: self.ambient.uuid(),
            directory_id: DEFAULT_DIRECTORY.to_owned(),
            email: address.canonical().to_owned(),
            email_folded: address.folded().to_owned(),
            name: None,
            suspended: false,
            updated_at: now,
            created_at: now,
            signed_in_at: now,
        };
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
