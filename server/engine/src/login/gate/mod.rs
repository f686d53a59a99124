//! The one gate. A proof of an address lets nobody in by itself: only this module can make an
//! [`Authenticated`], and no code or token is issued without one.

mod again;
mod membership;
mod methods;
mod refusal;
mod steps;

use postern_models::Method;

pub use refusal::GateRefusal;
pub use steps::Step;

use super::Journey;
use crate::{
    Caller, Engine, Fault, Outcome,
    apps::{App, Door},
    audit::Event,
    enrollment::{Entry, Standing},
    risk::Action,
    sessions::Session,
    storage::Transaction,
    tokens::{OpenTo, Proof},
    users::{self, Address, User},
};

/// A user whom the gate has just let into an app.
pub(crate) struct Authenticated<'a> {
    app: &'a App,
    user: User,
    proof: Proof,
    standing: Standing,
    /// The slug of the organization that they act for.
    pub(crate) acts_for: Option<String>,
    /// False if they got in only by a tenant's own rules or word, which must open no other app.
    pub(crate) earns_trust: bool,
}

impl Authenticated<'_> {
    pub(crate) fn app(&self) -> &App {
        self.app
    }

    pub(crate) fn user(&self) -> &User {
        &self.user
    }

    pub(crate) fn proof(&self) -> &Proof {
        &self.proof
    }

    pub(crate) fn into_facts(self) -> (User, Proof, Standing) {
        (self.user, self.proof, self.standing)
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
        transaction: &Transaction,
        journey: &Journey<'a>,
        proof: &Proof,
    ) -> Outcome<Verdict<'a>, GateRefusal> {
        let Journey { app, door, language, caller, .. } = *journey;
        if let Err(refusal) = self.check_method(app, door, proof) {
            return Ok(Err(refusal));
        }
        let (address, email) = (&proof.address, proof.address.canonical());
        if let Some(identity) = &proof.new_identity
            && self.is_anothers(transaction, identity, email).await?
        {
            return Ok(Err(GateRefusal::IdentityTaken));
        }
        let mut accounts = self.accounts_folding_to(transaction, address).await?;
        accounts.retain(|account| weighs_whole_inbox(door) || account.email == email);
        if (proof.is_by_mail() || proof.new_identity.is_some())
            && let Some(account) = accounts
                .iter_mut()
                .find(|account| account.email == email && !account.email_verified)
        {
            *account = match users::lock_account(transaction, &account.id).await? {
                Some(proved_meanwhile) if proved_meanwhile.email_verified => proved_meanwhile,
                _ => self.reclaim(transaction, account, caller).await?,
            };
        }
        let enrollments = match self.unsuspended(transaction, app, &accounts).await? {
            Ok(enrollments) => enrollments,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let own = accounts.iter().find(|account| account.email == email);
        let delivery = journey.destination.delivery();
        if own.is_some_and(|account| !account.email_verified)
            && !(delivery.is_some() && door.admits_unproved())
        {
            return Ok(Err(GateRefusal::Unproved));
        }
        let open_to = delivery.map_or(OpenTo::Anyone, |delivery| delivery.open_to);
        if own.is_none() && open_to == OpenTo::ExistingAccounts {
            return Ok(Err(GateRefusal::NoAccount));
        }
        let asked = delivery.and_then(|delivery| delivery.access.organization.as_deref());
        let acts_for = match self.acting_for(transaction, email, asked, open_to).await? {
            Ok(slug) => slug,
            Err(refusal) => return Ok(Err(refusal)),
        };

        let invite_id = delivery
            .and_then(|delivery| delivery.invite_id.as_deref())
            .or(self.held_invite(caller));
        let entry = match self.entry(transaction, app, email, own, enrollments, invite_id).await? {
            Ok(entry) => entry,
            Err(refusal) => return Ok(Err(refusal)),
        };

        // On PostgreSQL a stranger may sign up with the address just now. The next try takes it back.
        let provide_account =
            async |seen| match self.provide_account(transaction, address, language, seen).await? {
                user if own.is_none() && !user.is_proved => {
                    Err(Fault::Unavailable("a sign-up came between a proof and its account".into()))
                }
                user => Ok(user),
            };

        let own_rules = self.own_risk_rules(app);
        let risk = self.assess_risk(transaction, own_rules, &accounts, caller).await?;
        let event = Event::new("risk_assessed", &app.id)
            .email(email)
            .user_if_any(own.map(|account| account.id.as_str()));
        self.audit(transaction, caller, event.detail(&risk.to_string())).await?;
        if risk.action() == Action::Block && !self.is_operators_way_in(app, email, proof) {
            return Ok(Err(GateRefusal::Blocked));
        }
        let usual = match own_rules.filter(|_| self.is_shared()) {
            Some(_) => Some(self.assess_risk(transaction, None, &accounts, caller).await?),
            None => None,
        };
        let owed_at =
            |risk| steps::owed(app, &accounts, proof, risk, self.is_tenants_word(proof), caller);
        let owed = match (owed_at(&risk), &usual) {
            // A new factor counts at every app, so a tenant's own rules are not enough to add one.
            (Some((Step::SetUp, _)), Some(usual)) if usual.action() == Action::Block => {
                return Ok(Err(GateRefusal::Blocked));
            }
            (Some((Step::SetUp, _)), Some(usual)) => owed_at(usual),
            (owed, _) => owed,
        };
        if let Some((step, account)) = owed {
            if step == Step::SetUp && !proof.is_recent(self.now()) {
                return Ok(Err(GateRefusal::NotRecent));
            }
            let user_id = match account {
                Some(account) => account.id.clone(),
                None => provide_account(None).await?.id,
            };
            return Ok(Ok(Verdict::Owes { step, user_id }));
        }

        // An invite that was the proof is spent, also if it was not needed to join.
        let is_joining_by_it =
            matches!(&entry, Entry::Joins(Some(invite)) if Some(invite.id.as_str()) == invite_id);
        if proof.methods.first() == Some(&Method::Invite)
            && !is_joining_by_it
            && !self.spend_invite(transaction, invite_id.unwrap_or_default()).await?
        {
            return Ok(Err(GateRefusal::NotInvited));
        }

        let mut earns_trust = !self.is_tenants_word(proof) || proof.is_by_mail();
        if let Some(usual) = &usual {
            earns_trust &= usual.action() != Action::Block
                && steps::owed(app, &accounts, proof, usual, false, caller).is_none();
        }
        let seen = if earns_trust { caller } else { &Caller::default() };
        let user = provide_account(Some(seen)).await?;
        let standing = match self.enter(transaction, app, &user, entry, caller).await? {
            Ok(standing) => standing,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let event = Event::new("login", &app.id).email(&user.email).user(&user.id);
        self.audit(
            transaction,
            caller,
            event.method(proof.method_name()).detail(proof.method_name()),
        )
        .await?;
        Ok(Ok(Verdict::Admitted(Box::new(Authenticated {
            app,
            user,
            proof: Proof { new_identity: None, ..proof.clone() },
            standing,
            acts_for,
            earns_trust,
        }))))
    }

    pub(crate) async fn audit_refusal(
        &self,
        transaction: &Transaction,
        app_id: &str,
        address: &Address,
        method: &'static str,
        refusal: GateRefusal,
        caller: &Caller,
    ) -> Result<(), Fault> {
        self.audit(
            transaction,
            caller,
            Event::new("login_failed", app_id)
                .method(method)
                .email(address.canonical())
                .failed(refusal.reason()),
        )
        .await
    }

    /// Decides on a browser that is already signed in, and now comes to `app`.
    pub(crate) async fn admit_session<'a>(
        &self,
        transaction: &Transaction,
        app: &'a App,
        session: &Session,
        caller: &Caller,
    ) -> Outcome<Authenticated<'a>, GateRefusal> {
        if !self.prolong_session(transaction, session).await? {
            return Ok(Err(GateRefusal::SignedOut));
        }
        self.admit_returning(transaction, app, &session.user_id, &session.proof, caller).await
    }

    /// Decides on a proof that was given earlier, and perhaps for another app.
    pub(crate) async fn admit_returning<'a>(
        &self,
        transaction: &Transaction,
        app: &'a App,
        user_id: &str,
        proof: &Proof,
        caller: &Caller,
    ) -> Outcome<Authenticated<'a>, GateRefusal> {
        if let Err(refusal) = self.check_method(app, Door::Oidc, proof) {
            return Ok(Err(refusal));
        }
        let Some(account) = self.account_by_id(transaction, user_id).await? else {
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
            .entry(
                transaction,
                app,
                &account.email,
                Some(&account),
                enrollments,
                self.held_invite(caller),
            )
            .await?
        {
            Ok(entry) => entry,
            Err(refusal) => return Ok(Err(refusal)),
        };
        // Not audited here. If it is more than "allow", the step-up that follows does that.
        let risk =
            self.assess_risk(transaction, self.own_risk_rules(app), accounts, caller).await?;
        if risk.action() == Action::Block && !self.is_operators_way_in(app, &account.email, proof) {
            return Ok(Err(GateRefusal::Blocked));
        }
        if steps::owed(app, accounts, proof, &risk, self.is_tenants_word(proof), caller).is_some() {
            return Ok(Err(GateRefusal::StepOwed));
        }
        let user = User::from_row(account);
        let standing = self.enter(transaction, app, &user, entry, caller).await?;
        Ok(standing.map(|standing| Authenticated {
            app,
            user,
            proof: proof.clone(),
            standing,
            acts_for: None,
            earns_trust: false,
        }))
    }
}

/// Logintoo's `sub` is the folded address, so an app cannot tell apart the accounts that fold to
/// it. All of them are weighed and the strictest wins; otherwise a plus-tag would lift a suspension.
fn weighs_whole_inbox(door: Door) -> bool {
    door == Door::Logintoo
}
