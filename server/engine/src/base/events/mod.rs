//! Events. A state change emits one in its own transaction, which writes it to the audit log. The
//! metrics and the log line follow after the commit, so a change that is rolled back leaves no trace.

mod types;

use std::sync::Arc;

use prometheus_client::metrics::{counter::Counter, family::Family};
use sea_orm::{ActiveValue::Set, ConnectionTrait, EntityTrait, NotSet};
pub use types::EventType;

use super::{
    caller::Caller,
    clock::Clock,
    directory::Directory,
    error::InternalError,
    ids::{AppId, UserId},
    storage::{Database, Transaction},
};
use crate::base::storage::entities::audit_event;

/// The number of audit events that this process has written, by event name and sign-in method.
pub type EventCounts = Family<[(&'static str, &'static str); 2], Counter>;

pub(crate) struct Event<'a> {
    kind: EventType,
    is_success: bool,
    method: Option<&'static str>,
    detail: Option<&'a str>,
    pub(crate) app_id: Option<&'a AppId>,
    user_id: Option<&'a UserId>,
    email: Option<&'a str>,
}

impl<'a> Event<'a> {
    pub(crate) fn new(kind: EventType, app_id: &'a AppId) -> Self {
        Self { app_id: Some(app_id), ..Self::without_app(kind) }
    }

    pub(crate) fn without_app(kind: EventType) -> Self {
        Self {
            kind,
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

    pub(crate) fn user(self, id: &'a UserId) -> Self {
        Self { user_id: Some(id), ..self }
    }

    pub(crate) fn user_if_any(self, user_id: Option<&'a UserId>) -> Self {
        Self { user_id, ..self }
    }

    pub(crate) fn email(self, address: &'a str) -> Self {
        Self { email: Some(address), ..self }
    }
}

/// Records events.
pub struct Events {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) event_counts: EventCounts,
    pub(crate) directory: Arc<Directory>,
}

impl Events {
    /// Writes the event to the audit log in this transaction. It is counted and logged after the commit.
    pub(crate) async fn emit(
        &self,
        transaction: &Transaction,
        caller: &Caller,
        event: Event<'_>,
    ) -> Result<(), InternalError> {
        let stored = self.store(transaction, caller, event).await?;
        let counts = self.event_counts.clone();
        transaction.after_commit(move || stored.publish(&counts));
        Ok(())
    }

    /// For an event that goes with no other change, such as a refusal.
    pub(crate) async fn emit_alone(
        &self,
        caller: &Caller,
        event: Event<'_>,
    ) -> Result<(), InternalError> {
        self.store(self.database.writer(), caller, event).await?.publish(&self.event_counts);
        Ok(())
    }

    pub fn counts(&self) -> EventCounts {
        self.event_counts.clone()
    }

    async fn store(
        &self,
        connection: &impl ConnectionTrait,
        caller: &Caller,
        event: Event<'_>,
    ) -> Result<StoredEvent, InternalError> {
        let stored = StoredEvent {
            kind: event.kind,
            is_success: event.is_success,
            method: event.method,
            // Every event in an app's own directory belongs to that app, even one on its account page.
            app_id: self.directory.owner().map(AppId::new).or_else(|| event.app_id.cloned()),
            user_id: event.user_id.cloned(),
            detail: event.detail.map(str::to_owned),
        };
        let row = audit_event::ActiveModel {
            id: NotSet,
            at: Set(self.clock.now()),
            directory_id: Set(self.directory.id.clone()),
            event: Set(event.kind.name().to_owned()),
            success: Set(event.is_success),
            method: Set(event.method.map(str::to_owned)),
            app_id: Set(stored.app_id.clone()),
            user_id: Set(stored.user_id.clone()),
            email: Set(event.email.map(str::to_owned)),
            detail: Set(stored.detail.clone()),
            ip_address: Set(caller.ip_address.map(|address| address.to_string())),
            user_agent: Set(caller.user_agent.clone()),
            request_id: Set(caller.request_id.clone()),
        };
        audit_event::Entity::insert(row).exec_without_returning(connection).await?;
        Ok(stored)
    }
}

/// An event that is in the audit log.
struct StoredEvent {
    kind: EventType,
    is_success: bool,
    method: Option<&'static str>,
    app_id: Option<AppId>,
    user_id: Option<UserId>,
    detail: Option<String>,
}

impl StoredEvent {
    /// Everything that follows from a committed event.
    fn publish(self, counts: &EventCounts) {
        let event = self.kind.name();
        counts
            .get_or_create(&[("event", event), ("method", self.method.unwrap_or_default())])
            .inc();
        let (app, user, detail) = (self.app_id.as_deref(), self.user_id.as_deref(), self.detail);
        match self.is_success {
            true => tracing::info!(event, app, user, detail),
            false => tracing::warn!(event, app, user, reason = detail),
        }
    }
}
