//! The one gate. A proof of an address lets nobody in by itself: only this module can make an
//! [`Authenticated`], and no code or token is issued without one.

mod refusal;
mod steps;

use sea_orm::{ConnectionTrait, DatabaseTransaction, EntityTrait};

pub use refusal::GateRefusal;
pub use steps::Step;

use super::Journey;
use crate::{
    Caller, Engine, Fault, Outcome,
    account::RECENT,
    apps::{App, Door},
    audit::Event,
    enrollment::{Standing, active_standing},
    risk::Action,
    sessions::Session,
    storage::entities::user,
    tokens::Proof,
    users::{self, Address, User},
};

/// A user whom the gate has just let into an app.
pub(crate) struct Authenticated<'a> {
    app: &'a App,
    user: User,
    proof: Proof,
    standing: Standing,
}

impl Authenticated<'_> {
    pub(crate) fn app(&self) -> &App {
        self.app
    }

    pub(crate) fn user(&self) -> &User {
        &self.user
    }

    pub(crate) fn standing(&self) -> &Standing {
        &self.standing
    }

    pub(crate) fn proof(&self) -> &Proof {
        &self.proof
    }
}

pub(crate) enum Verdict<'a> {
    Admitted(Box<Authenticated<'a>>),
    Owes { step: Step, user_id: String },
}

impl Engine {
    /// Decides on someone who has just given a proof.
    pub(crate) async fn admit<'a>(
        &self,
        transaction: &DatabaseTransaction,
        journey: &Journey<'a>,
        proof: &Proof,
    ) -> Outcome<Verdict<'a>, GateRefusal> {
        let Journey { app, door, language, caller, .. } = *journey;
        if let Err(refusal) = self.check_method(app, proof) {
            return Ok(Err(refusal));
        }
        let (address, email) = (&proof.address, proof.address.canonical());
        if let Some(identity) = &proof.new_identity
            && self.is_anothers(transaction, identity, email).await?
        {
            return Ok(Err(GateRefusal::IdentityTaken));
        }
        let mut accounts = users::folding_to(transaction, address).await?;
        accounts.retain(|account| weighs_whole_inbox(door) || account.email == email);
        if (proof.is_by_mail() || proof.new_identity.is_some())
            && let Some(account) = accounts
                .iter_mut()
                .find(|account| account.email == email && !account.email_verified)
        {
            *account = self.reclaim(transaction, account, caller).await?;
        }
        let enrollments = match self.unsuspended(transaction, app, &accounts).await? {
            Ok(enrollments) => enrollments,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let own = accounts.iter().find(|account| account.email == email);
        if own.is_some_and(|account| !account.email_verified) {
            return Ok(Err(GateRefusal::Unproved));
        }

        let entry = match self.entry(transaction, app, email, own, enrollments, caller).await? {
            Ok(entry) => entry,
            Err(refusal) => return Ok(Err(refusal)),
        };

        let risk = self.assess_risk(transaction, &accounts, caller).await?;
        let event = Event::new("risk_assessed", &app.id)
            .email(email)
            .user_if_any(own.map(|account| account.id.as_str()));
        self.audit(transaction, caller, event.detail(&risk.to_string())).await?;
        if risk.action() == Action::Block {
            return Ok(Err(GateRefusal::Blocked));
        }
        if let Some((step, account)) = steps::owed(app, &accounts, proof, &risk, caller) {
            if step == Step::SetUp && self.now().since(proof.at) >= RECENT {
                return Ok(Err(GateRefusal::NotRecent));
            }
            let user_id = match account {
                Some(account) => account.id.clone(),
                None => self.provide_account(transaction, address, language, None).await?.id,
            };
            return Ok(Ok(Verdict::Owes { step, user_id }));
        }

        let user = self.provide_account(transaction, address, language, Some(caller)).await?;
        let standing = match self.enter(transaction, app, &user.id, entry, caller).await? {
            Ok(standing) => standing,
            Err(refusal) => return Ok(Err(refusal)),
        };
        self.audit(
            transaction,
            caller,
            Event::new("login", &app.id).email(&user.email).user(&user.id),
        )
        .await?;
        Ok(Ok(Verdict::Admitted(Box::new(Authenticated {
            app,
            user,
            proof: Proof { new_identity: None, ..proof.clone() },
            standing,
        }))))
    }

    pub(crate) async fn audit_refusal(
        &self,
        transaction: &DatabaseTransaction,
        app_id: &str,
        address: &Address,
        refusal: GateRefusal,
        caller: &Caller,
    ) -> Result<(), Fault> {
        self.audit(
            transaction,
            caller,
            Event::new("login_failed", app_id).email(address.canonical()).failed(refusal.reason()),
        )
        .await
    }

    /// Decides on a browser that is already signed in, and now comes to `app`.
    pub(crate) async fn admit_session<'a>(
        &self,
        transaction: &DatabaseTransaction,
        app: &'a App,
        session: &Session,
        caller: &Caller,
    ) -> Outcome<Authenticated<'a>, GateRefusal> {
        if let Err(refusal) = self.check_method(app, &session.proof) {
            return Ok(Err(refusal));
        }
        if !self.prolong_session(transaction, session).await? {
            return Ok(Err(GateRefusal::SignedOut));
        }
        let Some(account) = user::Entity::find_by_id(&session.user_id).one(transaction).await?
        else {
            return Ok(Err(GateRefusal::SignedOut));
        };
        let accounts = std::slice::from_ref(&account);
        let enrollments = match self.unsuspended(transaction, app, accounts).await? {
            Ok(enrollments) => enrollments,
            Err(refusal) => return Ok(Err(refusal)),
        };
        if !account.email_verified {
            return Ok(Err(GateRefusal::Unproved));
        }
        let entry = match self
            .entry(transaction, app, &account.email, Some(&account), enrollments, caller)
            .await?
        {
            Ok(entry) => entry,
            Err(refusal) => return Ok(Err(refusal)),
        };
        // Not audited here. If it is more than "allow", the step-up that follows does that.
        let risk = self.assess_risk(transaction, accounts, caller).await?;
        if risk.action() == Action::Block {
            return Ok(Err(GateRefusal::Blocked));
        }
        if steps::owed(app, accounts, &session.proof, &risk, caller).is_some() {
            return Ok(Err(GateRefusal::StepOwed));
        }
        let standing = self.enter(transaction, app, &account.id, entry, caller).await?;
        Ok(standing.map(|standing| Authenticated {
            app,
            user: User::from_row(account),
            proof: session.proof.clone(),
            standing,
        }))
    }

    /// Decides again on a user who was let in earlier, before a token is issued or vouched for.
    pub(crate) async fn readmit<'a>(
        &self,
        connection: &impl ConnectionTrait,
        app: &'a App,
        door: Door,
        user_id: &str,
        proof: &Proof,
    ) -> Outcome<Authenticated<'a>, GateRefusal> {
        let accounts = if weighs_whole_inbox(door) {
            users::folding_to(connection, &proof.address).await?
        } else {
            user::Entity::find_by_id(user_id).all(connection).await?
        };
        let enrollments = match self.unsuspended(connection, app, &accounts).await? {
            Ok(enrollments) => enrollments,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let Some(account) = accounts.into_iter().find(|account| account.id == user_id) else {
            return Ok(Err(GateRefusal::SignedOut));
        };
        let Some(enrollment) = enrollments.into_iter().find(|row| row.user_id == user_id) else {
            return Ok(Err(GateRefusal::NotEnrolled));
        };
        Ok(active_standing(connection, app, enrollment).await?.and_then(|standing| {
            self.check_sso(account.email.rsplit('@').next().unwrap_or_default(), proof)?;
            Ok(Authenticated { app, user: User::from_row(account), proof: proof.clone(), standing })
        }))
    }

    /// A first proof counts where it is listed. For a provider's own domains it alone counts, everywhere.
    fn check_method(&self, app: &App, proof: &Proof) -> Result<(), GateRefusal> {
        let is_listed = match &proof.provider {
            Some(id) => app.providers.contains(id),
            None => proof.methods.first().is_some_and(|method| app.methods.contains(method)),
        };
        (self.check_sso(proof.address.domain(), proof)? || is_listed)
            .then_some(())
            .ok_or(GateRefusal::OtherMethod)
    }

    /// Whether the domain has a provider. If so, the proof must be from it.
    fn check_sso(&self, domain: &str, proof: &Proof) -> Result<bool, GateRefusal> {
        match self.forced_provider(domain) {
            Some(forced) if proof.provider.as_ref() != Some(&forced.id) => {
                Err(GateRefusal::SsoRequired)
            }
            forced => Ok(forced.is_some()),
        }
    }
}

/// Logintoo's `sub` is the folded address, so an app cannot tell apart the accounts that fold to
/// it. All of them are weighed and the strictest wins; otherwise a plus-tag would lift a suspension.
fn weighs_whole_inbox(door: Door) -> bool {
    door == Door::Logintoo
}
