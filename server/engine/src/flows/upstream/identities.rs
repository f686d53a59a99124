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
use sea_orm::{ColumnTrait, EntityTrait};

use super::{Failure, Profile, Upstream};
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::EventType,
        ids::SessionId,
        spent_tokens::Spent,
        storage::{
            Transaction,
            entities::{identity, pending_login},
        },
    },
    flows::{
        destination::{Claim, LoginContext, LoginResult, Receipt},
        owner::{AccountOwner, LastSignInMethod, RecentOwner},
    },
    policy::access::AccessDenial,
    records::{
        authentication::Authentication,
        identities::{NewIdentity, account_of, identities_of, is_linked_elsewhere},
        providers::Provider,
        users::{abandon_pending, email_of, lock_account},
    },
};

const LONGEST_SUBJECT: usize = 1024;
/// How long a used claim is remembered. Far longer than the page that makes it is valid.
const CLAIM_REMEMBERED: Duration = Duration::from_hours(24);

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

impl Upstream {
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
        let authentication = |address| {
            Authentication::new(
                self.clock.now(),
                address,
                vec![Method::Provider],
                login_context.caller,
            )
        };
        let receipt = match (
            account_of(&transaction, &identity).await?,
            self.verified_address(provider, profile),
        ) {
            (Some(account), _) => {
                let authentication = Authentication {
                    provider: Some(provider.id.clone()),
                    ..authentication(email_of(&account)?)
                };
                self.login_completion
                    .complete_login(&transaction, login_context, authentication, None)
                    .await?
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
        Ok(Some(receipt))
    }

    pub(crate) async fn settle_claim(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        claim: &Claim,
        mut mailed: Authentication,
    ) -> Result<Receipt, InternalError> {
        let remembered_until = self.clock.now() + CLAIM_REMEMBERED;
        if !self
            .spent_tokens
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
        let login_context = LoginContext {
            destination: &claim.onward,
            api: self.profiles.get(claim.onward.api()),
            ..*login_context
        };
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
            .users
            .account_at(transaction, &authentication.address)
            .await?
            .is_some_and(|account| account.email_verified);
        let authentication = Authentication {
            provider: Some(identity.provider_id.clone()),
            new_identity: Some(NewIdentity { joins_account, ..identity }.into()),
            ..authentication
        };
        self.login_completion.complete_login(transaction, login_context, authentication, None).await
    }

    pub(super) async fn link_to_session(
        &self,
        login_context: &LoginContext<'_>,
        session_id: &SessionId,
        provider: &Provider,
        profile: &Profile,
    ) -> Result<Receipt, InternalError> {
        let transaction = self.database.write().await?;
        let session = self
            .sessions
            .read_session(&transaction, login_context.cookies.session.as_ref())
            .await?;
        let Some(session) = session.filter(|session| session.id == *session_id) else {
            return Ok(Err(AccessDenial::SignedOut));
        };
        lock_account(&transaction, &session.user_id).await?;
        let owner = match self
            .access_policy
            .decide_session(&transaction, login_context.app, &session, login_context.caller)
            .await
            .catch_refusal()?
        {
            Ok(owner) => owner,
            Err(refusal) => return Ok(Err(refusal)),
        };
        // The link would let this identity sign in to a personal account instead of the one that
        // its organization manages.
        if self.verified_address(provider, profile).is_some_and(|address| {
            provider.covers(address) && address.canonical() != owner.user().email
        }) {
            return Ok(Err(AccessDenial::SsoRequired));
        }
        let identity = NewIdentity::new(&self.directory.id, provider, profile);
        if is_linked_elsewhere(&transaction, &identity, &owner.user().email).await? {
            return Ok(Err(AccessDenial::IdentityTaken));
        }
        self.login_completion
            .link_identity(
                &transaction,
                login_context,
                owner.user(),
                owner.authentication(),
                &identity,
            )
            .await?;
        transaction.commit().await?;
        Ok(Ok(LoginResult::Complete {
            location: login_context.destination.return_url().into(),
            session: None,
            device: None,
            code: None,
        }))
    }

    pub async fn unlink_identity(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        id: &str,
        language: Language,
        caller: &Caller,
    ) -> Outcome<(), LastSignInMethod> {
        let transaction = self.database.write().await?;
        let Some(account) = owner.lock_account(&transaction).await? else { return Ok(()) };
        let Some(row) =
            identities_of(&transaction, &account.id).await?.into_iter().find(|row| row.id == id)
        else {
            return Ok(());
        };
        identity::Entity::delete_by_id(id).exec(&transaction).await?;
        if !self.account_access.has_sign_in_method(&transaction, owner.app(), &account).await? {
            return Err(Error::Refused(LastSignInMethod));
        }
        abandon_pending(&transaction, pending_login::Column::UserId.eq(&account.id)).await?;
        let name = self
            .catalog
            .cached()
            .providers
            .find(&row.provider_id)
            .map_or_else(|| row.provider_id.clone(), |provider| provider.name.clone());
        self.mailer
            .queue_security_notice(
                &transaction,
                owner.app(),
                owner.address(),
                language,
                &language.mail_provider_removed(&name),
            )
            .await?;
        self.events
            .emit(
                &transaction,
                caller,
                owner.event(EventType::ProviderUnlinked).detail(&row.provider_id),
            )
            .await?;
        transaction.commit().await?;
        Ok(())
    }

    /// The owner's identities, then the providers that they could still connect.
    pub(crate) async fn connections(
        &self,
        owner: &AccountOwner,
    ) -> Result<Vec<Connection>, InternalError> {
        let (catalog, linked) = (
            self.catalog.current().await?,
            identities_of(self.database.reader(), &owner.user().id).await?,
        );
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
        let open = self.providers.providers_of(owner.app()).into_iter().filter(|provider| {
            !owner.is_managed && linked.iter().all(|row| row.provider_id != provider.id)
        });
        connections.extend(open.map(|provider| connection(&provider, None)));
        Ok(connections)
    }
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
}
