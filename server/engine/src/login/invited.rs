//! Signing in with an invite's code, at a door whose contract does that.

use std::time::Duration;

use postern_locales::Language;
use postern_models::Method;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
use serde::{Deserialize, Serialize};

use super::{Cookies, Destination, Finish, GateRefusal, Journey};
use crate::{
    Caller, Engine, Fault, Outcome,
    apps::redirect,
    enrollment::Invitation,
    factors::Holder,
    passwords::Newcomer,
    storage::{Transaction, entities::user},
    tokens::{Delivery, Proof},
    users::Address,
};

pub(crate) const PARKED_FOR: Duration = Duration::from_mins(10);

/// A provider's user who has come to an app by invitation, without one. They may have no account to wait in.
#[derive(Serialize, Deserialize)]
struct Parked {
    delivery: Delivery,
    proof: Proof,
    language: String,
    /// Set if they have one.
    place_id: Option<String>,
}

impl Engine {
    /// The code of a mailed invite was shown to no one else, so it proves the address that it went to.
    /// `newcomer` has that address. Their password and name are kept only if the account is new to them.
    pub async fn sign_in_with_invite(
        &self,
        journey: &Journey<'_>,
        invitation: &Invitation,
        newcomer: Newcomer<'_>,
    ) -> Outcome<Finish, GateRefusal> {
        let Newcomer { address, password, name } = newcomer;
        let is_held = journey
            .destination
            .delivery()
            .is_some_and(|delivery| delivery.invite_id.as_ref() == Some(&invitation.id));
        if !is_held
            || invitation.app.id != journey.app.id
            || invitation.email.as_deref() != Some(address.canonical())
        {
            return Ok(Err(GateRefusal::NotInvited));
        }
        let transaction = self.write_for_inbox(address).await?;
        let is_new = self
            .account_at(&transaction, address)
            .await?
            .is_none_or(|account| !account.email_verified);
        let proof =
            self.proof(address.clone(), vec![Method::Invite, Method::EmailCode], journey.caller);
        let receipt = self.pass_gate(&transaction, journey, proof, None).await?;
        if is_new && receipt.is_ok() {
            user::Entity::update_many()
                .col_expr(user::Column::PasswordHash, password.map(|hash| hash.0).into())
                .col_expr(user::Column::Name, name.into())
                .filter(self.having(address))
                .exec(&transaction)
                .await?;
        }
        transaction.commit().await?;
        Ok(receipt)
    }

    /// Where the browser goes, with the token that [`Self::resume_with_invite`] takes.
    pub(super) async fn park_for_invite(
        &self,
        transaction: &Transaction,
        journey: &Journey<'_>,
        delivery: &Delivery,
        proof: Proof,
    ) -> Result<Finish, Fault> {
        let place_id = match self.account_at(transaction, &proof.address).await? {
            Some(account) => {
                Some(self.keep_place(transaction, journey, account.id, PARKED_FOR).await?)
            }
            None => None,
        };
        let parked = Parked {
            delivery: delivery.clone(),
            proof,
            language: journey.language.tag().to_owned(),
            place_id,
        };
        let token = self.park(&Holder::app(journey.app), &parked)?;
        let location = redirect::with_query(
            journey.door.handover_path(),
            [("oauth_token", token.as_str()), ("app_id", &journey.app.id)],
        );
        Ok(Finish::Arrived { location: location.into(), session: None, device: None, code: None })
    }

    /// Nothing if the token is wrong, used or too old. A refusal for want of an invite leaves it for another try.
    pub async fn resume_with_invite(
        &self,
        token: &str,
        invitation: &Invitation,
        name: Option<String>,
        caller: &Caller,
    ) -> Result<Option<Result<Finish, GateRefusal>>, Fault> {
        let (app, transaction) = (&invitation.app, self.database.write().await?);
        let Some(Parked { delivery, proof, language, place_id }) =
            self.unpark(&transaction, &Holder::app(app), token).await?
        else {
            return Ok(None);
        };
        if let Some(id) = place_id
            && self.lock_place(&transaction, &id).await?.is_none()
        {
            return Ok(None);
        }
        let (address, destination) =
            (proof.address.clone(), &Destination::Tokens(delivery.invited(invitation).into()));
        let language = Language::from_tag(&language).unwrap_or_default();
        let journey = Journey {
            app,
            door: destination.door(),
            destination,
            language,
            cookies: &Cookies::default(),
            caller,
        };
        let receipt = self.pass_gate(&transaction, &journey, proof, None).await?;
        if matches!(receipt, Err(GateRefusal::NotInvited)) {
            return Ok(Some(receipt));
        }
        if let Some(name) = name.filter(|_| receipt.is_ok()) {
            self.name_new_account(&transaction, &address, name).await?;
        }
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(Some(receipt))
    }

    async fn name_new_account(
        &self,
        transaction: &Transaction,
        address: &Address,
        name: String,
    ) -> Result<(), Fault> {
        let just_made = user::Column::CreatedAt.gt(self.now() - PARKED_FOR);
        user::Entity::update_many()
            .col_expr(user::Column::Name, name.into())
            .filter(self.having(address))
            .filter(just_made)
            .exec(transaction)
            .await?;
        Ok(())
    }
}
