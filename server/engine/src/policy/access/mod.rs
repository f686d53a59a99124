//! The access policy: whether a user may use an app.
//!
//! An authentication gives no access by itself. Each function here reads the facts, calls the pure
//! `decide`, and stores what follows from the decision. Only this module makes an [`Authenticated`],
//! and no session, code or token is issued without one.

mod decide;
mod denial;
mod effects;
mod facts;
mod first_factor;
mod membership;
mod steps;

use std::sync::Arc;

use decide::{Allowed, Decision, Facts, Trigger, decide};
pub use denial::AccessDenial;
use facts::{AccessRequest, Subject};
pub use membership::OpenTo;
use postern_locales::Language;
use postern_models::Method;
use sea_orm::ConnectionTrait;
pub use steps::Step;

use super::risk::Risk;
use crate::{
    base::{
        caller::Caller,
        clock::Clock,
        directory::Directory,
        email::Email,
        error::{Error, InternalError, Outcome},
        events::{Event, EventType, Events},
        ids::{AppId, UserId},
        storage::{Transaction, entities::user},
    },
    records::{
        apps::{Api, App, OIDC, Profiles},
        authentication::Authentication,
        catalog::Providers,
        enrollments::{Enrollments, Entitlements, entitlements_of},
        grants::{GrantData, Grantee},
        identities::is_linked_elsewhere,
        invites::Invites,
        members::Members,
        sessions::{Session, Sessions},
        unverified::UnverifiedAccounts,
        users::{SignInNote, User, Users},
    },
};

/// A user whom the access policy has just allowed into an app.
pub(crate) struct Authenticated<'a> {
    allowed: Allowed,
    app: &'a App,
    user: User,
    authentication: Authentication,
    entitlements: Entitlements,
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

    /// The slug of the organization that the user acts for.
    pub(crate) fn organization(&self) -> Option<&str> {
        self.allowed.organization()
    }

    pub(crate) fn trusts_device(&self) -> bool {
        self.allowed.trusts_device()
    }

    pub(crate) fn into_parts(self) -> (User, Authentication, Entitlements) {
        (self.user, self.authentication, self.entitlements)
    }
}

/// A user who has just authenticated.
pub(crate) struct LoginAttempt<'a, 'b> {
    pub(crate) app: &'a App,
    pub(crate) api: Api,
    pub(crate) authentication: &'b Authentication,
    /// The login ends with tokens, not with a session or an authorization code.
    pub(crate) returns_tokens: bool,
    pub(crate) open_to: OpenTo,
    pub(crate) organization: Option<&'b str>,
    pub(crate) invite_id: Option<&'b str>,
    pub(crate) language: Language,
    pub(crate) caller: &'b Caller,
}

pub(crate) enum LoginDecision<'a> {
    Allow(Box<Authenticated<'a>>),
    RequireStep { step: Step, user_id: UserId },
}

/// Decides on users.
pub struct AccessPolicy {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) profiles: Profiles,
    pub(crate) directory: Arc<Directory>,
    pub(crate) events: Arc<Events>,
    pub(crate) providers: Arc<Providers>,
    pub(crate) users: Arc<Users>,
    pub(crate) invites: Arc<Invites>,
    pub(crate) enrollments: Arc<Enrollments>,
    pub(crate) sessions: Arc<Sessions>,
    pub(crate) unverified_accounts: Arc<UnverifiedAccounts>,
    pub(crate) members: Arc<Members>,
    pub(crate) risk: Arc<Risk>,
}

impl AccessPolicy {
    /// Decides on a new login, and creates the account and the enrollment if they are new. Commit
    /// after a denial too.
    pub(crate) async fn decide_login<'a>(
        &self,
        transaction: &Transaction,
        attempt: LoginAttempt<'a, '_>,
    ) -> Outcome<LoginDecision<'a>, AccessDenial> {
        let LoginAttempt { app, api, authentication, caller, .. } = attempt;
        let email = authentication.address.canonical();
        let request = AccessRequest {
            trigger: Trigger::Login {
                accepts_unverified: attempt.returns_tokens && api.allows_unverified_email,
                requires_account: attempt.open_to == OpenTo::ExistingAccounts,
            },
            app,
            api,
            authentication,
            open_to: attempt.open_to,
            organization: attempt.organization,
            invite_id: attempt.invite_id.or(self.invites.held_invite(caller)),
            caller: Some(caller),
        };
        let is_identity_taken = match &authentication.new_identity {
            Some(identity) => is_linked_elsewhere(transaction, identity, email).await?,
            None => false,
        };
        let mut accounts = self.accounts_seen_as(transaction, api, &authentication.address).await?;
        if !is_identity_taken {
            self.verify_own_account(transaction, request, &mut accounts, caller).await?;
        }
        let subject = Subject::load(transaction, app, email, accounts).await?;
        let (facts, invite) = self.gather_facts(transaction, request, &subject).await?;
        let facts = Facts { is_identity_taken, ..facts };
        let decision = decide(&facts);

        if let Some(risk) = &facts.risk
            && matches!(decision, Ok(_) | Err(AccessDenial::Blocked | AccessDenial::NotRecent))
        {
            let user_id = subject.account().map(|account| &account.id);
            let event =
                Event::new(EventType::RiskAssessed, &app.id).email(email).user_if_any(user_id);
            self.events.emit(transaction, caller, event.detail(&risk.to_string())).await?;
        }
        let decision = decision.map_err(Error::Refused)?;
        let trusts_device = match &decision {
            Decision::RequireStep { step, user_id } => {
                let user_id = match user_id {
                    Some(id) => (*id).to_owned(),
                    None => self.save_account(transaction, &attempt, &subject, None).await?.id,
                };
                return Ok(LoginDecision::RequireStep { step: *step, user_id });
            }
            Decision::Allow(allowed) => allowed.trusts_device(),
            Decision::AwaitApproval { trusts_device, .. } => *trusts_device,
        };

        // An invite that was the first factor is used up, even if it was not needed to enroll.
        let enrolls_with_it =
            invite.as_ref().is_some_and(|row| Some(row.id.as_str()) == request.invite_id);
        if authentication.methods.first() == Some(&Method::Invite)
            && !enrolls_with_it
            && !self
                .invites
                .spend_invite(transaction, request.invite_id.unwrap_or_default())
                .await?
        {
            return Err(Error::Refused(AccessDenial::NotInvited));
        }
        let location = if trusts_device { self.risk.location_record(caller)? } else { None };
        let user = self
            .save_account(transaction, &attempt, &subject, Some(SignInNote { location }))
            .await?;
        let (allowed, entitlements) = self
            .apply_decision(transaction, decision, app, &user, &subject, invite, caller)
            .await?;
        let method = authentication.method_name();
        let event = Event::new(EventType::Login, &app.id).email(&user.email).user(&user.id);
        self.events.emit(transaction, caller, event.method(method).detail(method)).await?;
        let authentication = Authentication { new_identity: None, ..authentication.clone() };
        let authenticated = Authenticated { allowed, app, user, authentication, entitlements };
        Ok(LoginDecision::Allow(authenticated.into()))
    }

    /// Decides on a browser that is already signed in, and now comes to `app`.
    pub(crate) async fn decide_session<'a>(
        &self,
        transaction: &Transaction,
        app: &'a App,
        session: &Session,
        caller: &Caller,
    ) -> Outcome<Authenticated<'a>, AccessDenial> {
        if !self.sessions.extend_session(transaction, session).await? {
            return Err(Error::Refused(AccessDenial::SignedOut));
        }
        self.decide_returning(transaction, app, &session.user_id, &session.authentication, caller)
            .await
    }

    /// Decides on an authentication that was made earlier, perhaps for another app.
    pub(crate) async fn decide_returning<'a>(
        &self,
        transaction: &Transaction,
        app: &'a App,
        user_id: &UserId,
        authentication: &Authentication,
        caller: &Caller,
    ) -> Outcome<Authenticated<'a>, AccessDenial> {
        let account = self.users.account_by_id(transaction, user_id).await?;
        let account = account.ok_or(Error::Refused(AccessDenial::SignedOut))?;
        let user = User::from_row(account.clone());
        let subject = Subject::load(transaction, app, &user.email, vec![account]).await?;
        let request = AccessRequest {
            trigger: Trigger::Session,
            app,
            api: OIDC,
            authentication,
            open_to: OpenTo::Anyone,
            organization: None,
            invite_id: self.invites.held_invite(caller),
            caller: Some(caller),
        };
        // The risk is not audited here. If it calls for a step, the login that follows audits it.
        let (facts, invite) = self.gather_facts(transaction, request, &subject).await?;
        let decision = decide(&facts).map_err(Error::Refused)?;
        let (allowed, entitlements) = self
            .apply_decision(transaction, decision, app, &user, &subject, invite, caller)
            .await?;
        Ok(Authenticated {
            allowed,
            app,
            user,
            authentication: authentication.clone(),
            entitlements,
        })
    }

    /// Decides again on a user who was allowed earlier, before a token is issued or verified.
    pub(crate) async fn decide_grant<'a>(
        &self,
        connection: &impl ConnectionTrait,
        app: &'a App,
        data: &GrantData,
        user_id: &UserId,
    ) -> Outcome<Authenticated<'a>, AccessDenial> {
        let accounts = match self.profiles.get(&data.access.api).subject_is_folded_email {
            true => {
                self.users.accounts_folding_to(connection, &data.authentication.address).await?
            }
            false => Vec::from_iter(self.users.account_by_id(connection, user_id).await?),
        };
        let own = accounts.iter().find(|account| account.id == *user_id);
        let email = own.ok_or(Error::Refused(AccessDenial::SignedOut))?.email.clone();
        let subject = Subject::load(connection, app, &email, accounts).await?;
        self.decide_on_subject(connection, app, data, subject).await
    }

    /// Like `decide_grant`, with the rows that were read along with a grant.
    pub(crate) async fn decide_loaded_grant<'a>(
        &self,
        connection: &impl ConnectionTrait,
        app: &'a App,
        data: &GrantData,
        grantee: Grantee,
    ) -> Outcome<Authenticated<'a>, AccessDenial> {
        let Grantee { account, enrollment } = grantee;
        // Grants are read without regard to directories, and `decide_grant` finds no account of another.
        if self.profiles.get(&data.access.api).subject_is_folded_email
            || account.directory_id != self.directory.id
        {
            return Box::pin(self.decide_grant(connection, app, data, &account.id)).await;
        }
        let email = account.email.clone();
        let subject = Subject::new(&email, vec![account], Vec::from_iter(enrollment));
        self.decide_on_subject(connection, app, data, subject).await
    }

    /// Applies only the suspension rules, for a change that has to be refused before the full decision.
    pub(crate) async fn require_unsuspended(
        &self,
        transaction: &Transaction,
        app: &App,
        account: &user::Model,
    ) -> Outcome<(), AccessDenial> {
        let subject =
            Subject::load(transaction, app, &account.email, vec![account.clone()]).await?;
        subject.suspensions(transaction, app).await?.check().map_err(Error::Refused)
    }

    /// Whether the enrollment rules would accept this verified email address, which has no account yet.
    pub(crate) async fn accepts_new_user(
        &self,
        transaction: &Transaction,
        app: &App,
        email: &str,
        caller: &Caller,
    ) -> Result<bool, InternalError> {
        let trigger = Trigger::Login { accepts_unverified: false, requires_account: false };
        let subject = Subject::new(email, Vec::new(), Vec::new());
        let (facts, _) = self
            .enrollment_facts(transaction, trigger, app, &subject, self.invites.held_invite(caller))
            .await?;
        Ok(facts.check(trigger, app).is_ok())
    }

    /// Records a denied login.
    pub(crate) async fn record_denial(
        &self,
        transaction: &Transaction,
        app_id: &AppId,
        address: &Email,
        method: &'static str,
        denial: AccessDenial,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let event =
            Event::new(EventType::LoginFailed, app_id).method(method).email(address.canonical());
        self.events.emit(transaction, caller, event.failed(denial.reason())).await
    }

    async fn decide_on_subject<'a>(
        &self,
        connection: &impl ConnectionTrait,
        app: &'a App,
        data: &GrantData,
        subject: Subject,
    ) -> Outcome<Authenticated<'a>, AccessDenial> {
        let request = AccessRequest {
            trigger: Trigger::Grant,
            app,
            api: self.profiles.get(&data.access.api),
            authentication: &data.authentication,
            open_to: OpenTo::Anyone,
            organization: data.access.organization.as_deref(),
            invite_id: None,
            caller: None,
        };
        let (facts, _) = self.gather_facts(connection, request, &subject).await?;
        let (Decision::Allow(allowed), Some(account), Some(enrollment)) =
            (decide(&facts).map_err(Error::Refused)?, subject.account(), subject.enrollment())
        else {
            return Err(Error::Refused(AccessDenial::NotEnrolled));
        };
        Ok(Authenticated {
            allowed,
            app,
            user: User::from_row(account.clone()),
            authentication: data.authentication.clone(),
            entitlements: entitlements_of(connection, app, enrollment).await?,
        })
    }
}
