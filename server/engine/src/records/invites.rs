//! Redeeming invites. A mailed invite is tied to an email address, and is redeemed when that user
//! signs in. A shared invite is tied to the browser that accepted its code.

use std::{sync::Arc, time::Duration};

use sea_orm::{
    ColumnTrait, Condition, ConnectionTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder,
    sea_query::Expr,
};

use super::{apps::App, catalog::Apps};
use crate::base::{
    attempts::{AttemptLimit, Attempts},
    caller::Caller,
    clock::{Clock, Timestamp},
    error::{Error, InternalError, Outcome, OutcomeExt},
    secrets::{Secret, ShortCode},
    storage::{Database, Transaction, entities::invite},
    vault::Vault,
};

pub const INVITE_PATH: &str = "/invite";
/// Limits guesses at invite codes. One guess is tried against all invites at once, so failures are
/// counted per caller.
const GUESSES: AttemptLimit = AttemptLimit { failures: 10, within: Duration::from_mins(10) };

/// A valid invite that has been looked up but not yet redeemed.
pub struct Invitation {
    pub(crate) id: String,
    pub app: Arc<App>,
    /// The recipient, if the invite was mailed.
    pub email: Option<String>,
    /// A signed reference to the invite, which the browser keeps until the user has signed in.
    /// Unlike the short code, it is too long to guess.
    pub pass: Secret,
}

pub enum InviteRefusal {
    /// Wrong, used up or expired.
    Unknown,
    TooManyGuesses {
        retry_at: Timestamp,
    },
}

/// Finds and spends invites.
pub struct Invites {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) attempts: Arc<Attempts>,
    pub(crate) apps: Arc<Apps>,
}

impl Invites {
    pub async fn find(&self, code: &str, caller: &Caller) -> Outcome<Invitation, InviteRefusal> {
        let transaction = self.database.write().await?;
        self.attempts
            .record_failed_attempt(&transaction, &caller.attempt_key("invite code"), &GUESSES, None)
            .await
            .map_refusal(|retry_at| InviteRefusal::TooManyGuesses { retry_at })?;
        let found = invite::Entity::find()
            .filter(self.live_invites())
            .filter(invite::Column::CodeHash.eq(invite_hash(&self.vault, &ShortCode::new(code))));
        let Some(row) = found.one(&transaction).await? else {
            transaction.commit().await?;
            return Err(Error::Refused(InviteRefusal::Unknown));
        };
        transaction.rollback().await?;
        let pass =
            format!("{}.{}", row.id, self.vault.keyed_hash(&["invite pass", &row.id])).into();
        self.apps
            .enabled_app(&row.app_id)
            .await?
            .map(|app| Invitation { id: row.id, app, email: row.email, pass })
            .ok_or(Error::Refused(InviteRefusal::Unknown))
    }

    /// The id of the invite that the browser has accepted.
    pub(crate) fn held_invite<'a>(&self, caller: &'a Caller) -> Option<&'a str> {
        let (id, signature) = caller.invite_pass.as_ref()?.expose().split_once('.')?;
        self.vault.has_hash(&["invite pass", id], signature).then_some(id)
    }

    /// Returns the invite mailed to `email`, which must be verified, or else the shared invite that
    /// the browser accepted.
    pub(crate) async fn invite_for(
        &self,
        connection: &impl ConnectionTrait,
        app: &App,
        email: Option<&str>,
        held: Option<&str>,
    ) -> Result<Option<invite::Model>, InternalError> {
        let shared = held.map(|id| invite::Column::Id.eq(id).and(invite::Column::Email.is_null()));
        if email.is_none() && held.is_none() {
            return Ok(None);
        }
        let usable = invite::Entity::find()
            .filter(self.live_invites())
            .filter(invite::Column::AppId.eq(&app.id))
            .filter(
                Condition::any()
                    .add_option(email.map(|email| invite::Column::Email.eq(email)))
                    .add_option(shared),
            )
            .order_by_desc(invite::Column::CreatedAt);
        Ok(usable.all(connection).await?.into_iter().min_by_key(|row| row.email.is_none()))
    }

    /// Uses up a mailed invite that an already enrolled user accepted. Otherwise its code could
    /// still be used to sign in as them.
    pub(crate) async fn spend_redundant_invite(
        &self,
        transaction: &Transaction,
        app: &App,
        email: &str,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        if let Some(id) = self.held_invite(caller) {
            invite::Entity::update_many()
                .col_expr(invite::Column::UsesLeft, 0.into())
                .filter(invite::Column::Id.eq(id))
                .filter(invite::Column::AppId.eq(&app.id))
                .filter(invite::Column::Email.eq(email))
                .exec(transaction)
                .await?;
        }
        Ok(())
    }

    /// Consumes one use of an invite, and returns `false` if none is left. Only one of several
    /// concurrent requests gets the last use.
    pub(crate) async fn spend_invite(
        &self,
        transaction: &Transaction,
        id: &str,
    ) -> Result<bool, InternalError> {
        let spent = invite::Entity::update_many()
            .col_expr(invite::Column::UsesLeft, Expr::col(invite::Column::UsesLeft).sub(1))
            .filter(self.live_invites())
            .filter(invite::Column::Id.eq(id))
            .exec(transaction)
            .await?;
        Ok(spent.rows_affected == 1)
    }

    pub(crate) fn live_invites(&self) -> Condition {
        Condition::all()
            .add(invite::Column::UsesLeft.gt(0))
            .add(invite::Column::ExpiresAt.gt(self.clock.now()))
    }
}

/// `vault` is that of the app's directory.
pub(crate) fn invite_hash(vault: &Vault, code: &ShortCode) -> String {
    vault.keyed_hash(&["invite code", code.expose()])
}
