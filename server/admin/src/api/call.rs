use std::{ops::Deref, sync::Arc};

use aide::OperationInput;
use axum::{extract::FromRequestParts, http::request::Parts};
use postern_engine::{
    OutcomeExt,
    admin::{
        access::{ManagedApp, ManagedOrganization, Manager},
        directory::ManagedDirectory,
        paging::Page,
        types::{DirectoryQuery, Label, PageQuery},
    },
    base::ids::UserId,
};
use postern_web::{api, api::input::Query, http::AppState};

use super::Error;

/// An authenticated request to the management API.
pub(super) struct Call {
    pub(super) manager: Manager,
    request: api::Call,
}

impl OperationInput for Call {}

impl FromRequestParts<Arc<AppState>> for Call {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &Arc<AppState>) -> Result<Self, Error> {
        let request = api::Call::read(parts, state).await?;
        let engine = request.engine();
        let caller = request.caller();
        let manager = match request.bearer() {
            Some(token) => engine.admin_access.manager_with_token(&token.into(), caller).await?,
            None => match request.ctx.owner().await.catch_refusal()? {
                Ok(owner) => Some(engine.admin_access.manager_signed_in_as(&owner, caller).await?),
                Err(_) => None,
            },
        };
        let manager = manager.ok_or(Error::Unauthenticated)?;
        manager.manages_something()?;
        Ok(Self { manager, request })
    }
}

impl Deref for Call {
    type Target = api::Call;

    fn deref(&self) -> &api::Call {
        &self.request
    }
}

impl Call {
    pub(super) fn user_id(&self) -> UserId {
        UserId::new(self.segment("user"))
    }
    pub(super) async fn organization(&self) -> Result<ManagedOrganization<'_>, Error> {
        Ok(self
            .engine()
            .admin_access
            .manage_organization(&self.manager, self.segment("slug"))
            .await?)
    }

    pub(super) async fn app(&self) -> Result<ManagedApp<'_>, Error> {
        Ok(self.engine().admin_access.manage_app(&self.manager, self.segment("app")).await?)
    }

    pub(super) async fn directory(
        &self,
        query: &Query<DirectoryQuery>,
    ) -> Result<ManagedDirectory<'_>, Error> {
        let DirectoryQuery { app } = query.read()?;
        Ok(self.engine().manage_directory(&self.manager, app.as_ref().map(Label::as_str)).await?)
    }
}

pub(super) fn read_page(query: &Query<PageQuery>) -> Result<Page, Error> {
    Ok(query.read()?.try_into()?)
}
