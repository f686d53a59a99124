//! Administration of organizations, apps and users. Each function takes a type that only an
//! authorization check can create: [`Operator`], [`ManagedOrganization`], [`ManagedApp`] or
//! [`ManagedDirectory`].

mod api_keys;
mod apps;
mod audit_log;
mod domains;
mod enrollments;
mod invites;
mod members;
mod options;
mod organizations;
mod overview;
mod paging;
mod plans;
mod providers;
mod search;
mod signing_keys;
mod transfer;
mod users;

use std::{borrow::Cow, collections::BTreeMap, sync::Arc};

pub use audit_log::{AuditQuery, EventKind};
pub use paging::Page;
use postern_models::admin::MemberRole;
pub use providers::ManagedProviders;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
pub use transfer::{Import, ImportResult, ImportedUser};

use crate::{
    Caller, Engine, InternalError,
    account::AccountOwner,
    apps::App,
    audit::Event,
    enrollment::is_organization_suspended,
    secrets::Secret,
    storage::{
        Transaction,
        entities::{api_key, organization},
    },
};

/// The reason that an admin request was refused, or a server failure.
#[derive(Debug)]
pub enum AdminError {
    /// Also returned for anything outside the caller's scope, so that tenants cannot discover each
    /// other's resources.
    NotFound(&'static str),
    Forbidden(Cow<'static, str>),
    Invalid(&'static str),
    /// The message names the invalid field and says what is wrong with it.
    Malformed(String),
    Conflict(Cow<'static, str>),
    InternalError(InternalError),
}

impl std::fmt::Display for AdminError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::NotFound(message) | Self::Invalid(message) => formatter.write_str(message),
            Self::Forbidden(message) | Self::Conflict(message) => formatter.write_str(message),
            Self::Malformed(message) => write!(formatter, "{message}."),
            Self::InternalError(error) => error.fmt(formatter),
        }
    }
}

impl std::error::Error for AdminError {}

impl<T: Into<InternalError>> From<T> for AdminError {
    fn from(error: T) -> Self {
        Self::InternalError(error.into())
    }
}

/// An authenticated caller of the admin functions, with the scope that it may manage.
pub struct Manager {
    reach: AdminScope,
    /// Identifies the caller in the audit log.
    name: String,
    caller: Caller,
}

enum AdminScope {
    Everything,
    Organizations(BTreeMap<String, MemberRole>),
    App(String),
}

pub struct Operator<'a>(&'a Manager);

pub struct ManagedOrganization<'a> {
    manager: &'a Manager,
    row: organization::Model,
    /// The operator counts as an owner.
    role: MemberRole,
}

pub struct ManagedApp<'a> {
    manager: &'a Manager,
    app: Arc<App>,
}

/// Permission to manage all of a directory's accounts and signing keys.
pub struct ManagedDirectory<'a> {
    manager: &'a Manager,
    engine: Engine,
    /// The app that the caller named to select this directory, if any.
    app: Option<Arc<App>>,
}

impl ManagedApp<'_> {
    pub fn app(&self) -> &Arc<App> {
        &self.app
    }
}

impl Manager {
    /// Returns a caller with full access. Anyone who can run a command can already read the
    /// settings, and so the database.
    pub fn command_line() -> Self {
        Self {
            reach: AdminScope::Everything,
            name: "a command".to_owned(),
            caller: Caller::default(),
        }
    }

    /// Refuses a signed-in user who is neither an operator nor an admin of any organization.
    pub fn manages_something(&self) -> Result<(), AdminError> {
        match &self.reach {
            AdminScope::Organizations(roles) if roles.is_empty() => Err(AdminError::Forbidden(
                "This is for the operator, and for organizations' admins.".into(),
            )),
            _ => Ok(()),
        }
    }

    fn reaches(&self, app: &App) -> bool {
        match &self.reach {
            AdminScope::Everything => true,
            AdminScope::Organizations(roles) => {
                app.organization.as_ref().is_some_and(|slug| roles.contains_key(slug))
            }
            AdminScope::App(own) => *own == app.id,
        }
    }

    pub fn as_operator(&self) -> Result<Operator<'_>, AdminError> {
        matches!(self.reach, AdminScope::Everything)
            .then_some(Operator(self))
            .ok_or(AdminError::Forbidden("Only the operator may do this.".into()))
    }

    fn role_in(&self, slug: &str) -> Option<MemberRole> {
        match &self.reach {
            AdminScope::Everything => Some(MemberRole::Owner),
            AdminScope::Organizations(roles) => roles.get(slug).copied(),
            AdminScope::App(_) => None,
        }
    }
}

impl Engine {
    /// Authenticates a caller by `admin_token` or by an app's API key.
    pub async fn manager_with_token(
        &self,
        token: &Secret,
        caller: &Caller,
    ) -> Result<Option<Manager>, InternalError> {
        let manager = |reach, name| Manager { reach, name, caller: caller.clone() };
        if self.admin_token_hash == Some(token.hash()) {
            return Ok(Some(manager(AdminScope::Everything, "admin_token".to_owned())));
        }
        let key = api_key::Entity::find()
            .filter(api_key::Column::KeyHash.eq(token.hash()))
            .one(self.database.reader())
            .await?;
        Ok(key.map(|key| manager(AdminScope::App(key.app_id), format!("key {}", key.id))))
    }

    /// Returns the admin scope of a signed-in user: the organizations in which they are an admin or
    /// owner, or everything for an operator.
    pub async fn manager_signed_in_as(
        &self,
        owner: &AccountOwner,
        caller: &Caller,
    ) -> Result<Manager, InternalError> {
        let email = &owner.user().email;
        let mut roles = self.memberships(self.database.reader(), email).await?;
        roles.retain(|_, role| *role >= MemberRole::Admin);
        let reach = match (&owner.confined_to, self.is_operator(email)) {
            (None, true) => AdminScope::Everything,
            (Some(only), true) => AdminScope::Organizations(
                only.iter().map(|slug| (slug.clone(), MemberRole::Owner)).collect(),
            ),
            (only, false) => {
                roles
                    .retain(|slug, _| only.as_ref().is_none_or(|only| only.as_ref() == Some(slug)));
                AdminScope::Organizations(roles)
            }
        };
        Ok(Manager { reach, name: format!("user {}", owner.user().id), caller: caller.clone() })
    }

    pub async fn manage_organization<'a>(
        &self,
        manager: &'a Manager,
        slug: &str,
    ) -> Result<ManagedOrganization<'a>, AdminError> {
        let unknown = AdminError::NotFound("There is no organization with this slug.");
        let Some(role) = manager.role_in(slug).filter(|_| is_storable(slug)) else {
            return Err(unknown);
        };
        let row = organization::Entity::find_by_id(slug)
            .filter(organization::Column::Enabled.eq(true))
            .one(self.database.reader())
            .await?
            .ok_or(unknown)?;
        if row.suspended && manager.as_operator().is_err() {
            return Err(suspended());
        }
        Ok(ManagedOrganization { manager, row, role })
    }

    pub async fn manage_app<'a>(
        &self,
        manager: &'a Manager,
        id: &str,
    ) -> Result<ManagedApp<'a>, AdminError> {
        let app = self
            .catalog()
            .await?
            .apps
            .find(id)
            .filter(|app| manager.reaches(app))
            .ok_or(AdminError::NotFound("There is no app with this id."))?;
        if manager.as_operator().is_err()
            && is_organization_suspended(self.database.reader(), &app).await?
        {
            return Err(suspended());
        }
        Ok(ManagedApp { manager, app })
    }

    /// Authorizes managing the directory of the app's users, or the default directory if no app is
    /// given. Only the operator may manage the default directory.
    pub async fn manage_directory<'a>(
        &self,
        manager: &'a Manager,
        app_id: Option<&str>,
    ) -> Result<ManagedDirectory<'a>, AdminError> {
        let app = match app_id {
            Some(id) => Some(self.manage_app(manager, id).await?.app),
            None => None,
        };
        if app.as_ref().is_none_or(|app| app.directory.is_none()) {
            manager.as_operator()?;
        }
        let engine = app.as_ref().map_or_else(|| self.clone(), |app| self.directory_of(app));
        Ok(ManagedDirectory { manager, engine, app })
    }

    /// Records the change and who made it in the audit log, then commits.
    async fn commit_change(
        &self,
        transaction: Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), InternalError> {
        self.audit_change(&transaction, manager, event, what).await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(())
    }

    /// Like `commit_change`, for a transaction started by `change_catalog`.
    async fn commit_catalog_change(
        &self,
        transaction: Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), InternalError> {
        self.audit_change(&transaction, manager, event, what).await?;
        self.commit_catalog(transaction).await
    }

    async fn audit_change(
        &self,
        transaction: &Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), InternalError> {
        self.audit(
            transaction,
            &manager.caller,
            event.detail(&format!("{what}, by {}", manager.name)),
        )
        .await
    }
}

fn suspended() -> AdminError {
    AdminError::Forbidden("The organization is suspended.".into())
}

/// Whether `text` has no NUL character. PostgreSQL fails a query that contains one, while SQLite
/// just finds nothing.
fn is_storable(text: &str) -> bool {
    !text.contains('\0')
}
