//! Managing enrollments. In the default directory, a tenant controls only a user's enrollment in
//! the tenant's own apps, not the account.

mod invites;

use std::{collections::HashMap, sync::Arc};

use invites::withdraw_invites;
use postern_locales::Language;
use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, IntoActiveModel, QueryFilter, QueryTrait, sea_query::Expr,
};

use super::{
    access::ManagedApp,
    changes::AdminChanges,
    error::AdminError,
    organizations::{known_plan, to_column},
    paging::Page,
    search::UserSearch,
};
use crate::{
    admin::types::{Enrollment, EnrollmentChange, Listing},
    base::{
        attempts::Attempts,
        clock::Clock,
        directory::Directory,
        error::InternalError,
        events::{Event, EventType},
        ids::UserId,
        random::Random,
        storage::{
            Database, Transaction,
            entities::{enrollment, user},
            is_storable, name_of, named,
        },
        vault::Vault,
    },
    records::{
        apps::{App, account_id},
        enrollments::{EnrollmentStatus, Enrollments, WELCOME_PATH},
        grants::Grants,
        invites::Invites,
        mailer::{MailTemplate, Mailer},
        users::{email_of, lock_account},
    },
};

/// Manages an app's enrollments and invites.
pub struct EnrollmentAdmin {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) directory: Arc<Directory>,
    pub(crate) attempts: Arc<Attempts>,
    pub(crate) invites: Arc<Invites>,
    pub(crate) enrollments: Arc<Enrollments>,
    pub(crate) grants: Arc<Grants>,
    pub(crate) mailer: Arc<Mailer>,
    pub(crate) admin_changes: Arc<AdminChanges>,
    pub(crate) user_search: Arc<UserSearch>,
}

impl EnrollmentAdmin {
    pub async fn list(
        &self,
        managed: &ManagedApp<'_>,
        status: Option<EnrollmentStatus>,
        text: Option<&str>,
        page: &Page,
    ) -> Result<Listing<Enrollment>, AdminError> {
        let reader = self.database.reader();
        let own = enrollment::Entity::find()
            .filter(enrollment::Column::AppId.eq(&managed.app.id))
            .apply_if(status, |rows, status| {
                rows.filter(enrollment::Column::Status.eq(name_of(status)))
            });
        if let Some(text) = text {
            let is_enrolled = own.clone().filter(
                Expr::col((enrollment::Entity, enrollment::Column::UserId))
                    .equals((user::Entity, user::Column::Id)),
            );
            let among = user::Entity::find()
                .filter(user::Column::DirectoryId.eq(managed.app.directory_id()))
                .filter(Expr::exists(is_enrolled.into_query()));
            let Listing { items, next } = self.user_search.search(among, text, page).await?;
            let rows = own
                .filter(enrollment::Column::UserId.is_in(items.iter().map(|account| &account.id)))
                .all(reader)
                .await?;
            let mut rows: HashMap<_, _> =
                rows.into_iter().map(|row| (row.user_id.clone(), row)).collect();
            let items = items
                .into_iter()
                .filter_map(|account| Some(describe(rows.remove(&account.id)?, account)));
            return Ok(Listing { items: items.collect::<Result<_, _>>()?, next });
        }
        let rows = page.of(own, enrollment::Column::UserId).all(reader).await?;
        let accounts = user::Entity::find()
            .filter(user::Column::DirectoryId.eq(managed.app.directory_id()))
            .filter(user::Column::Id.is_in(rows.iter().map(|row| &row.user_id)))
            .all(reader)
            .await?;
        let mut accounts: HashMap<_, _> =
            accounts.into_iter().map(|account| (account.id.clone(), account)).collect();
        let pairs = rows
            .into_iter()
            .filter_map(|row| Some((accounts.remove(&row.user_id)?, row)))
            .collect();
        page.list(
            pairs,
            |(account, _)| account.id.to_string(),
            |(account, row)| describe(row, account),
        )
    }

    pub async fn find(
        &self,
        managed: &ManagedApp<'_>,
        user_id: &UserId,
    ) -> Result<Enrollment, AdminError> {
        let (account, row) =
            lock_enrollment(&self.database.write().await?, &managed.app, user_id).await?;
        Ok(describe(row, account)?)
    }

    /// Changes an enrollment's status, roles or plan. Approving a pending enrollment notifies the
    /// user by mail.
    pub async fn change_enrollment(
        &self,
        managed: &ManagedApp<'_>,
        user_id: &UserId,
        change: EnrollmentChange,
    ) -> Result<Enrollment, AdminError> {
        let (ManagedApp { manager, app }, transaction) = (managed, self.database.write().await?);
        let (account, mut row) = lock_enrollment(&transaction, app, user_id).await?;
        let is_approval = named::<EnrollmentStatus>(&row.status)? == EnrollmentStatus::Pending
            && change.status == Some(EnrollmentStatus::Active);
        if change.status == Some(EnrollmentStatus::Pending) {
            return Err(AdminError::Invalid("status must be active or suspended."));
        }
        row.status = change.status.map_or(row.status, name_of);
        row.roles = change.roles.map_or(Ok(row.roles), |roles| to_column(&roles))?;
        if let Some(plan) = change.plan {
            row.plan = known_plan(&transaction, app, plan).await?;
        }
        enrollment::Entity::update_many()
            .col_expr(enrollment::Column::Status, row.status.as_str().into())
            .col_expr(enrollment::Column::Roles, row.roles.as_str().into())
            .col_expr(enrollment::Column::Plan, row.plan.clone().into())
            .filter(enrollment::Column::UserId.eq(user_id))
            .filter(enrollment::Column::AppId.eq(&app.id))
            .exec(&transaction)
            .await?;
        if is_approval {
            let language = Language::from_tag(&account.language).unwrap_or_default();
            let mail =
                MailTemplate { app, to: &email_of(&account)?, language, now: self.clock.now() }
                    .with_news(
                        language.mail_approved_subject(&app.brand.name),
                        &language.mail_approved(&app.brand.name),
                        &format!(
                            "{}{WELCOME_PATH}{}",
                            self.directory.owned_by(app.directory.as_deref()).issuer(),
                            app.id
                        ),
                    );
            self.mailer.queue_notice(&transaction, &mail).await?;
        }
        let what = format!(
            "{}, roles {}, plan {}",
            row.status,
            row.roles,
            row.plan.as_deref().unwrap_or("none")
        );
        self.admin_changes
            .commit_change(
                transaction,
                manager,
                Event::new(EventType::EnrollmentChanged, &app.id).user(user_id),
                &what,
            )
            .await?;
        Ok(describe(row, account)?)
    }

    /// Revokes the user's grants for the app. With `unenrolls`, also deletes the enrollment.
    pub async fn end_access(
        &self,
        managed: &ManagedApp<'_>,
        user_id: &UserId,
        unenrolls: bool,
    ) -> Result<(), AdminError> {
        let (ManagedApp { manager, app }, transaction) = (managed, self.database.write().await?);
        let (account, row) = lock_enrollment(&transaction, app, user_id).await?;
        self.grants
            .revoke_app_access(&transaction, user_id, Some(&app.id), &manager.caller)
            .await?;
        if unenrolls {
            // Enroll the user in the built-in app, so that they can still open their account page
            // when it is invite-only.
            let at_home = self.enrollments.new_enrollment(
                user_id,
                &account_id(app.directory.as_deref()),
                EnrollmentStatus::Active,
            );
            enrollment::Entity::insert(at_home.into_active_model())
                .on_conflict_do_nothing()
                .exec_without_returning(&transaction)
                .await?;
            enrollment::Entity::delete_by_id((row.user_id, row.app_id)).exec(&transaction).await?;
            withdraw_invites(&transaction, app, &account.email).await?;
        }
        let event = Event::new(
            if unenrolls { EventType::EnrollmentRemoved } else { EventType::GrantsEnded },
            &app.id,
        );
        Ok(self
            .admin_changes
            .commit_change(
                transaction,
                manager,
                event.user(user_id).email(&account.email),
                &row.status,
            )
            .await?)
    }
}

async fn lock_enrollment(
    transaction: &Transaction,
    app: &App,
    user_id: &UserId,
) -> Result<(user::Model, enrollment::Model), AdminError> {
    let unknown = AdminError::NotFound("This user is not enrolled in this app.");
    if !is_storable(user_id) {
        return Err(unknown);
    }
    let account = lock_account(transaction, user_id).await?;
    account
        .filter(|account| account.directory_id == app.directory_id())
        .zip(
            enrollment::Entity::find_by_id((user_id.to_owned(), app.id.clone()))
                .one(transaction)
                .await?,
        )
        .ok_or(unknown)
}

fn describe(row: enrollment::Model, account: user::Model) -> Result<Enrollment, InternalError> {
    Ok(Enrollment {
        user_id: account.id.into(),
        email: account.email,
        email_verified: account.email_verified,
        name: account.name,
        status: named(&row.status)?,
        roles: serde_json::from_str(&row.roles)?,
        plan: row.plan,
        created_at: row.created_at.seconds(),
    })
}
