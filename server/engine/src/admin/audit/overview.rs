//! Counts for the first page of the console, from the audit table.

use sea_orm::{
    ColumnTrait, EntityTrait, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
    sea_query::Expr,
};

use super::AuditLog;
use crate::{
    admin::{
        access::Manager,
        error::AdminError,
        types::{DayCount, Overview},
    },
    base::{
        clock::Timestamp,
        events::EventType,
        storage::entities::{
            audit_event::{Column, Entity},
            user,
        },
    },
};

const DAY: i64 = 86_400;
const DAYS: i64 = 14;

impl AuditLog {
    pub async fn activity_overview(
        &self,
        manager: &Manager,
        app: Option<&str>,
    ) -> Result<Overview, AdminError> {
        let (reader, is_operator) = (self.database.reader(), manager.as_operator().is_ok());
        let apps = match app {
            Some(id) => Some(vec![self.admin_access.manage_app(manager, id).await?.app.id.clone()]),
            None if is_operator => None,
            None => Some(self.admin_access.managed_app_ids(manager).await?),
        };
        let last_day = self.clock.now().seconds() / DAY * DAY;
        let first_day = last_day - (DAYS - 1) * DAY;
        let recent = Entity::find().filter(Column::At.gte(Timestamp::from_seconds(first_day)));
        let first =
            recent.clone().order_by_asc(Column::At).order_by_asc(Column::Id).one(reader).await?;

        let day = || Expr::cust(format!("at / {}", DAY * 1000));
        let counts = recent
            .select_only()
            .expr(day())
            .columns([Column::Method, Column::Success])
            .expr(Column::Id.count())
            .filter(
                Column::Event.is_in(
                    [EventType::Login, EventType::LoginFailed, EventType::ProviderFailed]
                        .map(EventType::name),
                ),
            )
            // Filter by id and not by time, because the index on event names includes the id.
            .filter(Column::Id.gte(first.map_or(0, |row| row.id)))
            .apply_if(apps, |rows, apps| rows.filter(Column::AppId.is_in(apps)))
            .group_by(day())
            .group_by(Column::Method)
            .group_by(Column::Success);
        let describe = |(day, method, success, count): (i64, Option<String>, bool, i64)| DayCount {
            day: day * DAY,
            method: method.unwrap_or_default(),
            success,
            count,
        };
        let counts = counts.into_tuple().all(reader).await?.into_iter().map(describe).collect();
        let (users, mail) = match is_operator {
            true => (
                Some(user::Entity::find().count(reader).await?),
                Some(self.mail_delivery.mail_queue().await?),
            ),
            false => (None, None),
        };
        Ok(Overview { first_day, last_day, counts, users, mail })
    }
}
