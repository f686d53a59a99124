//! Account self-service: what users can view and change in their own account.

mod access;
mod address_change;
mod export;
mod overview;
mod ways_in;

use std::sync::Arc;

pub use address_change::AddressChange;
use postern_locales::Language;
use postern_models::{Method, account::DisplayName};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
pub use ways_in::LastSignInMethod;

use crate::{
    Caller, Engine, InternalError, Outcome,
    ambient::Timestamp,
    apps::App,
    audit::Event,
    enrollment::suspensions_of,
    factors::Holder,
    login::AccessDenial,
    mail::MailTemplate,
    sessions::Session,
    storage::{
        Transaction,
        entities::{browser_session, grant, user},
    },
    tokens::{ActiveGrant, Authentication},
    users::{self, Email, User},
};

pub const ACCOUNT_PATH: &str = "/account";

/// A user whom the access policy allows to manage their own account.
pub struct AccountOwner {
    app: Arc<App>,
    user: User,
    /// The session id, or the grant id if the user authenticated with a token.
    pub(crate) session_or_grant_id: String,
    is_by_token: bool,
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

    pub fn holder(&self) -> Holder {
        Holder { key: self.session_or_grant_id.clone(), user_id: Some(self.user.id.clone()) }
    }

    /// Locks and returns the account's row. Returns `None` if the user has been signed out, or MFA
    /// has been turned on elsewhere, since the access check. This stops a request in progress from
    /// changing the account after a reset.
    pub(crate) async fn lock_account(
        &self,
        transaction: &Transaction,
    ) -> Result<Option<user::Model>, InternalError> {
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

    pub(crate) fn event(&self, name: &'static str) -> Event<'_> {
        Event::new(name, &self.app.id).user(&self.user.id)
    }
}

impl Engine {
    pub async fn open_account(
        &self,
        session: Session,
        caller: &Caller,
    ) -> Outcome<AccountOwner, AccessDenial> {
        let Some(app) = self.account_app().await? else {
            return Ok(Err(AccessDenial::Unregistered));
        };
        let transaction = self.database.write().await?;
        let user = match self.admit_session(&transaction, &app, &session, caller).await? {
            Ok(authenticated) => authenticated.user().clone(),
            Err(refusal) => return Ok(Err(refusal)),
        };
        transaction.commit().await?;
        Ok(Ok(self.owner(app, user, session.id, false, session.authentication)))
    }

    /// Authorizes account management with an access token. Apps in the default directory share
    /// their users, so an ordinary token of one app must not give access to the whole account.
    pub async fn open_account_with(
        &self,
        holder: &App,
        grant: ActiveGrant,
        caller: &Caller,
    ) -> Outcome<AccountOwner, AccessDenial> {
        let Some(app) = self.account_app().await? else {
            return Ok(Err(AccessDenial::Unregistered));
        };
        let was_entrusted = grant.access.manages_account && !self.is_operator(&grant.user.email);
        if !(holder.is_account() || holder.directory.is_some() || was_entrusted) {
            return Ok(Err(AccessDenial::AppsToken));
        }
        let transaction = self.database.write().await?;
        let user = match self
            .admit_returning(&transaction, &app, &grant.user.id, &grant.authentication, caller)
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
        Ok(Ok(AccountOwner {
            confined_to,
            ..self.owner(app, user, grant.id, true, grant.authentication)
        }))
    }

    fn owner(
        &self,
        app: Arc<App>,
        user: User,
        session_or_grant_id: String,
        is_by_token: bool,
        authentication: Authentication,
    ) -> AccountOwner {
        AccountOwner {
            is_managed: self.forced_provider(&user.email).is_some(),
            app,
            user,
            session_or_grant_id,
            is_by_token,
            confined_to: None,
            authentication,
        }
    }

    /// Replaces the authentication stored in the user's session or grant. Returns `false` if the
    /// user has been signed out.
    pub(crate) async fn replace_owner_authentication(
        &self,
        transaction: &Transaction,
        owner: &AccountOwner,
        authentication: Authentication,
    ) -> Result<bool, InternalError> {
        match owner.is_by_token {
            true => {
                self.replace_grant_authentication(
                    transaction,
                    &owner.session_or_grant_id,
                    authentication,
                )
                .await
            }
            false => {
                self.replace_authentication(
                    transaction,
                    &owner.session_or_grant_id,
                    &authentication,
                )
                .await
            }
        }
    }

    pub async fn user_of(&self, session: &Session) -> Result<Option<User>, InternalError> {
        self.user(&session.user_id).await
    }

    pub async fn rename(
        &self,
        owner: &AccountOwner,
        name: DisplayName,
        caller: &Caller,
    ) -> Result<(), InternalError> {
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

    /// Deletes the account with its sessions, grants, enrollments and consents. Audit events are
    /// kept.
    pub async fn delete_account(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        language: Language,
        caller: &Caller,
    ) -> Result<(), InternalError> {
        let transaction = self.database.write().await?;
        if owner.lock_account(&transaction).await?.is_none() {
            return Ok(());
        }
        let suspensions = suspensions_of(&transaction, &owner.user.id).await?;
        users::delete(&transaction, &owner.user.id).await?;
        self.keep_suspensions(&transaction, suspensions, owner.address()).await?;
        self.forget_memberships(&transaction, &owner.user.email).await?;
        let template =
            MailTemplate { app: &owner.app, to: owner.address(), language, now: self.now() };
        self.queue_notice(
            &transaction,
            &template.with_notice(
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
