//! Keyset pagination. The cursor is the key of the last item, so a late page costs no more than the
//! first.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait, Select};

use super::error::AdminError;
use crate::{
    admin::types::{Listing, PageQuery},
    base::{error::InternalError, storage::is_storable},
};

pub struct Page {
    pub(super) limit: u64,
    pub(super) after: Option<String>,
}

impl TryFrom<PageQuery> for Page {
    type Error = AdminError;

    fn try_from(PageQuery { limit, after }: PageQuery) -> Result<Self, AdminError> {
        let limit = limit
            .map_or(Some(100), |text| text.parse().ok())
            .filter(|limit| (1..=500).contains(limit));
        let limit =
            limit.ok_or(AdminError::Invalid("limit must be a whole number from 1 to 500."))?;
        after
            .as_deref()
            .is_none_or(is_storable)
            .then_some(Self { limit, after })
            .ok_or(Self::BAD_CURSOR)
    }
}

impl Page {
    /// Returns a page of the maximum size, for iterating over a whole list.
    pub fn largest(after: Option<String>) -> Self {
        Self { limit: 500, after }
    }

    pub(super) const BAD_CURSOR: AdminError =
        AdminError::Invalid("after must be the next of an earlier page.");

    pub(super) fn of<E: EntityTrait>(&self, rows: Select<E>, key: E::Column) -> Select<E> {
        self.cut(
            rows.apply_if(self.after.as_ref(), |rows, after| rows.filter(key.gt(after)))
                .order_by_asc(key),
        )
    }

    /// Limits the query to one row more than the page size. The extra row shows whether there is a
    /// next page.
    pub(super) fn cut<E: EntityTrait>(&self, rows: Select<E>) -> Select<E> {
        rows.limit(self.limit + 1)
    }

    pub(super) fn list<Row, T>(
        &self,
        mut rows: Vec<Row>,
        key: impl Fn(&Row) -> String,
        describe: impl Fn(Row) -> Result<T, InternalError>,
    ) -> Result<Listing<T>, AdminError> {
        let has_more = rows.len() as u64 > self.limit;
        rows.truncate(self.limit as usize);
        let next = rows.last().filter(|_| has_more).map(key);
        Ok(Listing { items: rows.into_iter().map(describe).collect::<Result<_, _>>()?, next })
    }
}
