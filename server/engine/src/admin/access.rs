//! Who may manage what.

use std::{collections::BTreeMap, sync::Arc};

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::error::AdminError;
use crate::{
    base::{
        caller::Caller,
        directory::Directory,
        error::InternalError,
        ids::AppId,
        secrets::Secret,
        storage::{
            Database,
            entities::{api_key, organization},
            is_storable,
        },
    },
    flows::owner::AccountOwner,
    records::{
        apps::App,
        catalog::Catalog,
        enrollments::is_organization_suspended,
        members::{MemberRole, Members},
    },
};

/// An authenticated caller of the admin functions, with the scope that it may manage.
pub struct Manager {
    pub(crate) scope: AdminScope,
    /// Identifies the caller in the audit log.
    pub(crate) name: String,
    pub(crate) caller: Caller,
}

pub(crate) enum AdminScope {
    Everything,
    Organizations(BTreeMap<String, MemberRole>),
    App(AppId),
}

pub struct Operator<'a>(pub(crate) &'a Manager);

pub struct ManagedOrganization<'a> {
    pub(crate) manager: &'a Manager,
    pub(crate) row: organization::Model,
    /// The operator counts as an owner.
    pub(crate) role: MemberRole,
}

pub struct ManagedApp<'a> {
    pub(crate) manager: &'a Manager,
    pub(crate) app: Arc<App>,
}

impl ManagedApp<'_> {
    pub(super) fn with_own_users(&self) -> Result<&App, AdminError> {
        self.app
            .directory
            .as_ref()
            .map(|_| &*self.app)
            .ok_or(AdminError::Forbidden("This is only for an app with its own users.".into()))
    }

    pub fn app(&self) -> &Arc<App> {
        &self.app
    }
}

impl Manager {
    /// Returns a caller with full access. Anyone who can run a command can already read the
    /// settings, and so the database.
    pub fn command_line() -> Self {
        Self {
            scope: AdminScope::Everything,
            name: "a command".to_owned(),
            caller: Caller::default(),
        }
    }

    /// Refuses a signed-in user who is neither an operator nor an admin of any organization.
    pub fn manages_something(&self) -> Result<(), AdminError> {
        match &self.scope {
            AdminScope::Organizations(roles) if roles.is_empty() => Err(AdminError::Forbidden(
                "This is for the operator, and for organizations' admins.".into(),
            )),
            _ => Ok(()),
        }
    }

    fn manages(&self, app: &App) -> bool {
        match &self.scope {
            AdminScope::Everything => true,
            AdminScope::Organizations(roles) => {
                app.organization.as_ref().is_some_and(|slug| roles.contains_key(slug))
            }
            AdminScope::App(own) => *own == app.id,
        }
    }

    pub fn as_operator(&self) -> Result<Operator<'_>, AdminError> {
        matches!(self.scope, AdminScope::Everything)
            .then_some(Operator(self))
            .ok_or(AdminError::Forbidden("Only the operator may do this.".into()))
    }

    fn role_in(&self, slug: &str) -> Option<MemberRole> {
        match &self.scope {
            AdminScope::Everything => Some(MemberRole::Owner),
            AdminScope::Organizations(roles) => roles.get(slug).copied(),
            AdminScope::App(_) => None,
        }
    }
}

/// Identifies managers and checks their scope.
pub struct AdminAccess {
    pub(crate) database: Database,
    pub(crate) admin_token_hash: Option<String>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) members: Arc<Members>,
}

impl AdminAccess {
    /// Authenticates a caller by `admin_token` or by an app's API key.
    pub async fn manager_with_token(
        &self,
        token: &Secret,
        caller: &Caller,
    ) -> Result<Option<Manager>, InternalError> {
        let manager = |scope, name| Manager { scope, name, caller: caller.clone() };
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
        let mut roles = self.members.memberships(self.database.reader(), email).await?;
        roles.retain(|_, role| *role >= MemberRole::Admin);
        let scope = match (&owner.confined_to, self.directory.is_operator(email)) {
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
        Ok(Manager { scope, name: format!("user {}", owner.user().id), caller: caller.clone() })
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
            .catalog
            .current()
            .await?
            .apps
            .find(id)
            .filter(|app| manager.manages(app))
            .ok_or(AdminError::NotFound("There is no app with this id."))?;
        if manager.as_operator().is_err()
            && is_organization_suspended(self.database.reader(), &app).await?
        {
            return Err(suspended());
        }
        Ok(ManagedApp { manager, app })
    }

    /// Checks that the manager may manage all the users of this app's directory, or else of the
    /// default one, which is the operator's alone. Returns the app.
    pub(crate) async fn authorize_directory(
        &self,
        manager: &Manager,
        app_id: Option<&str>,
    ) -> Result<Option<Arc<App>>, AdminError> {
        let app = match app_id {
            Some(id) => Some(self.manage_app(manager, id).await?.app),
            None => None,
        };
        if app.as_ref().is_none_or(|app| app.directory.is_none()) {
            manager.as_operator()?;
        }
        Ok(app)
    }
}

fn suspended() -> AdminError {
    AdminError::Forbidden("The organization is suspended.".into())
}

impl AdminAccess {
    /// Returns the sorted ids of the apps that the caller may manage. Only the operator sees the
    /// apps of suspended organizations.
    pub(crate) async fn managed_app_ids(
        &self,
        manager: &Manager,
    ) -> Result<Vec<AppId>, AdminError> {
        let catalog = self.catalog.current().await?;
        let is_active = |app: &App| {
            app.organization.as_ref().is_none_or(|slug| catalog.tenants.contains_key(slug))
        };
        let managed = catalog.apps.all().filter(|app| {
            !app.is_account()
                && manager.manages(app)
                && (manager.as_operator().is_ok() || is_active(app))
        });
        let mut ids: Vec<_> = managed.map(|app| app.id.clone()).collect();
        ids.sort();
        Ok(ids)
    }
}
