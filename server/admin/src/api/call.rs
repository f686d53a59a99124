use std::{ops::Deref, sync::Arc};

use axum::extract::{FromRequest, Request};
use postern_engine::admin::{ManagedApp, ManagedDirectory, ManagedOrganization, Manager, Page};
use postern_models::admin::{DirectoryQuery, Label, PageQuery};
use postern_web::{api, http::AppState};

use super::Error;

/// An authenticated request to the management API.
pub(super) struct Call {
    pub(super) manager: Manager,
    request: api::Call,
}

impl FromRequest<Arc<AppState>> for Call {
    type Rejection = Error;

    async fn from_request(request: Request, state: &Arc<AppState>) -> Result<Self, Error> {
        let request = api::Call::read(request, state).await?;
        let (engine, caller) = (request.engine(), request.caller());
        let manager = match request.bearer() {
            Some(token) => engine.manager_with_token(&token.into(), caller).await?,
            None => match request.ctx.owner().await? {
                Ok(owner) => Some(engine.manager_signed_in_as(&owner, caller).await?),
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
    pub(super) async fn organization(&self) -> Result<ManagedOrganization<'_>, Error> {
        Ok(self.engine().manage_organization(&self.manager, self.segment("slug")).await?)
    }

    pub(super) async fn app(&self) -> Result<ManagedApp<'_>, Error> {
        Ok(self.engine().manage_app(&self.manager, self.segment("app")).await?)
    }

    pub(super) async fn directory(&self) -> Result<ManagedDirectory<'_>, Error> {
        let DirectoryQuery { app } = self.query()?;
        Ok(self.engine().manage_directory(&self.manager, app.as_ref().map(Label::as_str)).await?)
    }

    pub(super) fn page(&self) -> Result<Page, Error> {
        Ok(self.query::<PageQuery>()?.try_into()?)
    }
}
