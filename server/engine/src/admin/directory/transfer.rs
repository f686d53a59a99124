//! Importing and exporting users.

use std::{
    collections::{HashMap, HashSet},
    hash::{BuildHasher, RandomState},
};

use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder,
    QuerySelect, sea_query::OnConflict,
};

use super::ManagedDirectory;
use crate::{
    admin::types::{ExternalUserId, PortableUser},
    base::{
        clock::Timestamp,
        email::Email,
        error::InternalError,
        events::{Event, EventType},
        ids::UserId,
        storage::entities::{enrollment, user},
    },
    flows::passwords::ImportedHash,
    records::enrollments::EnrollmentStatus,
};

/// Rows per statement. SQLite allows at most 32,766 bound values.
const CHUNK: usize = 1000;

pub struct ImportedUser {
    pub id: Option<ExternalUserId>,
    pub address: Email,
    pub name: Option<String>,
    pub email_verified: bool,
    pub is_suspended: bool,
    pub hash: Option<ImportedHash>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ImportResult {
    New,
    /// An account with this email address exists, and its id matches if the row has one.
    Known,
    /// Like `Known`, but the account was imported and never used, and this row verifies or suspends
    /// it.
    Amended {
        verifies: bool,
        suspends: bool,
        replaces_hash: bool,
    },
    HasOtherId,
    IdTaken,
}

pub struct Import<'a> {
    directory: &'a ManagedDirectory<'a>,
    is_dry_run: bool,
    /// The email addresses and ids seen in this import but not yet stored. They are hashed to save
    /// memory, because a dry run keeps them all.
    unstored: HashSet<u64>,
    hasher: RandomState,
}

impl<'a> ManagedDirectory<'a> {
    pub fn import(&'a self, is_dry_run: bool) -> Import<'a> {
        Import { directory: self, is_dry_run, unstored: HashSet::new(), hasher: RandomState::new() }
    }

    pub async fn audit_export(&self) -> Result<(), InternalError> {
        let transaction = self.admin.database.write().await?;
        self.admin
            .admin_changes
            .commit_change(
                transaction,
                self.manager,
                Event::without_app(EventType::UsersExported),
                "with their password hashes",
            )
            .await
    }

    /// Returns the next batch of users whose email address sorts after `after`. The batch is empty
    /// at the end.
    pub async fn export(&self, after: &str) -> Result<Vec<PortableUser>, InternalError> {
        let rows = user::Entity::find()
            .filter(user::Column::DirectoryId.eq(&self.admin.directory.id))
            .filter(user::Column::Email.gt(after))
            .order_by_asc(user::Column::Email)
            .limit(CHUNK as u64);
        let describe = |user::Model {
                            id,
                            email,
                            name,
                            email_verified,
                            password_hash,
                            suspended,
                            ..
                        }| {
            PortableUser { id: id.into(), email, name, email_verified, password_hash, suspended }
        };
        Ok(rows.all(self.admin.database.reader()).await?.into_iter().map(describe).collect())
    }
}

impl Import<'_> {
    /// Imports a batch of users in one transaction, and returns the result for each.
    pub async fn add(
        &mut self,
        batch: &[ImportedUser],
    ) -> Result<Vec<ImportResult>, InternalError> {
        let admin = &self.directory.admin;
        let mut results = Vec::with_capacity(batch.len());
        for chunk in batch.chunks(CHUNK) {
            results.extend(self.classify(chunk).await?);
        }
        let (mut verified, mut suspended, mut hashes) = (Vec::new(), Vec::new(), Vec::new());
        for (user, result) in batch.iter().zip(&results) {
            if let ImportResult::Amended { verifies, suspends, replaces_hash } = result {
                hashes.extend(
                    user.hash
                        .as_ref()
                        .filter(|_| *replaces_hash)
                        .map(|hash| (user.address.canonical(), hash)),
                );
                verified.extend(verifies.then_some(user.address.canonical()));
                suspended.extend(suspends.then_some(user.address.canonical()));
            }
        }
        let mut new: Vec<_> = batch
            .iter()
            .zip(&mut results)
            .filter(|(_, result)| **result == ImportResult::New)
            .collect();
        if self.is_dry_run || (new.is_empty() && verified.is_empty() && suspended.is_empty()) {
            return Ok(results);
        }
        self.unstored.clear();
        // Sorting makes the inserts faster, because adjacent index entries are written together.
        new.sort_unstable_by_key(|(user, _)| user.address.canonical());
        let transaction = admin.database.write().await?;
        let mut count = 0;
        for chunk in new.chunks_mut(CHUNK) {
            count += self.store(&transaction, chunk).await?;
        }
        let unused = user::Entity::update_many()
            .filter(user::Column::DirectoryId.eq(&admin.directory.id))
            .filter(user::Column::SignedInAt.eq(never()));
        for (email, hash) in hashes {
            let update =
                unused.clone().col_expr(user::Column::PasswordHash, hash.0.as_str().into());
            update.filter(user::Column::Email.eq(email)).exec(&transaction).await?;
        }
        for (flag, emails) in
            [(user::Column::EmailVerified, &verified), (user::Column::Suspended, &suspended)]
        {
            for emails in emails.chunks(CHUNK) {
                let update = unused.clone().col_expr(flag, true.into());
                update
                    .filter(user::Column::Email.is_in(emails.iter().copied()))
                    .exec(&transaction)
                    .await?;
            }
        }
        admin
            .admin_changes
            .commit_change(
                transaction,
                self.directory.manager,
                Event::without_app(EventType::UsersImported),
                &format!(
                    "{count} new, {} now proved, {} now suspended",
                    verified.len(),
                    suspended.len()
                ),
            )
            .await?;
        Ok(results)
    }

    async fn classify(
        &mut self,
        chunk: &[ImportedUser],
    ) -> Result<Vec<ImportResult>, InternalError> {
        let admin = &self.directory.admin;
        let (reader, catalog) = (admin.database.reader(), admin.catalog.current().await?);
        let by_address = user::Entity::find()
            .filter(user::Column::DirectoryId.eq(&admin.directory.id))
            .filter(user::Column::Email.is_in(chunk.iter().map(|user| user.address.canonical())));
        let holders = by_address.all(reader).await?;
        let holders: HashMap<_, _> = holders.iter().map(|row| (row.email.as_str(), row)).collect();
        let taken =
            stored_ids(reader, chunk.iter().filter_map(|user| Some(user.id.as_ref()?.as_str())))
                .await?;

        let classify_one = |user: &ImportedUser| {
            let (email, id) =
                (user.address.canonical(), user.id.as_ref().map(ExternalUserId::as_str));
            let (email_hash, id_hash) = (
                self.hasher.hash_one(("email", email)),
                id.map(|id| self.hasher.hash_one(("id", id))),
            );
            let has_come = |hash| self.unstored.contains(&hash);
            match holders.get(email) {
                Some(holder) if id.is_none_or(|id| id == holder.id.as_str()) => {
                    amend(holder, user, admin.directory.is_operator(email))
                }
                None if has_come(email_hash) && id_hash.is_none_or(has_come) => ImportResult::Known,
                holder if holder.is_some() || has_come(email_hash) => ImportResult::HasOtherId,
                // A user id must not equal an app id, because client credentials tokens have the
                // app id as their `sub`.
                _ if id_hash.is_some_and(has_come)
                    || id.is_some_and(|id| {
                        taken.contains(id) || catalog.apps.find(id).is_some()
                    }) =>
                {
                    ImportResult::IdTaken
                }
                _ => {
                    self.unstored.extend(id_hash.into_iter().chain([email_hash]));
                    ImportResult::New
                }
            }
        };
        Ok(chunk.iter().map(classify_one).collect())
    }

    /// Inserts the users and returns how many were stored. It skips any who signed up after the
    /// rows were checked.
    async fn store(
        &self,
        connection: &impl ConnectionTrait,
        chunk: &mut [(&ImportedUser, &mut ImportResult)],
    ) -> Result<u64, InternalError> {
        let admin = &self.directory.admin;
        let account = |user: &ImportedUser| {
            let blank = admin.users.new_account(&user.address);
            user::Model {
                id: user.id.clone().map_or(blank.id, UserId::new),
                name: user.name.clone(),
                email_verified: user.email_verified,
                suspended: user.is_suspended && !admin.directory.is_operator(&blank.email),
                password_hash: user.hash.as_ref().map(|hash| hash.0.clone()),
                signed_in_at: never(),
                ..blank
            }
        };
        let rows: Vec<_> = chunk.iter().map(|(user, _)| account(user)).collect();
        let mut ids: Vec<_> = rows.iter().map(|row| row.id.clone()).collect();
        let insert =
            user::Entity::insert_many(rows.into_iter().map(IntoActiveModel::into_active_model));
        let count = insert
            .on_conflict(OnConflict::new().do_nothing().to_owned())
            .exec_without_returning(connection)
            .await?;
        if count < ids.len() as u64 {
            let emails = chunk.iter().map(|(user, _)| user.address.canonical());
            let ours = user::Entity::find()
                .filter(user::Column::Id.is_in(&ids))
                .filter(user::Column::Email.is_in(emails));
            let ours = ours
                .filter(user::Column::DirectoryId.eq(&admin.directory.id))
                .all(connection)
                .await?;
            for (user, result) in chunk.iter_mut() {
                if ours.iter().all(|row| row.email != user.address.canonical()) {
                    **result = ImportResult::HasOtherId;
                }
            }
            ids = ours.into_iter().map(|row| row.id).collect();
        }
        if let Some(app) = self.directory.app.as_ref().filter(|_| !ids.is_empty()) {
            let places = ids.iter().map(|id| {
                admin
                    .enrollments
                    .new_enrollment(id, &app.id, EnrollmentStatus::Active)
                    .into_active_model()
            });
            enrollment::Entity::insert_many(places)
                .on_conflict_do_nothing()
                .exec_without_returning(connection)
                .await?;
        }
        Ok(count)
    }
}

fn never() -> Timestamp {
    Timestamp::from_millis(0)
}

/// Decides whether a row updates an existing account. Only imported accounts that were never used
/// can change, so an import never verifies a stranger's sign-up and its password. A row without an
/// id may come from a different server than the stored account, so it can verify the account only
/// with its own password hash.
fn amend(holder: &user::Model, row: &ImportedUser, is_operator: bool) -> ImportResult {
    let hash = row.hash.as_ref().map(|hash| &hash.0);
    let is_doubtful = row.id.is_none()
        && holder.password_hash.as_ref().is_some_and(|stored| Some(stored) != hash);
    let verifies = row.email_verified && !holder.email_verified && (!is_doubtful || hash.is_some());
    let suspends = row.is_suspended && !holder.suspended && !is_operator;
    if holder.signed_in_at == never() && (verifies || suspends) {
        ImportResult::Amended { verifies, suspends, replaces_hash: verifies && is_doubtful }
    } else {
        ImportResult::Known
    }
}

/// Returns those of `ids` that are in use by an account in any directory.
async fn stored_ids(
    connection: &impl ConnectionTrait,
    ids: impl Iterator<Item = &str>,
) -> Result<HashSet<String>, InternalError> {
    let found = user::Entity::find()
        .select_only()
        .column(user::Column::Id)
        .filter(user::Column::Id.is_in(ids));
    Ok(found.into_tuple().all(connection).await?.into_iter().collect())
}
