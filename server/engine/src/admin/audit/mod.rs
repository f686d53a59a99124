//! Reading the audit log.

mod overview;

use std::{ops::Range, sync::Arc};

use sea_orm::{
    ColumnTrait, Condition, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect,
    QueryTrait,
};

use super::{
    access::{AdminAccess, ManagedApp, Manager},
    error::AdminError,
    paging::Page,
};
use crate::{
    admin::types::{AuditEvent, ExternalUserId, Label, Listing},
    base::{
        clock::{Clock, Timestamp},
        email::Email,
        events::EventType,
        ids::AppId,
        storage::{
            Database,
            entities::{
                audit_event::{Column, Entity, Model},
                directory, enrollment, user,
            },
        },
    },
    records::mailer::MailDelivery,
};

/// Filters for the audit log. `from` is inclusive and `to` is exclusive.
#[derive(Clone)]
pub struct AuditQuery {
    pub app: Option<Label>,
    pub user: Option<ExternalUserId>,
    pub event: Option<Label>,
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
}

/// An event name, and optionally a detail that must match too.
pub type AuditSelector = (EventType, Option<&'static str>);

impl AuditQuery {
    fn condition(&self) -> Condition {
        Condition::all()
            .add_option(self.user.as_ref().map(|user| is_about(user.as_str())))
            .add_option(self.event.as_ref().map(|name| Column::Event.eq(name.as_str())))
            .add_option(self.from.map(|time| Column::At.gte(time)))
            .add_option(self.to.map(|time| Column::At.lt(time)))
    }
}

/// Matches the events about `user`, which is a user id or the email address of an account in any
/// directory.
fn is_about(user: &str) -> Condition {
    let accounts = user.parse::<Email>().ok().map(|address| {
        // Listing the directories lets the query use the index on directory and email address.
        let directories =
            directory::Entity::find().select_only().column(directory::Column::Id).into_query();
        user::Entity::find()
            .select_only()
            .column(user::Column::Id)
            .filter(user::Column::DirectoryId.in_subquery(directories))
            .filter(user::Column::Email.eq(address.canonical()))
            .into_query()
    });
    Condition::any()
        .add(Column::UserId.eq(user))
        .add_option(accounts.map(|ids| Column::UserId.in_subquery(ids)))
}

/// Reads the audit log.
pub struct AuditLog {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) mail_delivery: Arc<MailDelivery>,
    pub(crate) admin_access: Arc<AdminAccess>,
}

impl AuditLog {
    /// Returns a page of the events that match `kinds`, newest first, and their total count. Only
    /// for an app with its own directory.
    pub async fn own_audit_log(
        &self,
        managed: &ManagedApp<'_>,
        query: &AuditQuery,
        kinds: &[AuditSelector],
        window: Range<u64>,
    ) -> Result<(Vec<AuditEvent>, u64), AdminError> {
        managed.with_own_users()?;
        let of_kind = |(kind, detail): &AuditSelector| {
            Condition::all()
                .add(Column::Event.eq(kind.name()))
                .add_option(detail.map(|detail| Column::Detail.eq(detail)))
        };
        let rows = Entity::find()
            .filter(Column::AppId.eq(&managed.app.id))
            .filter(query.condition())
            .filter(kinds.iter().map(of_kind).fold(Condition::any(), Condition::add));
        let (reader, length) = (self.database.reader(), window.end - window.start);
        let total = rows.clone().count(reader).await?;
        let shown =
            rows.order_by_desc(Column::Id).offset(window.start).limit(length).all(reader).await?;
        Ok((shown.into_iter().map(describe).collect(), total))
    }

    /// Lists audit events, newest first. Callers other than the operator must filter by an app that
    /// they manage.
    pub async fn list(
        &self,
        manager: &Manager,
        query: AuditQuery,
        page: &Page,
    ) -> Result<Listing<AuditEvent>, AdminError> {
        let app = match query.app.as_ref().map(|id| AppId::new(id.as_str())) {
            app if manager.as_operator().is_ok() => app,
            Some(id) => Some(self.admin_access.manage_app(manager, &id).await?.app.id.clone()),
            None => return Err(AdminError::Invalid("app is required of all but the operator.")),
        };
        let tenants_app = app.clone().filter(|_| manager.as_operator().is_err());
        let before = page
            .after
            .as_deref()
            .map(str::parse::<i64>)
            .transpose()
            .map_err(|_| Page::BAD_CURSOR)?;
        let is_by_user = query.user.is_some();
        let matching = query
            .condition()
            .add_option(app.map(|id| Column::AppId.eq(id)))
            .add_option(before.map(|id| Column::Id.lt(id)));
        let mut rows = page
            .cut(Entity::find().filter(matching).order_by_desc(Column::Id))
            .all(self.database.reader())
            .await?;
        if let Some(app_id) = tenants_app {
            // Hide the ids of users who are not enrolled in the app. Anyone can enter any email
            // address at an app, and the tenant must not learn whether it has an account.
            let enrolled = enrollment::Entity::find()
                .filter(enrollment::Column::AppId.eq(app_id))
                .filter(
                    enrollment::Column::UserId
                        .is_in(rows.iter().filter_map(|row| row.user_id.as_ref())),
                )
                .all(self.database.reader())
                .await?;
            for row in &mut rows {
                row.user_id.take_if(|id| enrolled.iter().all(|known| known.user_id != *id));
            }
            rows.retain(|row| !is_by_user || row.user_id.is_some());
        }
        page.list(rows, |row| row.id.to_string(), |row| Ok(describe(row)))
    }
}

fn describe(
    Model {
        id,
        at,
        event,
        success,
        method,
        app_id,
        user_id,
        email,
        detail,
        ip_address,
        user_agent,
        request_id,
        ..
    }: Model,
) -> AuditEvent {
    AuditEvent {
        id,
        at: at.seconds(),
        event,
        success,
        method,
        app: app_id.map(String::from),
        user: user_id.map(String::from),
        email,
        detail,
        ip_address,
        user_agent,
        request_id,
    }
}
