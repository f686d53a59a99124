//! Managing organizations and the users of apps. Each function takes a type that only a check of
//! the caller's reach can make: [`Operator`], [`ManagedOrganization`], [`ManagedApp`]
//! or [`ManagedDirectory`].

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

use postern_models::admin::MemberRole;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

pub use audit_log::{AuditQuery, EventKind};
pub use paging::Page;
pub use providers::ProviderShelf;
pub use transfer::{Arrival, Import, ImportedUser};

use crate::{
    Caller, Engine, Fault,
    account::Owner,
    apps::App,
    audit::Event,
    enrollment::is_organization_suspended,
    secrets::Secret,
    storage::{
        Transaction,
        entities::{api_key, organization},
    },
};

/// Why a request is refused, or the server's own failure.
#[derive(Debug)]
pub enum AdminError {
    /// Also for what lies outside the caller's reach, so that tenants learn nothing of each other.
    NotFound(&'static str),
    Forbidden(Cow<'static, str>),
    Invalid(&'static str),
    /// Names a field, and what is wrong with it.
    Malformed(String),
    Conflict(Cow<'static, str>),
    Fault(Fault),
}

impl std::fmt::Display for AdminError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::NotFound(message) | Self::Invalid(message) => formatter.write_str(message),
            Self::Forbidden(message) | Self::Conflict(message) => formatter.write_str(message),
            Self::Malformed(message) => write!(formatter, "{message}."),
            Self::Fault(fault) => fault.fmt(formatter),
        }
    }
}

impl std::error::Error for AdminError {}

impl<T: Into<Fault>> From<T> for AdminError {
    fn from(fault: T) -> Self {
        Self::Fault(fault.into())
    }
}

/// Someone who may manage something.
pub struct Manager {
    reach: Reach,
    /// For the audit log.
    name: String,
    caller: Caller,
}

enum Reach {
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

/// All of a directory's accounts and keys.
pub struct ManagedDirectory<'a> {
    manager: &'a Manager,
    engine: Engine,
    /// The one through which it was named.
    app: Option<Arc<App>>,
}

impl ManagedApp<'_> {
    pub fn app(&self) -> &Arc<App> {
        &self.app
    }
}

impl Manager {
    /// Whoever can run a command has the settings, and with them the database.
    pub fn command_line() -> Self {
        Self { reach: Reach::Everything, name: "a command".to_owned(), caller: Caller::default() }
    }

    /// Refuses a user who is signed in, and no more than that.
    pub fn manages_something(&self) -> Result<(), AdminError> {
        match &self.reach {
            Reach::Organizations(roles) if roles.is_empty() => Err(AdminError::Forbidden(
                "This is for the operator, and for organizations' admins.".into(),
            )),
            _ => Ok(()),
        }
    }

    fn reaches(&self, app: &App) -> bool {
        match &self.reach {
            Reach::Everything => true,
            Reach::Organizations(roles) => {
                app.organization.as_ref().is_some_and(|slug| roles.contains_key(slug))
            }
            Reach::App(own) => *own == app.id,
        }
    }

    pub fn as_operator(&self) -> Result<Operator<'_>, AdminError> {
        matches!(self.reach, Reach::Everything)
            .then_some(Operator(self))
            .ok_or(AdminError::Forbidden("Only the operator may do this.".into()))
    }

    fn role_in(&self, slug: &str) -> Option<MemberRole> {
        match &self.reach {
            Reach::Everything => Some(MemberRole::Owner),
            Reach::Organizations(roles) => roles.get(slug).copied(),
            Reach::App(_) => None,
        }
    }
}

impl Engine {
    /// By `admin_token`, or by an app's API key.
    pub async fn manager_with_token(
        &self,
        token: &Secret,
        caller: &Caller,
    ) -> Result<Option<Manager>, Fault> {
        let manager = |reach, name| Manager { reach, name, caller: caller.clone() };
        if self.admin_token_hash == Some(token.hash()) {
            return Ok(Some(manager(Reach::Everything, "admin_token".to_owned())));
        }
        let key = api_key::Entity::find()
            .filter(api_key::Column::KeyHash.eq(token.hash()))
            .one(self.database.reader())
            .await?;
        Ok(key.map(|key| manager(Reach::App(key.app_id), format!("key {}", key.id))))
    }

    /// A signed-in user manages the organizations of which they are an admin or an owner. An operator manages all.
    pub async fn manager_signed_in_as(
        &self,
        owner: &Owner,
        caller: &Caller,
    ) -> Result<Manager, Fault> {
        let email = &owner.user().email;
        let mut roles = self.memberships(self.database.reader(), email).await?;
        roles.retain(|_, role| *role >= MemberRole::Admin);
        let reach = match (&owner.confined_to, self.is_operator(email)) {
            (None, true) => Reach::Everything,
            (Some(only), true) => Reach::Organizations(
                only.iter().map(|slug| (slug.clone(), MemberRole::Owner)).collect(),
            ),
            (only, false) => {
                roles
                    .retain(|slug, _| only.as_ref().is_none_or(|only| only.as_ref() == Some(slug)));
                Reach::Organizations(roles)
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

    /// The directory that this app's users are in, or else the shared one. That is the operator's alone.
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

    /// Audits a change with who made it, and commits it.
    async fn commit_change(
        &self,
        transaction: Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), Fault> {
        self.audit_change(&transaction, manager, event, what).await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(())
    }

    /// For a transaction from [`Self::change_catalog`].
    async fn commit_catalog_change(
        &self,
        transaction: Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), Fault> {
        self.audit_change(&transaction, manager, event, what).await?;
        self.commit_catalog(transaction).await
    }

    async fn audit_change(
        &self,
        transaction: &Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), Fault> {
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

/// PostgreSQL fails a query that holds a NUL, where SQLite just finds nothing.
fn is_storable(text: &str) -> bool {
    !text.contains('\0')
}
