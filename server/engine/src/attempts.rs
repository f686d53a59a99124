//! Counts failed guesses that belong to no one login, across all nodes.

use std::time::Duration;

use sea_orm::{
    ColumnTrait, DatabaseTransaction, EntityTrait, ExprTrait, IntoActiveModel, QueryFilter,
    sea_query::{Expr, OnConflict},
};

use crate::{Engine, Outcome, ambient::Timestamp, storage::entities::attempt};

pub(crate) struct Allowance {
    pub(crate) failures: i32,
    pub(crate) within: Duration,
}

impl Engine {
    /// Counts a failure before the guess is looked at, or says when guessing may go on. Commit the
    /// transaction if the guess is wrong, and drop it if it is right.
    pub(crate) async fn charge_attempt(
        &self,
        transaction: &DatabaseTransaction,
        key: &str,
        allowance: &Allowance,
    ) -> Outcome<(), Timestamp> {
        let now = self.now();
        attempt::Entity::delete_many()
            .filter(attempt::Column::Id.eq(key))
            .filter(attempt::Column::ExpiresAt.lte(now))
            .exec(transaction)
            .await?;
        let first =
            attempt::Model { id: key.to_owned(), failures: 1, expires_at: now + allowance.within };
        let one_more = OnConflict::column(attempt::Column::Id)
            .value(
                attempt::Column::Failures,
                Expr::col((attempt::Entity, attempt::Column::Failures)).add(1),
            )
            .to_owned();
        let counted = attempt::Entity::insert(first.into_active_model())
            .on_conflict(one_more)
            .exec_with_returning(transaction)
            .await?;
        Ok(if counted.failures <= allowance.failures { Ok(()) } else { Err(counted.expires_at) })
    }
}
