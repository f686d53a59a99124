//! Commits an administrator's change together with its event.

use std::sync::Arc;

use super::access::Manager;
use crate::{
    base::{
        error::InternalError,
        events::{Event, Events},
        storage::Transaction,
    },
    records::catalog::Catalog,
};

/// Commits changes with the name of who made them.
pub(crate) struct AdminChanges {
    pub(crate) events: Arc<Events>,
    pub(crate) catalog: Arc<Catalog>,
}

impl AdminChanges {
    /// Records the change and who made it in the audit log, then commits.
    pub(crate) async fn commit_change(
        &self,
        transaction: Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), InternalError> {
        self.audit_change(&transaction, manager, event, what).await?;
        transaction.commit().await?;
        Ok(())
    }

    /// Like `commit_change`, for a transaction started by `Catalog::begin_change`.
    pub(crate) async fn commit_catalog_change(
        &self,
        transaction: Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), InternalError> {
        self.audit_change(&transaction, manager, event, what).await?;
        self.catalog.commit_and_reload(transaction).await
    }

    pub(crate) async fn audit_change(
        &self,
        transaction: &Transaction,
        manager: &Manager,
        event: Event<'_>,
        what: &str,
    ) -> Result<(), InternalError> {
        self.events
            .emit(
                transaction,
                &manager.caller,
                event.detail(&format!("{what}, by {}", manager.name)),
            )
            .await
    }
}
