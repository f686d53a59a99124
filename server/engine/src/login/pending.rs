//! A sign-in that has its first proof and waits at a step. Its ticket is random and stored as a
//! hash, so nothing can take it for a token; it opens only that one step.

use std::{sync::Arc, time::Duration};

use jsonwebtoken::{DecodingKey, EncodingKey, Header, Validation};
use postern_locales::Language;
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter,
    sea_query::IntoCondition,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Cookies, Destination, Finish, Journey, Step, finish::RECEIPT_LIFETIME};
use crate::{
    Caller, Engine, Fault,
    ambient::Timestamp,
    apps::{App, Door},
    factors::{Enrollee, Holder},
    secrets::Secret,
    storage::{
        Transaction,
        entities::{pending_login as stored, user},
    },
    tokens::Proof,
    users::{self, Address},
    vault::Vault,
};

#[derive(Serialize, Deserialize)]
struct State {
    step: Step,
    door: Door,
    destination: Destination,
    proof: Proof,
}

pub struct Pending {
    row: stored::Model,
    pub app: Arc<App>,
    pub step: Step,
    pub door: Door,
    /// Of the account that the step is about.
    pub email: String,
    /// Two-step sign-in was turned on, or off, somewhere else.
    is_overtaken: bool,
    destination: Destination,
    pub(super) proof: Proof,
}

impl Pending {
    pub(crate) fn id(&self) -> &str {
        &self.row.id
    }

    pub fn user_id(&self) -> &str {
        &self.row.user_id
    }

    /// False once its step is done.
    pub fn is_open(&self) -> bool {
        self.row.sealed_receipt.is_none() && !self.is_overtaken
    }

    /// One that an API call started belongs to whichever browser is sent on with its ticket.
    pub fn may_go_on_in(&self, browser: Option<&Secret>) -> bool {
        self.row.browser_hash.is_none() || self.row.browser_hash == browser.map(Secret::hash)
    }

    pub fn lifetime(&self) -> Duration {
        lifetime(self.step, self.door)
    }

    pub fn expires_at(&self) -> Timestamp {
        self.row.expires_at
    }

    pub fn language(&self) -> Language {
        Language::from_tag(&self.row.language).unwrap_or_default()
    }

    pub fn address(&self) -> &Address {
        &self.proof.address
    }

    pub fn holder(&self) -> Holder {
        Holder { key: self.row.id.clone(), user_id: Some(self.row.user_id.clone()) }
    }

    pub fn enrollee(&self) -> Option<Enrollee<'_>> {
        (self.step == Step::SetUp).then(|| Enrollee {
            holder: self.holder(),
            user_id: self.user_id(),
            proof: &self.proof,
            app: &self.app,
        })
    }

    /// For the login whose mailed code this waits for.
    pub fn code_destination(&self) -> Destination {
        Destination::Step { pending_id: self.row.id.clone() }
    }

    pub(super) fn journey<'a>(&'a self, cookies: &'a Cookies, caller: &'a Caller) -> Journey<'a> {
        Journey {
            app: &self.app,
            door: self.door,
            destination: &self.destination,
            language: self.language(),
            cookies,
            caller,
        }
    }

    pub(super) fn sealed_receipt(&self) -> Option<&[u8]> {
        self.row.sealed_receipt.as_deref()
    }
}

impl Engine {
    pub async fn pending(&self, ticket: &str) -> Result<Option<Pending>, Fault> {
        let (reader, id) = (self.database.reader(), Secret::from(ticket).hash());
        let Some(row) = self.live_pending(reader, &id).await? else { return Ok(None) };
        let Some(app) = self.enabled_app(&row.app_id).await? else { return Ok(None) };
        read(reader, &self.vault, row, app).await
    }

    /// A ticket as a JWT with these claims, for the contracts that have one there. Its key is not a
    /// published one, so no API can take it for an access token.
    pub fn wrap_ticket(&self, ticket: &Secret, mut claims: Value) -> Result<String, Fault> {
        claims["jti"] = ticket.expose().into();
        EncodingKey::from_secret(self.wrapping_key().as_bytes())
            .and_then(|key| jsonwebtoken::encode(&Header::default(), &claims, &key))
            .map_err(|error| Fault::Internal(format!("cannot sign a ticket: {error}")))
    }

    /// The open sign-in at `door` that waits for a second factor under this JWT.
    pub async fn pending_in(&self, door: Door, jwt: &str) -> Result<Option<Pending>, Fault> {
        let mut validation = Validation::new(Header::default().alg);
        // The row's own expiry decides, by the injected clock.
        validation.validate_exp = false;
        let key = DecodingKey::from_secret(self.wrapping_key().as_bytes());
        let Ok(token) =
            key.and_then(|key| jsonwebtoken::decode::<Value>(jwt.trim(), &key, &validation))
        else {
            return Ok(None);
        };
        let pending = self.pending(token.claims["jti"].as_str().unwrap_or_default()).await?;
        Ok(pending.filter(|pending| {
            pending.door == door && pending.step == Step::SecondFactor && pending.is_open()
        }))
    }

    fn wrapping_key(&self) -> String {
        self.vault.keyed_hash(&["ticket"])
    }

    pub(super) async fn lock_pending(
        &self,
        transaction: &Transaction,
        id: &str,
        app: &Arc<App>,
    ) -> Result<Option<(Pending, user::Model)>, Fault> {
        let Some((row, account)) = self.lock_place(transaction, id).await? else { return Ok(None) };
        Ok(read(transaction, &self.vault, row, app.clone())
            .await?
            .map(|pending| (pending, account)))
    }

    /// Locks its account first, so that steps, and the resets that end them, take turns.
    pub(super) async fn lock_place(
        &self,
        transaction: &Transaction,
        id: &str,
    ) -> Result<Option<(stored::Model, user::Model)>, Fault> {
        let Some(row) = self.live_pending(transaction, id).await? else { return Ok(None) };
        let account = users::lock_account(transaction, &row.user_id).await?;
        Ok(self.live_pending(transaction, id).await?.zip(account))
    }

    /// A row that no ticket opens, for a sign-in that waits in a sealed token. Whatever ends the
    /// account's waiting sign-ins takes it away. Returns its id.
    pub(super) async fn keep_place(
        &self,
        transaction: &Transaction,
        journey: &Journey<'_>,
        user_id: String,
        lifetime: Duration,
    ) -> Result<String, Fault> {
        let id = Secret::generate(&self.ambient).hash();
        let row = stored::Model {
            id: id.clone(),
            app_id: journey.app.id.clone(),
            user_id,
            session_id: None,
            browser_hash: None,
            language: journey.language.tag().to_owned(),
            sealed_state: Vec::new(),
            sealed_receipt: None,
            expires_at: self.now() + lifetime,
        };
        stored::Entity::insert(row.into_active_model()).exec_without_returning(transaction).await?;
        Ok(id)
    }

    pub(super) async fn hold_at(
        &self,
        transaction: &Transaction,
        journey: &Journey<'_>,
        step: Step,
        user_id: &str,
        proof: Proof,
    ) -> Result<Finish, Fault> {
        let (ticket, Journey { app, door, destination, language, cookies, .. }) =
            (Secret::generate(&self.ambient), journey);
        let session = self.read_session(transaction, cookies.session.as_ref()).await?;

        let row = stored::Model {
            id: ticket.hash(),
            app_id: app.id.clone(),
            user_id: user_id.to_owned(),
            session_id: session
                .filter(|session| session.user_id == user_id)
                .map(|session| session.id),
            browser_hash: cookies.browser.as_ref().map(Secret::hash),
            language: language.tag().to_owned(),
            sealed_state: self.vault.seal(
                &self.ambient,
                &ticket.hash(),
                &State { step, door: *door, destination: (*destination).clone(), proof },
            )?,
            sealed_receipt: None,
            expires_at: self.now() + lifetime(step, *door),
        };
        stored::Entity::insert(row.into_active_model()).exec_without_returning(transaction).await?;
        Ok(Finish::Waits { ticket, step })
    }

    /// `sealed_receipt` is empty if no form can be repeated.
    pub(super) async fn close_pending(
        &self,
        transaction: &Transaction,
        id: &str,
        sealed_receipt: Vec<u8>,
    ) -> Result<(), Fault> {
        stored::Entity::update_many()
            .col_expr(stored::Column::SealedReceipt, sealed_receipt.into())
            .col_expr(stored::Column::ExpiresAt, (self.now() + RECEIPT_LIFETIME).into())
            .filter(stored::Column::Id.eq(id))
            .exec(transaction)
            .await?;
        Ok(())
    }

    async fn live_pending(
        &self,
        connection: &impl ConnectionTrait,
        id: &str,
    ) -> Result<Option<stored::Model>, Fault> {
        Ok(stored::Entity::find_by_id(id)
            .filter(stored::Column::ExpiresAt.gt(self.now()))
            .one(connection)
            .await?)
    }
}

fn lifetime(step: Step, door: Door) -> Duration {
    Duration::from_mins(match (step, door) {
        (Step::SecondFactor, Door::Authagonal | Door::Keymaster) => 5,
        (Step::SecondFactor, Door::Authos) => 10,
        _ => 15,
    })
}

/// For when the first proof that they rest on has lost its worth.
pub(crate) async fn abandon_pending(
    transaction: &Transaction,
    which: impl IntoCondition,
) -> Result<(), Fault> {
    stored::Entity::delete_many().filter(which).exec(transaction).await?;
    Ok(())
}

async fn read(
    connection: &impl ConnectionTrait,
    vault: &Vault,
    row: stored::Model,
    app: Arc<App>,
) -> Result<Option<Pending>, Fault> {
    let State { step, door, destination, proof } = vault.reopen(&row.id, &row.sealed_state)?;
    let account = user::Entity::find_by_id(&row.user_id).one(connection).await?;
    Ok(account.map(|account| Pending {
        row,
        app,
        step,
        door,
        is_overtaken: account.two_step != matches!(step, Step::SecondFactor | Step::SaveCodes),
        email: account.email,
        destination,
        proof,
    }))
}
