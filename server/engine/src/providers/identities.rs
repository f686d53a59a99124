//! Maps upstream identities to accounts. An identity is the provider plus its id for the user,
//! never the email address. It is linked to an account only once the access policy allows the
//! sign-in.

use std::time::Duration;

use postern_locales::Language;
use postern_models::{
    Method,
    account::DisplayName,
    provider::{Connection, LinkedIdentity},
};
use sea_orm::{
    ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder,
};
use serde::{Deserialize, Serialize};

use super::{Failure, Profile, Provider};
use crate::{
    Caller, Engine, InternalError, Outcome,
    account::{AccountOwner, LastSignInMethod, RecentOwner},
    audit::Event,
    login::{AccessDenial, Destination, LoginContext, LoginResult, Receipt, abandon_pending},
    secrets::Secret,
    storage::{
        Transaction,
        entities::{identity, pending_login, user},
        lock,
    },
    tokens::{Authentication, Spent},
    users::{self, User},
};

const LONGEST_SUBJECT: usize = 1024;
/// How long a used claim is remembered. Far longer than the page that makes it is valid.
const CLAIM_REMEMBERED: Duration = Duration::from_hours(24);

/// An upstream identity that is not linked to an account yet.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct NewIdentity {
    directory_id: String,
    provider_id: String,
    pub(crate) provider_name: String,
    subject: String,
    label: String,
    name: Option<String>,
    /// The account already existed, so its owner is notified.
    joins_account: bool,
}

impl NewIdentity {
    pub(super) fn new(directory_id: &str, provider: &Provider, profile: &Profile) -> Self {
        let label = profile
            .address
            .as_ref()
            .map(|address| address.canonical().to_owned())
            .or_else(|| profile.name.clone());
        Self {
            directory_id: directory_id.to_owned(),
            provider_id: provider.id.clone(),
            provider_name: provider.name.clone(),
            subject: profile.subject.clone(),
            label: label.unwrap_or_default(),
            name: profile.name.clone(),
            joins_account: true,
        }
    }

    fn row_id(&self) -> String {
        Secret::from(format!("{} {} {}", self.directory_id, self.provider_id, self.subject)).hash()
    }
}

/// An upstream identity whose user must verify an email address with a mailed code.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    pub(crate) identity: NewIdentity,
    #[serde(rename = "trip_id")]
    pub(super) upstream_login_id: String,
    pub(crate) onward: Destination,
    pub restart: String,
}

impl Claim {
    pub fn onward(&self) -> &Destination {
        &self.onward
    }

    pub fn provider_name(&self) -> &str {
        &self.identity.provider_name
    }
}

impl Profile {
    /// Fits the profile to what can be stored. An unfit subject is rejected, never altered; a name
    /// is cleaned and truncated.
    pub(super) fn fit_to_store(self) -> Result<Self, Failure> {
        if self.subject.len() > LONGEST_SUBJECT || self.subject.contains(char::is_control) {
            return Err("the user's id is too long, or has control characters".into());
        }
        let cut = |name: String| {
            name.chars()
                .filter(|each| !each.is_control())
                .take(DisplayName::MAX_LENGTH)
                .collect::<String>()
                .trim()
                .to_owned()
        };
        Ok(Self { name: self.name.map(cut).filter(|name| !name.is_empty()), ..self })
    }
}

impl Engine {
    /// Signs in the provider's user. Returns `None` if the identity is new and has no email address
    /// that we trust the provider for.
    pub(super) async fn sign_in_as(
        &self,
        login_context: &LoginContext<'_>,
        provider: &Provider,
        profile: &Profile,
    ) -> Result<Option<Receipt>, InternalError> {
        let (identity, transaction) =
            (NewIdentity::new(&self.directory.id, provider, profile), self.database.write().await?);
        let authentication =
            |address| self.authentication(address, vec![Method::Provider], login_context.caller);
        let receipt = match (
            account_of(&transaction, &identity).await?,
            self.vouched_address(provider, profile),
        ) {
            (Some(account), _) => {
                let authentication = Authentication {
                    provider: Some(provider.id.clone()),
                    ..authentication(users::address_of(&account)?)
                };
                self.complete_login(&transaction, login_context, authentication, None).await?
            }
            (None, Some(address)) => {
                self.complete_identity_login(
                    &transaction,
                    login_context,
                    identity,
                    authentication(address.clone()),
                )
                .await?
            }
            (None, None) => return Ok(None),
        };
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(Some(receipt))
    }

    pub(crate) async fn settle_claim(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        claim: &Claim,
        mut mailed: Authentication,
    ) -> Result<Receipt, InternalError> {
        let remembered_until = self.now() + CLAIM_REMEMBERED;
        if !self
            .spend(
                transaction,
                Spent::Claim,
                &login_context.app.id,
                &claim.upstream_login_id,
                remembered_until,
            )
            .await?
        {
            return Ok(Err(AccessDenial::SignedOut));
        }
        mailed.methods.insert(0, Method::Provider);
        let login_context =
            LoginContext { destination: &claim.onward, api: claim.onward.api(), ..*login_context };
        self.complete_identity_login(transaction, &login_context, claim.identity.clone(), mailed)
            .await
    }

    /// Completes the login of a new identity. `authentication` holds the email address that was
    /// verified for it.
    async fn complete_identity_login(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        identity: NewIdentity,
        authentication: Authentication,
    ) -> Result<Receipt, InternalError> {
        let joins_account = self
            .account_at(transaction, &authentication.address)
            .await?
            .is_some_and(|account| account.email_verified);
        let authentication = Authentication {
            provider: Some(identity.provider_id.clone()),
            new_identity: Some(NewIdentity { joins_account, ..identity }.into()),
            ..authentication
        };
        self.complete_login(transaction, login_context, authentication, None).await
    }

    pub(super) async fn link_to_session(
        &self,
        login_context: &LoginContext<'_>,
        session_id: &str,
        provider: &Provider,
        profile: &Profile,
    ) -> Result<Receipt, InternalError> {
        let transaction = self.database.write().await?;
        let session =
            self.read_session(&transaction, login_context.cookies.session.as_ref()).await?;
        let Some(session) = session.filter(|session| session.id == session_id) else {
            return Ok(Err(AccessDenial::SignedOut));
        };
        users::lock_account(&transaction, &session.user_id).await?;
        let owner = match self
            .admit_session(&transaction, login_context.app, &session, login_context.caller)
            .await?
        {
            Ok(owner) => owner,
            Err(refusal) => return Ok(Err(refusal)),
        };
        // The link would let this identity sign in to a personal account instead of the one that
        // its organization manages.
        if self.vouched_address(provider, profile).is_some_and(|address| {
            provider.covers(address) && address.canonical() != owner.user().email
        }) {
            return Ok(Err(AccessDenial::SsoRequired));
        }
        let identity = NewIdentity::new(&self.directory.id, provider, profile);
        if self.is_linked_elsewhere(&transaction, &identity, &owner.user().email).await? {
            return Ok(Err(AccessDenial::IdentityTaken));
        }
        self.link_identity(
            &transaction,
            login_context,
            owner.user(),
            owner.authentication(),
            &identity,
        )
        .await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(Ok(LoginResult::Complete {
            location: login_context.destination.return_url().into(),
            session: None,
            device: None,
            code: None,
        }))
    }

    /// Whether the identity is linked to another account. Locks the identity, so that the answer
    /// holds until the transaction ends.
    pub(crate) async fn is_linked_elsewhere(
        &self,
        transaction: &Transaction,
        identity: &NewIdentity,
        email: &str,
    ) -> Result<bool, InternalError> {
        lock(transaction, &identity.row_id()).await?;
        Ok(account_of(transaction, identity).await?.is_some_and(|account| account.email != email))
    }

    pub(crate) async fn link_identity(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        user: &User,
        authentication: &Authentication,
        new: &NewIdentity,
    ) -> Result<(), InternalError> {
        if account_of(transaction, new).await?.is_some() {
            return Ok(());
        }
        let row = identity::Model {
            id: new.row_id(),
            provider_id: new.provider_id.clone(),
            user_id: user.id.clone(),
            subject: new.subject.clone(),
            label: new.label.clone(),
            created_at: self.now(),
        };
        identity::Entity::insert(row.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        // An untrusted provider must not name an existing account, since other tenants' apps would
        // show that name.
        let may_name = !(new.joins_account && self.is_from_untrusted_idp(authentication));
        if may_name && user.name.is_none() && new.name.is_some() {
            user::Entity::update_many()
                .col_expr(user::Column::Name, new.name.clone().into())
                .col_expr(user::Column::UpdatedAt, self.now().into())
                .filter(user::Column::Id.eq(&user.id))
                .exec(transaction)
                .await?;
        }
        if new.joins_account {
            self.queue_security_notice(
                transaction,
                login_context.app,
                &authentication.address,
                login_context.language,
                &login_context.language.mail_provider_added(&new.provider_name),
            )
            .await?;
        }
        self.audit(
            transaction,
            login_context.caller,
            Event::new("provider_linked", &login_context.app.id)
                .user(&user.id)
                .detail(&new.provider_id),
        )
        .await
    }

    pub async fn unlink_identity(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        id: &str,
        language: Language,
        caller: &Caller,
    ) -> Outcome<(), LastSignInMethod> {
        let transaction = self.database.write().await?;
        let Some(account) = owner.lock_account(&transaction).await? else { return Ok(Ok(())) };
        let Some(row) =
            identities_of(&transaction, &account.id).await?.into_iter().find(|row| row.id == id)
        else {
            return Ok(Ok(()));
        };
        identity::Entity::delete_by_id(id).exec(&transaction).await?;
        if !self.has_sign_in_method(&transaction, owner.app(), &account).await? {
            return Ok(Err(LastSignInMethod));
        }
        abandon_pending(&transaction, pending_login::Column::UserId.eq(&account.id)).await?;
        let name = self
            .cached_catalog()
            .providers
            .find(&row.provider_id)
            .map_or_else(|| row.provider_id.clone(), |provider| provider.name.clone());
        self.queue_security_notice(
            &transaction,
            owner.app(),
            owner.address(),
            language,
            &language.mail_provider_removed(&name),
        )
        .await?;
        self.audit(&transaction, caller, owner.event("provider_unlinked").detail(&row.provider_id))
            .await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(Ok(()))
    }

    /// The owner's identities, then the providers that they could still connect.
    pub(crate) async fn connections(
        &self,
        owner: &AccountOwner,
    ) -> Result<Vec<Connection>, InternalError> {
        let (catalog, linked) =
            (self.catalog().await?, identities_of(self.database.reader(), &owner.user().id).await?);
        let connection = |provider: &Provider, identity| Connection {
            provider_id: provider.id.clone(),
            name: provider.name.clone(),
            kind: provider.kind,
            identity,
        };
        let mut connections: Vec<_> = linked
            .iter()
            .filter_map(|row| {
                Some(connection(
                    &*catalog.providers.find(&row.provider_id)?,
                    Some(LinkedIdentity { id: row.id.clone(), label: row.label.clone() }),
                ))
            })
            .collect();
        let open = self.providers_of(owner.app()).into_iter().filter(|provider| {
            !owner.is_managed && linked.iter().all(|row| row.provider_id != provider.id)
        });
        connections.extend(open.map(|provider| connection(&provider, None)));
        Ok(connections)
    }
}

async fn account_of(
    transaction: &Transaction,
    identity: &NewIdentity,
) -> Result<Option<user::Model>, InternalError> {
    let Some(row) = identity::Entity::find_by_id(identity.row_id()).one(transaction).await? else {
        return Ok(None);
    };
    Ok(user::Entity::find_by_id(row.user_id).one(transaction).await?)
}

pub(crate) async fn identities_of(
    connection: &impl ConnectionTrait,
    user_id: &str,
) -> Result<Vec<identity::Model>, InternalError> {
    Ok(identity::Entity::find()
        .filter(identity::Column::UserId.eq(user_id))
        .order_by_asc(identity::Column::CreatedAt)
        .all(connection)
        .await?)
}

pub(crate) async fn forget_identities(
    transaction: &Transaction,
    user_id: &str,
) -> Result<(), InternalError> {
    identity::Entity::delete_many()
        .filter(identity::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}
