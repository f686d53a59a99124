use postern_models::admin::{AuditEvent, Label, Listing};
use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter, QueryOrder};

use super::{AdminError, Manager, Page};
use crate::{
    Engine,
    ambient::Timestamp,
    storage::entities::audit_event::{Column, Entity, Model},
};

/// `from` is inside the range, and `to` is not.
pub struct AuditQuery {
    pub app: Option<Label>,
    pub user: Option<Label>,
    pub event: Option<Label>,
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
}

impl Engine {
    /// Newest first. All but the operator must name an app of their own.
    pub async fn audit_log(
        &self,
        manager: &Manager,
        query: AuditQuery,
        page: &Page,
    ) -> Result<Listing<AuditEvent>, AdminError> {
        let app = match query.app.map(String::from) {
            app if manager.as_operator().is_ok() => app,
            Some(id) => Some(self.manage_app(manager, &id).await?.app.id.clone()),
            None => return Err(AdminError::Invalid("app is required of all but the operator.")),
        };
        let before = page
            .after
            .as_deref()
            .map(str::parse::<i64>)
            .transpose()
            .map_err(|_| Page::BAD_CURSOR)?;
        let matching = Condition::all()
            .add_option(app.map(|id| Column::AppId.eq(id)))
            .add_option(query.user.map(|id| Column::UserId.eq(id.as_str())))
            .add_option(query.event.map(|name| Column::Event.eq(name.as_str())))
            .add_option(query.from.map(|time| Column::At.gte(time)))
            .add_option(query.to.map(|time| Column::At.lt(time)))
            .add_option(before.map(|id| Column::Id.lt(id)));
        let rows = page
            .cut(Entity::find().filter(matching).order_by_desc(Column::Id))
            .all(self.database.reader())
            .await?;
        page.list(rows, |row| row.id.to_string(), |row| Ok(describe(row)))
    }
}

fn describe(
    Model {
        id,
        at,
        event,
        success,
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
        app: app_id,
        user: user_id,
        email,
        detail,
        ip_address,
        user_agent,
        request_id,
    }
}
