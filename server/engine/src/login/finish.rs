//! Where a proof leads: through the gate to its destination, or to one more step.

use std::time::Duration;

use postern_locales::Language;
use postern_models::{Method, factors::Factor};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
use serde::{Deserialize, Serialize};

use super::{
    Cookies, Destination, GateRefusal, Login, Step,
    gate::{Authenticated, Verdict},
};
use crate::{
    Caller, Engine, Fault,
    apps::{App, Door, redirect},
    factors::factors_of,
    secrets::Secret,
    storage::{
        Transaction,
        entities::{challenge, login, user},
    },
    tokens::Proof,
};

/// How long the browser that finished a login may repeat its form and get the same answer.
pub(super) const RECEIPT_LIFETIME: Duration = Duration::from_mins(2);
pub const PASSKEY_OFFER_PATH: &str = "/login/passkey";

/// Who is on the way where.
#[derive(Clone, Copy)]
pub struct Journey<'a> {
    pub app: &'a App,
    pub door: Door,
    pub destination: &'a Destination,
    pub language: Language,
    pub cookies: &'a Cookies,
    pub caller: &'a Caller,
}

#[derive(Serialize, Deserialize)]
pub enum Finish {
    /// With the new cookies, if there are any.
    Arrived {
        location: Secret,
        session: Option<Secret>,
        device: Option<Secret>,
        /// For [`Engine::redeem`], if the destination is tokens.
        code: Option<Secret>,
    },
    Waits {
        ticket: Secret,
        step: Step,
    },
}

impl Finish {
    /// For the code of a door that hands tokens over.
    pub fn with_tokens(door: Door, code: Secret) -> Self {
        Self::Arrived {
            location: handover_url(door, &code),
            session: None,
            device: None,
            code: Some(code),
        }
    }
}

fn handover_url(door: Door, code: &Secret) -> Secret {
    redirect::with_query(door.handover_path(), [("code", code.expose())]).into()
}

pub(crate) type Receipt = Result<Finish, GateRefusal>;

impl Engine {
    /// `remembered_by` is the user who has just given a second factor, and asked not to be asked again.
    pub(crate) async fn pass_gate(
        &self,
        transaction: &Transaction,
        journey: &Journey<'_>,
        proof: Proof,
        remembered_by: Option<&String>,
    ) -> Result<Receipt, Fault> {
        let Journey { app, door, destination, cookies, caller, .. } = journey;
        let verdict = match destination {
            Destination::App(request)
                if !app.doors.contains(door)
                    || !app.redirects_to(&request.binding.redirect_uri) =>
            {
                Err(GateRefusal::Unregistered)
            }
            Destination::Tokens(delivery)
                if !app.doors.contains(door)
                    || delivery.redirect_uri.as_ref().is_some_and(|uri| !app.redirects_to(uri)) =>
            {
                Err(GateRefusal::Unregistered)
            }
            _ => self.admit(transaction, journey, &proof).await?,
        };
        let authenticated = match verdict {
            Ok(Verdict::Admitted(authenticated)) => authenticated,
            Ok(Verdict::Owes { step, user_id }) => {
                return self.hold_at(transaction, journey, step, &user_id, proof).await.map(Ok);
            }
            Err(refusal) => {
                self.audit_refusal(
                    transaction,
                    &app.id,
                    &proof.address,
                    proof.method_name(),
                    refusal,
                    caller,
                )
                .await?;
                return match destination.delivery() {
                    Some(delivery)
                        if refusal == GateRefusal::NotInvited
                            && *door == Door::Keymaster
                            && proof.provider.is_some()
                            && delivery.invite_id.is_none() =>
                    {
                        self.park_for_invite(transaction, journey, delivery, proof).await.map(Ok)
                    }
                    _ => Ok(Err(refusal)),
                };
            }
        };
        if let Some(identity) = &proof.new_identity {
            self.link_identity(transaction, journey, authenticated.user(), &proof, identity)
                .await?;
        }
        let (location, session, code) = match destination {
            Destination::App(request) => {
                let code = self.issue_code(transaction, &authenticated, request, None).await?;
                (request.callback(&code, self.issuer()), None, None)
            }
            Destination::Tokens(delivery) => {
                let mut request = delivery.request();
                request.access.organization = authenticated.acts_for.clone();
                let code = self.issue_code(transaction, &authenticated, &request, None).await?;
                (handover_url(*door, &code), None, Some(code))
            }
            _ => {
                let session =
                    self.start_session(transaction, &authenticated, cookies, caller).await?;
                (
                    self.way_on(transaction, journey, &authenticated).await?.into(),
                    Some(session),
                    None,
                )
            }
        };
        // AuthOS's contract gives the cookie to its API's callers too.
        let (user_id, keeps_cookies) =
            (&authenticated.user().id, cookies.browser.is_some() || *door == Door::Authos);
        let device = match keeps_cookies && authenticated.earns_trust {
            true => {
                self.trust_device(transaction, user_id, remembered_by == Some(user_id), caller)
                    .await?
            }
            false => None,
        };
        Ok(Ok(Finish::Arrived { location, session, device, code }))
    }

    /// The return URL. Once in an account's life, the offer of a passkey comes before it.
    async fn way_on(
        &self,
        transaction: &Transaction,
        journey: &Journey<'_>,
        authenticated: &Authenticated<'_>,
    ) -> Result<String, Fault> {
        let (user, proof, return_url) =
            (authenticated.user(), authenticated.proof(), journey.destination.return_url());
        let could_add_one = journey.cookies.makes_passkeys
            && journey.door == Door::Oidc
            && self.has_passkeys()
            && journey.app.methods.contains(&Method::Passkey)
            && matches!(proof.methods.first(), Some(Method::EmailCode | Method::Password))
            && proof.is_recent(self.now())
            && (!user.is_two_step || proof.factors.contains_key(&user.id));
        if !could_add_one
            || !factors_of(transaction, &user.id, Some(Factor::Passkey)).await?.is_empty()
        {
            return Ok(return_url.to_owned());
        }
        let offered = user::Entity::update_many()
            .col_expr(user::Column::PasskeyOffered, true.into())
            .filter(user::Column::Id.eq(&user.id))
            .filter(user::Column::PasskeyOffered.eq(false))
            .exec(transaction)
            .await?;
        Ok(match offered.rows_affected {
            0 => return_url.to_owned(),
            _ => redirect::with_query(PASSKEY_OFFER_PATH, [("returnUrl", return_url)]),
        })
    }

    /// Keeps the answer that a login's last form got, under a key that only that form has.
    pub(super) async fn finish(
        &self,
        transaction: &Transaction,
        login: &Login,
        receipt_key: &str,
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
                self.vault.seal(&self.ambient, receipt_key, receipt)?.into(),
            )
            .col_expr(login::Column::ExpiresAt, (self.now() + RECEIPT_LIFETIME).into())
            .filter(login::Column::Id.eq(login.id()))
            .exec(transaction)
            .await?;
        Ok(())
    }

    /// A cookie that has died since must not push a newer one out of the browser.
    pub(super) async fn repeat_receipt(
        &self,
        transaction: &Transaction,
        mut receipt: Receipt,
    ) -> Result<Receipt, Fault> {
        if let Ok(Finish::Arrived { session, .. }) = &mut receipt
            && self.read_session(transaction, session.as_ref()).await?.is_none()
        {
            *session = None;
        }
        Ok(receipt)
    }
}
