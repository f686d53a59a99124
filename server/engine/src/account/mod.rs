//! What users can see of their own account, and do to it.

mod access;
mod address_change;
mod export;
mod overview;
mod ways_in;

use std::sync::Arc;

use postern_locales::Language;
use postern_models::{Method, account::DisplayName};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

pub use address_change::AddressChange;
pub use ways_in::LastWayIn;

use crate::{
    Caller, Engine, Fault, Outcome,
    ambient::Timestamp,
    apps::App,
    audit::Event,
    enrollment::suspensions_of,
    factors::Holder,
    login::GateRefusal,
    mail::Envelope,
    sessions::Session,
    storage::{
        Transaction,
        entities::{browser_session, grant, user},
    },
    tokens::{ActiveGrant, Proof},
    users::{self, Address, User},
};

pub const ACCOUNT_PATH: &str = "/account";

/// A user whom the gate has let into their account.
pub struct Owner {
    app: Arc<App>,
    user: User,
    /// Or the id of the grant, for an owner who came with a token.
    pub(crate) session_or_grant_id: String,
    is_by_token: bool,
    /// For a token that was issued for one app or organization: the only organization that it may manage.
    pub(crate) confined_to: Option<Option<String>>,
    pub(crate) proof: Proof,
    /// The address is in a domain that must sign in through its provider.
    pub is_managed: bool,
}

/// An owner who signed in within the last ten minutes, as sensitive changes demand. Like any owner,
/// they have given their second factor, if they have one.
#[derive(Clone, Copy)]
pub struct RecentOwner<'a>(pub(crate) &'a Owner);

impl Owner {
    pub fn app(&self) -> &Arc<App> {
        &self.app
    }

    pub fn user(&self) -> &User {
        &self.user
    }

    pub(crate) fn address(&self) -> &Address {
        &self.proof.address
    }

    pub fn if_recent(&self, now: Timestamp) -> Option<RecentOwner<'_>> {
        self.proof.is_recent(now).then_some(RecentOwner(self))
    }

    pub fn may_set_password(&self) -> bool {
        self.app.methods.contains(&Method::Password) && !self.is_managed
    }

    pub fn holder(&self) -> Holder {
        Holder { key: self.session_or_grant_id.clone(), user_id: Some(self.user.id.clone()) }
    }

    /// Nothing if this owner has been signed out since they were let in, or two-step sign-in has been
    /// turned on elsewhere. So no change of theirs outlives a reset.
    pub(crate) async fn lock_account(
        &self,
        transaction: &Transaction,
    ) -> Result<Option<user::Model>, Fault> {
        let account = users::lock_account(transaction, &self.user.id).await?;
        let is_signed_in = match self.is_by_token {
            true => grant::Entity::find_by_id(&self.session_or_grant_id)
                .one(transaction)
                .await?
                .is_some(),
            false => browser_session::Entity::find_by_id(&self.session_or_grant_id)
                .one(transaction)
                .await?
                .is_some(),
        };
        Ok(account.filter(|account| is_signed_in && self.proof.suffices_for(account)))
    }

    /// For a change that has no refusal of its own. Asked for again, it meets the gate.
    pub(crate) async fn require_account(
        &self,
        transaction: &Transaction,
    ) -> Result<user::Model, Fault> {
        let account = self.lock_account(transaction).await?;
        account
            .ok_or_else(|| Fault::Unavailable("the user was signed out during the request".into()))
    }

    pub(crate) fn event(&self, name: &'static str) -> Event<'_> {
        Event::new(name, &self.app.id).user(&self.user.id)
    }
}

impl Engine {
    pub async fn open_account(
        &self,
        session: Session,
        caller: &Caller,
    ) -> Outcome<Owner, GateRefusal> {
        let Some(app) = self.account_app().await? else {
            return Ok(Err(GateRefusal::Unregistered));
        };
        let transaction = self.database.write().await?;
        let user = match self.admit_session(&transaction, &app, &session, caller).await? {
            Ok(authenticated) => authenticated.user().clone(),
            Err(refusal) => return Ok(Err(refusal)),
        };
        transaction.commit().await?;
        Ok(Ok(self.owner(app, user, session.id, false, session.proof)))
    }

    /// Apps share their users, so a token that one of them holds must not open more than that app.
    pub async fn open_account_with(
        &self,
        holder: &App,
        grant: ActiveGrant,
        caller: &Caller,
    ) -> Outcome<Owner, GateRefusal> {
        let Some(app) = self.account_app().await? else {
            return Ok(Err(GateRefusal::Unregistered));
        };
        let was_entrusted = grant.access.manages_account && !self.is_operator(&grant.user.email);
        if !(holder.is_account() || holder.directory.is_some() || was_entrusted) {
            return Ok(Err(GateRefusal::AppsToken));
        }
        let transaction = self.database.write().await?;
        let user = match self
            .admit_returning(&transaction, &app, &grant.user.id, &grant.proof, caller)
            .await?
        {
            Ok(authenticated) => authenticated.user().clone(),
            Err(refusal) => return Ok(Err(refusal)),
        };
        transaction.commit().await?;
        let confined_to = match holder.is_account() {
            true => grant.access.organization.map(Some),
            false => Some(holder.organization.clone()),
        };
        Ok(Ok(Owner { confined_to, ..self.owner(app, user, grant.id, true, grant.proof) }))
    }

    fn owner(
        &self,
        app: Arc<App>,
        user: User,
        session_or_grant_id: String,
        is_by_token: bool,
        proof: Proof,
    ) -> Owner {
        Owner {
            is_managed: self.forced_provider(&user.email).is_some(),
            app,
            user,
            session_or_grant_id,
            is_by_token,
            confined_to: None,
            proof,
        }
    }

    /// False if the owner has been signed out.
    pub(crate) async fn replace_owners_proof(
        &self,
        transaction: &Transaction,
        owner: &Owner,
        proof: Proof,
    ) -> Result<bool, Fault> {
        match owner.is_by_token {
            true => self.replace_grants_proof(transaction, &owner.session_or_grant_id, proof).await,
            false => self.replace_proof(transaction, &owner.session_or_grant_id, &proof).await,
        }
    }

    pub async fn user_of(&self, session: &Session) -> Result<Option<User>, Fault> {
        self.user(&session.user_id).await
    }

    pub async fn rename(
        &self,
        owner: &Owner,
        name: DisplayName,
        caller: &Caller,
    ) -> Result<(), Fault> {
        let transaction = self.database.write().await?;
        user::Entity::update_many()
            .col_expr(user::Column::Name, name.filled().into())
            .col_expr(user::Column::UpdatedAt, self.now().into())
            .filter(user::Column::Id.eq(&owner.user.id))
            .exec(&transaction)
            .await?;
        self.audit(&transaction, caller, owner.event("name_changed")).await?;
        transaction.commit().await
    }

    /// Sessions, grants, enrollments and consents go with the account. Audit events stay.
    pub async fn delete_account(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        language: Language,
        caller: &Caller,
    ) -> Result<(), Fault> {
        let transaction = self.database.write().await?;
        if owner.lock_account(&transaction).await?.is_none() {
            return Ok(());
        }
        let suspensions = suspensions_of(&transaction, &owner.user.id).await?;
        users::delete(&transaction, &owner.user.id).await?;
        self.leave_behind(&transaction, suspensions, owner.address()).await?;
        self.forget_memberships(&transaction, &owner.user.email).await?;
        let envelope = Envelope { app: &owner.app, to: owner.address(), language, now: self.now() };
        self.queue_notice(
            &transaction,
            &envelope.with_notice(
                language.deleted_title(),
                &language.mail_deleted(&owner.app.brand.name),
            ),
        )
        .await?;
        self.audit(&transaction, caller, owner.event("account_deleted")).await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(())
    }
}
