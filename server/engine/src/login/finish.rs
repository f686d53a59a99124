//! Ending a login whose secret was right: through the gate, and on to its destination.

use std::time::Duration;

use sea_orm::{ColumnTrait, DatabaseTransaction, EntityTrait, QueryFilter};
use serde::{Deserialize, Serialize};

use super::{Cookies, Destination, GateRefusal, Login};
use crate::{
    Caller, Engine, Fault,
    apps::{App, Door},
    secrets::Secret,
    storage::entities::{challenge, login},
    tokens::Proof,
};

/// How long the browser that finished a login may repeat its form and get the same answer.
const RECEIPT_LIFETIME: Duration = Duration::from_mins(2);

/// Where the user goes from a finished login, and with which session cookie.
#[derive(Serialize, Deserialize)]
pub struct Finish {
    pub location: Secret,
    pub session: Option<Secret>,
}

pub(super) type Receipt = Result<Finish, GateRefusal>;

impl Engine {
    pub(super) async fn pass_gate(
        &self,
        transaction: &DatabaseTransaction,
        app: Option<&App>,
        login: &Login,
        proof: Proof,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Result<Receipt, Fault> {
        let receipt = match app {
            Some(app) => {
                self.reach_destination(transaction, app, login, proof, cookies, caller).await?
            }
            None => Err(GateRefusal::Unregistered),
        };
        if let Err(refusal) = &receipt {
            self.audit_refusal(transaction, &login.row.app_id, &login.address, *refusal, caller)
                .await?;
        }
        Ok(receipt)
    }

    async fn reach_destination(
        &self,
        transaction: &DatabaseTransaction,
        app: &App,
        login: &Login,
        proof: Proof,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Result<Receipt, Fault> {
        let admit = |door| self.admit(transaction, app, door, proof, caller);
        Ok(match &login.destination {
            Destination::App(request)
                if !app.doors.contains(&request.access.door)
                    || !app.redirects_to(&request.binding.redirect_uri) =>
            {
                Err(GateRefusal::Unregistered)
            }
            Destination::App(request) => match admit(request.access.door).await? {
                Ok(authenticated) => {
                    let code = self.issue_code(transaction, &authenticated, request, None).await?;
                    Ok(Finish { location: request.callback(&code, self.issuer()), session: None })
                }
                Err(refusal) => Err(refusal),
            },
            Destination::Session { return_url } => match admit(Door::Oidc).await? {
                Ok(authenticated) => {
                    let session = self
                        .start_session(
                            transaction,
                            &authenticated,
                            cookies.session.as_ref(),
                            caller,
                        )
                        .await?;
                    Ok(Finish { location: return_url.into(), session: Some(session) })
                }
                Err(refusal) => Err(refusal),
            },
            Destination::NewAddress(change) => {
                let session = self.read_session(transaction, cookies.session.as_ref()).await?;
                let changed =
                    self.change_address(transaction, app, change, login, session, caller).await?;
                changed
                    .map(|()| Finish { location: change.return_url.as_str().into(), session: None })
            }
        })
    }

    pub(super) async fn finish(
        &self,
        transaction: &DatabaseTransaction,
        login: &Login,
        code_hash: &str,
        receipt: &Receipt,
    ) -> Result<(), Fault> {
        // Codes that were resent are redeemed along with the one that was entered.
        challenge::Entity::delete_many()
            .filter(challenge::Column::LoginId.eq(login.id()))
            .exec(transaction)
            .await?;
        login::Entity::update_many()
            .col_expr(
                login::Column::SealedReceipt,
                self.vault.seal(&self.ambient, code_hash, receipt)?.into(),
            )
            .col_expr(login::Column::ExpiresAt, (self.now() + RECEIPT_LIFETIME).into())
            .filter(login::Column::Id.eq(login.id()))
            .exec(transaction)
            .await?;
        Ok(())
    }
}
