//! The one gate. A proof of an address lets nobody in by itself: only this module can make an
//! [`Authenticated`], and no code or token is issued without one.

mod again;
mod membership;
mod methods;
mod refusal;
mod steps;

use postern_models::Method;
pub use refusal::AccessDenial;
pub use steps::Step;

use super::LoginContext;
use crate::{
    Caller, Engine, InternalError, Outcome,
    apps::{Api, App},
    audit::Event,
    enrollment::{Entitlements, Entry},
    risk::Action,
    sessions::Session,
    storage::Transaction,
    tokens::{Authentication, OpenTo},
    users::{self, Email, User},
};

/// A user whom the gate has just let into an app.
pub(crate) struct Authenticated<'a> {
    app: &'a App,
    user: User,
    authentication: Authentication,
    entitlements: Entitlements,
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

    pub(crate) fn authentication(&self) -> &Authentication {
        &self.authentication
    }

    pub(crate) fn into_facts(self) -> (User, Authentication, Entitlements) {
        (self.user, self.authentication, self.entitlements)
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
        login_context: &LoginContext<'a>,
        authentication: &Authentication,
    ) -> Outcome<Verdict<'a>, AccessDenial> {
        let LoginContext { app, api, language, caller, .. } = *login_context;
        if let Err(refusal) = self.check_method(app, api, authentication) {
            return Ok(Err(refusal));
        }
        let (address, email) = (&authentication.address, authentication.address.canonical());
        if let Some(identity) = &authentication.new_identity
            && self.is_linked_elsewhere(transaction, identity, email).await?
        {
            return Ok(Err(AccessDenial::IdentityTaken));
        }
        let mut accounts = self.accounts_folding_to(transaction, address).await?;
        accounts.retain(|account| weighs_whole_inbox(api) || account.email == email);
        if (authentication.is_by_mail() || authentication.new_identity.is_some())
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
        let delivery = login_context.destination.delivery();
        if own.is_some_and(|account| !account.email_verified)
            && !(delivery.is_some() && api.allows_unverified_email())
        {
            return Ok(Err(AccessDenial::EmailUnverified));
        }
        let open_to = delivery.map_or(OpenTo::Anyone, |delivery| delivery.open_to);
        if own.is_none() && open_to == OpenTo::ExistingAccounts {
            return Ok(Err(AccessDenial::NoAccount));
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
        let find_or_create_account = async |seen| match self
            .find_or_create_account(transaction, address, language, seen)
            .await?
        {
            user if own.is_none() && !user.email_verified => Err(InternalError::Unavailable(
                "a sign-up came between a proof and its account".into(),
            )),
            user => Ok(user),
        };

        let own_rules = self.own_risk_rules(app);
        let risk = self.assess_risk(transaction, own_rules, &accounts, caller).await?;
        let event = Event::new("risk_assessed", &app.id)
            .email(email)
            .user_if_any(own.map(|account| account.id.as_str()));
        self.audit(transaction, caller, event.detail(&risk.to_string())).await?;
        if risk.action() == Action::Block && !self.is_operator_fallback(app, email, authentication)
        {
            return Ok(Err(AccessDenial::Blocked));
        }
        let usual = match own_rules.filter(|_| self.is_shared()) {
            Some(_) => Some(self.assess_risk(transaction, None, &accounts, caller).await?),
            None => None,
        };
        let owed_at = |risk| {
            steps::owed(
                app,
                &accounts,
                authentication,
                risk,
                self.is_from_untrusted_idp(authentication),
                caller,
            )
        };
        let owed = match (owed_at(&risk), &usual) {
            // A new factor counts at every app, so a tenant's own rules are not enough to add one.
            (Some((Step::SetUp, _)), Some(usual)) if usual.action() == Action::Block => {
                return Ok(Err(AccessDenial::Blocked));
            }
            (Some((Step::SetUp, _)), Some(usual)) => owed_at(usual),
            (owed, _) => owed,
        };
        if let Some((step, account)) = owed {
            if step == Step::SetUp && !authentication.is_recent(self.now()) {
                return Ok(Err(AccessDenial::NotRecent));
            }
            let user_id = match account {
                Some(account) => account.id.clone(),
                None => find_or_create_account(None).await?.id,
            };
            return Ok(Ok(Verdict::Owes { step, user_id }));
        }

        // An invite that was the proof is spent, also if it was not needed to join.
        let is_joining_by_it =
            matches!(&entry, Entry::Joins(Some(invite)) if Some(invite.id.as_str()) == invite_id);
        if authentication.methods.first() == Some(&Method::Invite)
            && !is_joining_by_it
            && !self.spend_invite(transaction, invite_id.unwrap_or_default()).await?
        {
            return Ok(Err(AccessDenial::NotInvited));
        }

        let mut earns_trust =
            !self.is_from_untrusted_idp(authentication) || authentication.is_by_mail();
        if let Some(usual) = &usual {
            earns_trust &= usual.action() != Action::Block
                && steps::owed(app, &accounts, authentication, usual, false, caller).is_none();
        }
        let seen = if earns_trust { caller } else { &Caller::default() };
        let user = find_or_create_account(Some(seen)).await?;
        let entitlements = match self.enter(transaction, app, &user, entry, caller).await? {
            Ok(entitlements) => entitlements,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let event = Event::new("login", &app.id).email(&user.email).user(&user.id);
        self.audit(
            transaction,
            caller,
            event.method(authentication.method_name()).detail(authentication.method_name()),
        )
        .await?;
        Ok(Ok(Verdict::Admitted(Box::new(Authenticated {
            app,
            user,
            authentication: Authentication { new_identity: None, ..authentication.clone() },
            entitlements,
            acts_for,
            earns_trust,
        }))))
    }

    pub(crate) async fn audit_refusal(
        &self,
        transaction: &Transaction,
        app_id: &str,
        address: &Email,
        method: &'static str,
        refusal: AccessDenial,
        caller: &Caller,
    ) -> Result<(), InternalError> {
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
    ) -> Outcome<Authenticated<'a>, AccessDenial> {
        if !self.extend_session(transaction, session).await? {
            return Ok(Err(AccessDenial::SignedOut));
        }
        self.admit_returning(transaction, app, &session.user_id, &session.authentication, caller)
            .await
    }

    /// Decides on a proof that was given earlier, and perhaps for another app.
    pub(crate) async fn admit_returning<'a>(
        &self,
        transaction: &Transaction,
        app: &'a App,
        user_id: &str,
        authentication: &Authentication,
        caller: &Caller,
    ) -> Outcome<Authenticated<'a>, AccessDenial> {
        if let Err(refusal) = self.check_method(app, Api::Oidc, authentication) {
            return Ok(Err(refusal));
        }
        let Some(account) = self.account_by_id(transaction, user_id).await? else {
            return Ok(Err(AccessDenial::SignedOut));
        };
        let accounts = std::slice::from_ref(&account);
        let enrollments = match self.unsuspended(transaction, app, accounts).await? {
            Ok(enrollments) => enrollments,
            Err(refusal) => return Ok(Err(refusal)),
        };
        if !account.email_verified {
            return Ok(Err(AccessDenial::EmailUnverified));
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
        if risk.action() == Action::Block
            && !self.is_operator_fallback(app, &account.email, authentication)
        {
            return Ok(Err(AccessDenial::Blocked));
        }
        if steps::owed(
            app,
            accounts,
            authentication,
            &risk,
            self.is_from_untrusted_idp(authentication),
            caller,
        )
        .is_some()
        {
            return Ok(Err(AccessDenial::StepRequired));
        }
        let user = User::from_row(account);
        let entitlements = self.enter(transaction, app, &user, entry, caller).await?;
        Ok(entitlements.map(|entitlements| Authenticated {
            app,
            user,
            authentication: authentication.clone(),
            entitlements,
            acts_for: None,
            earns_trust: false,
        }))
    }
}

/// Logintoo's `sub` is the folded address, so an app cannot tell apart the accounts that fold to
/// it. All of them are weighed and the strictest wins; otherwise a plus-tag would lift a suspension.
fn weighs_whole_inbox(api: Api) -> bool {
    api == Api::Logintoo
}
