//! The signed-in user who opens their own account.

use std::sync::Arc;

use postern_models::{Method, factors::Factor};
use sea_orm::EntityTrait;

use super::tokens::ActiveGrant;
use crate::{
    base::{
        caller::Caller,
        clock::Timestamp,
        directory::Directory,
        email::Email,
        error::{Error, InternalError, Outcome},
        events::{Event, EventType},
        ids::{GrantId, SessionId},
        storage::{
            Database, Transaction,
            entities::{browser_session, grant, user},
        },
    },
    policy::access::{AccessDenial, AccessPolicy},
    records::{
        apps::App,
        authentication::Authentication,
        catalog::{Apps, Providers},
        factors::factors_of,
        grants::Grants,
        identities::identities_of,
        sessions::{Session, Sessions},
        users::{User, lock_account},
    },
};

pub const ACCOUNT_PATH: &str = "/account";

/// What the owner is signed in with.
pub(crate) enum OwnerCredential {
    Session(SessionId),
    Grant(GrantId),
}

impl OwnerCredential {
    pub(crate) fn id(&self) -> &str {
        match self {
            Self::Session(id) => id,
            Self::Grant(id) => id,
        }
    }

    pub(crate) fn session_id(&self) -> Option<&SessionId> {
        match self {
            Self::Session(id) => Some(id),
            Self::Grant(_) => None,
        }
    }
}

/// A user whom the access policy allows to manage their own account.
pub struct AccountOwner {
    pub(crate) app: Arc<App>,
    pub(crate) user: User,
    pub(crate) credential: OwnerCredential,
    /// Set if the token was issued for one app or organization. It holds the only organization that
    /// the token may manage, so `Some(None)` allows none.
    pub(crate) confined_to: Option<Option<String>>,
    pub(crate) authentication: Authentication,
    /// The email domain must sign in through its identity provider.
    pub is_managed: bool,
}

/// An account owner who signed in within the last ten minutes, which sensitive changes require.
/// Like any account owner, they have completed MFA if it is turned on.
#[derive(Clone, Copy)]
pub struct RecentOwner<'a>(pub(crate) &'a AccountOwner);

impl AccountOwner {
    pub fn app(&self) -> &Arc<App> {
        &self.app
    }

    pub fn user(&self) -> &User {
        &self.user
    }

    pub(crate) fn address(&self) -> &Email {
        &self.authentication.address
    }

    pub fn if_recent(&self, now: Timestamp) -> Option<RecentOwner<'_>> {
        self.authentication.is_recent(now).then_some(RecentOwner(self))
    }

    pub fn may_set_password(&self) -> bool {
        self.app.methods.contains(&Method::Password) && !self.is_managed
    }

    /// Locks and returns the account's row. Returns `None` if the user has been signed out, or MFA
    /// has been turned on elsewhere, since the access check. This stops a request in progress from
    /// changing the account after a reset.
    pub(crate) async fn lock_account(
        &self,
        transaction: &Transaction,
    ) -> Result<Option<user::Model>, InternalError> {
        let account = lock_account(transaction, &self.user.id).await?;
        let is_signed_in = match &self.credential {
            OwnerCredential::Grant(id) => {
                grant::Entity::find_by_id(id).one(transaction).await?.is_some()
            }
            OwnerCredential::Session(id) => {
                browser_session::Entity::find_by_id(id).one(transaction).await?.is_some()
            }
        };
        Ok(account.filter(|account| is_signed_in && self.authentication.suffices_for(account)))
    }

    /// Like `lock_account`, but returns an error instead of `None`, for operations that have no
    /// refusal type. A retry is then denied by the access policy.
    pub(crate) async fn require_account(
        &self,
        transaction: &Transaction,
    ) -> Result<user::Model, InternalError> {
        let account = self.lock_account(transaction).await?;
        account.ok_or_else(|| {
            InternalError::Unavailable("the user was signed out during the request".into())
        })
    }

    pub(crate) fn event(&self, kind: EventType) -> Event<'_> {
        Event::new(kind, &self.app.id).user(&self.user.id)
    }
}

/// Opens an account to its owner.
pub struct AccountAccess {
    pub(crate) database: Database,
    pub(crate) directory: Arc<Directory>,
    pub(crate) apps: Arc<Apps>,
    pub(crate) providers: Arc<Providers>,
    pub(crate) grants: Arc<Grants>,
    pub(crate) sessions: Arc<Sessions>,
    pub(crate) access_policy: Arc<AccessPolicy>,
}

impl AccountAccess {
    pub async fn open_account(
        &self,
        session: Session,
        caller: &Caller,
    ) -> Outcome<AccountOwner, AccessDenial> {
        let Some(app) = self.apps.account_app().await? else {
            return Err(Error::Refused(AccessDenial::Unregistered));
        };
        let transaction = self.database.write().await?;
        let user = self
            .access_policy
            .decide_session(&transaction, &app, &session, caller)
            .await?
            .user()
            .clone();
        transaction.commit().await?;
        Ok(self.owner(app, user, OwnerCredential::Session(session.id), session.authentication))
    }

    /// Authorizes account management with an access token. Apps in the default directory share
    /// their users, so an ordinary token of one app must not give access to the whole account.
    pub async fn open_account_with(
        &self,
        holder: &App,
        grant: ActiveGrant,
        caller: &Caller,
    ) -> Outcome<AccountOwner, AccessDenial> {
        let Some(app) = self.apps.account_app().await? else {
            return Err(Error::Refused(AccessDenial::Unregistered));
        };
        let was_entrusted =
            grant.access.manages_account && !self.directory.is_operator(&grant.user.email);
        if !(holder.is_account() || holder.directory.is_some() || was_entrusted) {
            return Err(Error::Refused(AccessDenial::AppsToken));
        }
        let transaction = self.database.write().await?;
        let user = self
            .access_policy
            .decide_returning(&transaction, &app, &grant.user.id, &grant.authentication, caller)
            .await?
            .user()
            .clone();
        transaction.commit().await?;
        let confined_to = match holder.is_account() {
            true => grant.access.organization.map(Some),
            false => Some(holder.organization.clone()),
        };
        Ok(AccountOwner {
            confined_to,
            ..self.owner(app, user, OwnerCredential::Grant(grant.id), grant.authentication)
        })
    }

    fn owner(
        &self,
        app: Arc<App>,
        user: User,
        credential: OwnerCredential,
        authentication: Authentication,
    ) -> AccountOwner {
        AccountOwner {
            is_managed: self.providers.forced_provider(&user.email).is_some(),
            app,
            user,
            credential,
            confined_to: None,
            authentication,
        }
    }

    /// Returns false if the owner has been signed out.
    pub(crate) async fn replace_owner_authentication(
        &self,
        transaction: &Transaction,
        owner: &AccountOwner,
        authentication: Authentication,
    ) -> Result<bool, InternalError> {
        match &owner.credential {
            OwnerCredential::Grant(id) => {
                self.grants.replace_grant_authentication(transaction, id, authentication).await
            }
            OwnerCredential::Session(id) => {
                self.sessions.replace_authentication(transaction, id, &authentication).await
            }
        }
    }
}

/// A removal was refused because it would leave the user with no way to sign in.
pub struct LastSignInMethod;

impl AccountAccess {
    /// Whether the account, with the transaction's changes so far, still has a first factor that
    /// `app` accepts.
    pub(crate) async fn has_sign_in_method(
        &self,
        transaction: &Transaction,
        app: &App,
        account: &user::Model,
    ) -> Result<bool, InternalError> {
        let identities = identities_of(transaction, &account.id).await?;
        if let Some(forced) = self.providers.forced_provider(&account.email) {
            return Ok(identities.iter().any(|identity| identity.provider_id == forced.id));
        }
        let has_passkey =
            !factors_of(transaction, &account.id, Some(Factor::Passkey)).await?.is_empty();
        let works = |method: &Method| match method {
            Method::Password => account.password_hash.is_some(),
            Method::Passkey => has_passkey,
            _ => method.is_by_mail(),
        };
        Ok(app.methods.iter().any(works)
            || identities.iter().any(|identity| app.providers.contains(&identity.provider_id)))
    }
}
