//! User search. Each query scans one index range, so it stays fast with many users.

use sea_orm::{
    ColumnTrait, ExprTrait, Order, QueryFilter, QueryOrder, QueryTrait, Select,
    sea_query::{Expr, Func},
};

use super::{error::AdminError, paging::Page};
use crate::{
    admin::types::Listing,
    base::{
        email::Email,
        storage::{
            Database,
            entities::user::{Column, Entity, Model},
            is_storable,
        },
    },
};

/// Separates the name from the email address in the cursor of a match by name. Neither can contain
/// a tab.
const BY_NAME: char = '\t';

/// Searches users by id, email address and name.
pub(crate) struct UserSearch {
    pub(crate) database: Database,
}

impl UserSearch {
    /// Returns the user whose id is `text`. If there is none, returns the users whose email address
    /// starts with `text`, followed by those whose name does.
    pub(crate) async fn search(
        &self,
        among: Select<Entity>,
        text: &str,
        page: &Page,
    ) -> Result<Listing<Model>, AdminError> {
        let (reader, text) = (self.database.reader(), text.trim());
        if !is_storable(text) {
            return Ok(Listing { items: Vec::new(), next: None });
        }
        let start = text
            .parse::<Email>()
            .map_or_else(|_| text.to_lowercase(), |address| address.canonical().to_owned());
        let has_address = Column::Email.gte(&start).and(Column::Email.lt(after_all(&start)));
        let after_name = page.after.as_deref().and_then(|after| after.split_once(BY_NAME));

        if !text.is_empty()
            && let Some(row) = among.clone().filter(Column::Id.eq(text)).one(reader).await?
        {
            return Ok(Listing { items: vec![row], next: None });
        }
        let mut rows = match after_name {
            None => {
                // Use a single lower bound. Given two, SQLite scans the index from the first, even
                // if the second is higher.
                let from = page
                    .after
                    .as_ref()
                    .filter(|after| **after >= start)
                    .map_or_else(|| Column::Email.gte(&start), |after| Column::Email.gt(after));
                let by_address =
                    among.clone().filter(from).filter(Column::Email.lt(after_all(&start)));
                page.cut(by_address.order_by_asc(Column::Email)).all(reader).await?
            }
            Some(_) => Vec::new(),
        };
        if !text.is_empty() && rows.len() as u64 <= page.limit {
            let name = || Expr::from(Func::lower(Expr::col(Column::Name)));
            // Lower-case ASCII only, to match the SQL `lower` function on both databases.
            let lowered = text.to_ascii_lowercase();
            let by_name =
                among
                    .filter(Column::Name.is_not_null())
                    .filter(name().gte(
                        after_name.map_or(lowered.as_str(), |(name, _)| Ord::max(name, &lowered)),
                    ))
                    .filter(name().lt(after_all(&lowered)))
                    .filter(has_address.not())
                    .apply_if(after_name, |rows, (last, email)| {
                        rows.filter(name().gt(last).or(Column::Email.gt(email)))
                    })
                    .order_by(name(), Order::Asc)
                    .order_by_asc(Column::Email);
            rows.extend(page.cut(by_name).all(reader).await?);
        }
        let cursor = |row: &Model| match &row.name {
            Some(name) if !row.email.starts_with(&start) => {
                format!("{}{BY_NAME}{}", name.to_ascii_lowercase(), row.email)
            }
            _ => row.email.clone(),
        };
        page.list(rows, cursor, Ok)
    }
}

/// Returns an upper bound for the strings that begin with `start`.
fn after_all(start: &str) -> String {
    format!("{start}{}", char::MAX)
}
