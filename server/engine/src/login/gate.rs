//! The one gate. A proof of an address lets nobody in by itself: only this module can make an
//! [`Authenticated`], and no code or token is issued without one.

use sea_orm::{ColumnTrait, ConnectionTrait, DatabaseTransaction, EntityTrait, QueryFilter};
use serde::{Deserialize, Serialize};

use crate::{
    Engine, Outcome,
    apps::App,
    storage::entities::enrollment,
    users::{self, ACTIVE, Address},
};

/// A user whom the gate has just let into an app.
pub(crate) struct Authenticated<'a> {
    app: &'a App,
    user_id: String,
}

impl Authenticated<'_> {
    pub(crate) fn app(&self) -> &App {
        self.app
    }

    pub(crate) fn user_id(&self) -> &str {
        &self.user_id
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum GateRefusal {
    /// The app, or the redirect URI, was removed while the user was signing in.
    Unregistered,
    Suspended,
    NotEnrolled,
}

impl GateRefusal {
    pub(crate) fn reason(self) -> &'static str {
        match self {
            Self::Unregistered => "the app or its redirect URI is no longer registered",
            Self::Suspended => "the account is suspended",
            Self::NotEnrolled => "the enrollment in this app is not active",
        }
    }
}

impl Engine {
    /// Decides on someone who has just proved `address`.
    pub(super) async fn admit<'a>(
        &self,
        transaction: &DatabaseTransaction,
        app: &'a App,
        address: &Address,
    ) -> Outcome<Authenticated<'a>, GateRefusal> {
        if let Err(refusal) = weigh(transaction, app, address).await? {
            return Ok(Err(refusal));
        }
        Ok(Ok(Authenticated {
            app,
            user_id: self.note_sign_in(transaction, address, &app.id).await?,
        }))
    }
}

/// Decides again on a user who was let in earlier, before more tokens are issued.
pub(crate) async fn readmit<'a>(
    connection: &impl ConnectionTrait,
    app: &'a App,
    user_id: &str,
    address: &Address,
) -> Outcome<Authenticated<'a>, GateRefusal> {
    Ok(weigh(connection, app, address)
        .await?
        .map(|()| Authenticated { app, user_id: user_id.to_owned() }))
}

/// Logintoo's `sub` is the folded address, so an app cannot tell apart the accounts that fold to
/// it. All of them are weighed and the strictest wins; otherwise a plus-tag would lift a suspension.
async fn weigh(
    connection: &impl ConnectionTrait,
    app: &App,
    address: &Address,
) -> Outcome<(), GateRefusal> {
    let accounts = users::folding_to(connection, address).await?;
    if accounts.iter().any(|account| account.suspended) {
        return Ok(Err(GateRefusal::Suspended));
    }
    let barred = enrollment::Entity::find()
        .filter(enrollment::Column::UserId.is_in(accounts.into_iter().map(|account| account.id)))
        .filter(enrollment::Column::AppId.eq(&app.id))
        .filter(enrollment::Column::Status.ne(ACTIVE))
        .one(connection)
        .await?;
    Ok(barred.map_or(Ok(()), |_| Err(GateRefusal::NotEnrolled)))
}
