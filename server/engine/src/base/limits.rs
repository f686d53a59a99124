//! The rate limits that the APIs specify. Requests are counted in the database, so all nodes share
//! the counts.

use std::{collections::HashMap, sync::Arc, time::Duration};

use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, IntoActiveModel,
    sea_query::{Expr, OnConflict},
};

use super::{
    clock::Clock,
    error::{Error, Outcome},
    storage::Database,
    vault::Vault,
};
use crate::base::storage::entities::request_count;

#[derive(Clone, Copy, Debug)]
pub struct Rate {
    pub requests: u16,
    pub within: Duration,
}

/// The rates that the operator has configured, by limit name.
pub type Rates = HashMap<&'static str, Rate>;

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// Its key in the settings.
    pub name: &'static str,
    default: Rate,
}

impl Limit {
    pub const fn new(name: &'static str, requests: u16, minutes: u64) -> Self {
        Self { name, default: Rate { requests, within: Duration::from_mins(minutes) } }
    }
}

/// Counts requests against a rate.
pub struct RateLimits {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) rates: Option<Arc<Rates>>,
}

impl RateLimits {
    /// Counts a request against `subject` in this directory, or returns how long to wait if the
    /// limit is reached. The window starts with the first request. A refused request is not
    /// counted.
    pub async fn count_request(&self, limit: Limit, subject: &str) -> Outcome<(), Duration> {
        let Some(rates) = &self.rates else { return Ok(()) };
        let (rate, now) = (rates.get(limit.name).unwrap_or(&limit.default), self.clock.now());
        let first = request_count::Model {
            id: self.vault.keyed_hash(&["rate", limit.name, subject]),
            requests: 1,
            expires_at: now + rate.within,
        };
        let is_over = || request_count::Column::ExpiresAt.lte(now);
        let stored = |column| Expr::col((request_count::Entity, column));
        let further = OnConflict::column(request_count::Column::Id)
            .value(
                request_count::Column::Requests,
                Expr::case(is_over(), 1).finally(stored(request_count::Column::Requests).add(1)),
            )
            .value(
                request_count::Column::ExpiresAt,
                Expr::case(is_over(), first.expires_at)
                    .finally(stored(request_count::Column::ExpiresAt)),
            )
            .action_and_where(
                is_over().or(request_count::Column::Requests.lt(i32::from(rate.requests))),
            )
            .to_owned();
        let insert =
            request_count::Entity::insert(first.clone().into_active_model()).on_conflict(further);
        if insert.exec_without_returning(self.database.writer()).await? == 1 {
            return Ok(());
        }
        let full = request_count::Entity::find_by_id(first.id).one(self.database.reader()).await?;
        Err(Error::Refused(full.map_or(Duration::ZERO, |row| row.expires_at.since(now))))
    }
}
