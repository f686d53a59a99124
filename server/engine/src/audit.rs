//! The audit table. An event is written in the transaction that causes it, and also logged.

use prometheus_client::metrics::{counter::Counter, family::Family};
use sea_orm::{ActiveValue::Set, ConnectionTrait, EntityTrait, NotSet};

use crate::{Caller, Engine, InternalError, storage::entities::audit_event};

/// The number of audit events that this process has written, by event name and sign-in method.
pub type EventCounts = Family<[(&'static str, &'static str); 2], Counter>;

pub(crate) struct Event<'a> {
    name: &'static str,
    is_success: bool,
    method: Option<&'static str>,
    detail: Option<&'a str>,
    pub(crate) app_id: Option<&'a str>,
    user_id: Option<&'a str>,
    email: Option<&'a str>,
}

impl<'a> Event<'a> {
    pub(crate) fn new(name: &'static str, app_id: &'a str) -> Self {
        Self { app_id: Some(app_id), ..Self::without_app(name) }
    }

    pub(crate) fn without_app(name: &'static str) -> Self {
        Self {
            name,
            is_success: true,
            method: None,
            detail: None,
            app_id: None,
            user_id: None,
            email: None,
        }
    }

    pub(crate) fn failed(self, reason: &'a str) -> Self {
        Self { is_success: false, ..self.detail(reason) }
    }

    pub(crate) fn detail(self, detail: &'a str) -> Self {
        Self { detail: Some(detail), ..self }
    }

    /// Records the sign-in method that was attempted.
    pub(crate) fn method(self, name: &'static str) -> Self {
        Self { method: Some(name), ..self }
    }

    pub(crate) fn user(self, id: &'a str) -> Self {
        Self { user_id: Some(id), ..self }
    }

    pub(crate) fn user_if_any(self, user_id: Option<&'a str>) -> Self {
        Self { user_id, ..self }
    }

    pub(crate) fn email(self, address: &'a str) -> Self {
        Self { email: Some(address), ..self }
    }
}

impl Engine {
    pub fn event_counts(&self) -> EventCounts {
        self.events.clone()
    }

    /// Audits a refused refresh that shows no sign of token theft. Only some APIs list these in
    /// their audit log.
    pub async fn audit_failed_refresh(
        &self,
        app_id: &str,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        self.audit(
            self.database.writer(),
            caller,
            Event::new("refresh_failed", app_id).failed("the token is unknown, expired or barred"),
        )
        .await
    }

    pub(crate) async fn audit(
        &self,
        connection: &impl ConnectionTrait,
        caller: &Caller,
        event: Event<'_>,
    ) -> Result<(), InternalError> {
        // Every event in an app's own directory is attributed to that app, including events on the
        // account page.
        let app = self.directory_owner().or(event.app_id);
        let row = audit_event::ActiveModel {
            id: NotSet,
            at: Set(self.now()),
            directory_id: Set(self.directory.id.clone()),
            event: Set(event.name.to_owned()),
            success: Set(event.is_success),
            method: Set(event.method.map(str::to_owned)),
            app_id: Set(app.map(str::to_owned)),
            user_id: Set(event.user_id.map(str::to_owned)),
            email: Set(event.email.map(str::to_owned)),
            detail: Set(event.detail.map(str::to_owned)),
            ip_address: Set(caller.ip_address.map(|address| address.to_string())),
            user_agent: Set(caller.user_agent.clone()),
            request_id: Set(caller.request_id.clone()),
        };
        audit_event::Entity::insert(row).exec_without_returning(connection).await?;

        self.events
            .get_or_create(&[("event", event.name), ("method", event.method.unwrap_or_default())])
            .inc();
        let Event { name, user_id: user, detail, .. } = event;
        match event.is_success {
            true => tracing::info!(event = name, app, user, detail),
            false => tracing::warn!(event = name, app, user, reason = detail),
        }
        Ok(())
    }
}
