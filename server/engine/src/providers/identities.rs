//! Which account a provider's user is. An identity is the provider and its id for the user, never the
//! address, and it joins an account only when the gate lets that sign-in through.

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
    Caller, Engine, Fault, Outcome,
    account::{LastWayIn, Owner, RecentOwner},
    audit::Event,
    login::{Destination, Finish, GateRefusal, Journey, Receipt, abandon_pending},
    secrets::Secret,
    storage::{
        Transaction,
        entities::{identity, pending_login, user},
        lock,
    },
    tokens::{Proof, Spent},
    users::{self, User},
};

const LONGEST_SUBJECT: usize = 1024;
/// Far longer than the page on which a claim is made.
const CLAIM_REMEMBERED: Duration = Duration::from_hours(24);

/// An identity on its way to an account.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct NewIdentity {
    directory_id: String,
    provider_id: String,
    pub(crate) provider_name: String,
    subject: String,
    label: String,
    name: Option<String>,
    /// The account was there before, so its owner is told.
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

/// A provider's user for whom a mailed code must decide the address.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    pub(crate) identity: NewIdentity,
    pub(super) trip_id: String,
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
    /// An id is taken as it is or not at all. A name is only a courtesy, and is cut to fit.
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
    /// Nothing if the identity is new, and the provider vouches for no address.
    pub(super) async fn sign_in_as(
        &self,
        journey: &Journey<'_>,
        provider: &Provider,
        profile: &Profile,
    ) -> Result<Option<Receipt>, Fault> {
        let (identity, transaction) =
            (NewIdentity::new(&self.directory.id, provider, profile), self.database.write().await?);
        let proof = |address| self.proof(address, vec![Method::Provider], journey.caller);
        let receipt = match (
            account_of(&transaction, &identity).await?,
            self.vouched_address(provider, profile),
        ) {
            (Some(account), _) => {
                let proof = Proof {
                    provider: Some(provider.id.clone()),
                    ..proof(users::address_of(&account)?)
                };
                self.pass_gate(&transaction, journey, proof, None).await?
            }
            (None, Some(address)) => {
                self.bring_to_gate(&transaction, journey, identity, proof(address.clone())).await?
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
        journey: &Journey<'_>,
        claim: &Claim,
        mut mailed: Proof,
    ) -> Result<Receipt, Fault> {
        let remembered_until = self.now() + CLAIM_REMEMBERED;
        if !self
            .spend(transaction, Spent::Claim, &journey.app.id, &claim.trip_id, remembered_until)
            .await?
        {
            return Ok(Err(GateRefusal::SignedOut));
        }
        mailed.methods.insert(0, Method::Provider);
        let journey = Journey { destination: &claim.onward, door: claim.onward.door(), ..*journey };
        self.bring_to_gate(transaction, &journey, claim.identity.clone(), mailed).await
    }

    /// `proof` is of an address that has been proved for this identity.
    async fn bring_to_gate(
        &self,
        transaction: &Transaction,
        journey: &Journey<'_>,
        identity: NewIdentity,
        proof: Proof,
    ) -> Result<Receipt, Fault> {
        let joins_account = self
            .account_at(transaction, &proof.address)
            .await?
            .is_some_and(|account| account.email_verified);
        let proof = Proof {
            provider: Some(identity.provider_id.clone()),
            new_identity: Some(NewIdentity { joins_account, ..identity }.into()),
            ..proof
        };
        self.pass_gate(transaction, journey, proof, None).await
    }

    pub(super) async fn link_to_session(
        &self,
        journey: &Journey<'_>,
        session_id: &str,
        provider: &Provider,
        profile: &Profile,
    ) -> Result<Receipt, Fault> {
        let transaction = self.database.write().await?;
        let session = self.read_session(&transaction, journey.cookies.session.as_ref()).await?;
        let Some(session) = session.filter(|session| session.id == session_id) else {
            return Ok(Err(GateRefusal::SignedOut));
        };
        users::lock_account(&transaction, &session.user_id).await?;
        let owner =
            match self.admit_session(&transaction, journey.app, &session, journey.caller).await? {
                Ok(owner) => owner,
                Err(refusal) => return Ok(Err(refusal)),
            };
        // It would open a private account in place of the one that its organization manages.
        if self.vouched_address(provider, profile).is_some_and(|address| {
            provider.covers(address) && address.canonical() != owner.user().email
        }) {
            return Ok(Err(GateRefusal::SsoRequired));
        }
        let identity = NewIdentity::new(&self.directory.id, provider, profile);
        if self.is_anothers(&transaction, &identity, &owner.user().email).await? {
            return Ok(Err(GateRefusal::IdentityTaken));
        }
        self.link_identity(&transaction, journey, owner.user(), owner.proof(), &identity).await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(Ok(Finish::Arrived {
            location: journey.destination.return_url().into(),
            session: None,
            device: None,
            code: None,
        }))
    }

    /// Holds a lock on the identity, so that the answer stays true.
    pub(crate) async fn is_anothers(
        &self,
        transaction: &Transaction,
        identity: &NewIdentity,
        email: &str,
    ) -> Result<bool, Fault> {
        lock(transaction, &identity.row_id()).await?;
        Ok(account_of(transaction, identity).await?.is_some_and(|account| account.email != email))
    }

    pub(crate) async fn link_identity(
        &self,
        transaction: &Transaction,
        journey: &Journey<'_>,
        user: &User,
        proof: &Proof,
        new: &NewIdentity,
    ) -> Result<(), Fault> {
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
        // Other tenants' apps would show a name that this one chose.
        let may_name = !(new.joins_account && self.is_tenants_word(proof));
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
                journey.app,
                &proof.address,
                journey.language,
                &journey.language.mail_provider_added(&new.provider_name),
            )
            .await?;
        }
        self.audit(
            transaction,
            journey.caller,
            Event::new("provider_linked", &journey.app.id).user(&user.id).detail(&new.provider_id),
        )
        .await
    }

    pub async fn unlink_identity(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        id: &str,
        language: Language,
        caller: &Caller,
    ) -> Outcome<(), LastWayIn> {
        let transaction = self.database.write().await?;
        let Some(account) = owner.lock_account(&transaction).await? else { return Ok(Ok(())) };
        let Some(row) =
            identities_of(&transaction, &account.id).await?.into_iter().find(|row| row.id == id)
        else {
            return Ok(Ok(()));
        };
        identity::Entity::delete_by_id(id).exec(&transaction).await?;
        if !self.has_way_in(&transaction, owner.app(), &account).await? {
            return Ok(Err(LastWayIn));
        }
        abandon_pending(&transaction, pending_login::Column::UserId.eq(&account.id)).await?;
        let name = self
            .catalog_in_hand()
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
    pub(crate) async fn connections(&self, owner: &Owner) -> Result<Vec<Connection>, Fault> {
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
) -> Result<Option<user::Model>, Fault> {
    let Some(row) = identity::Entity::find_by_id(identity.row_id()).one(transaction).await? else {
        return Ok(None);
    };
    Ok(user::Entity::find_by_id(row.user_id).one(transaction).await?)
}

pub(crate) async fn identities_of(
    connection: &impl ConnectionTrait,
    user_id: &str,
) -> Result<Vec<identity::Model>, Fault> {
    Ok(identity::Entity::find()
        .filter(identity::Column::UserId.eq(user_id))
        .order_by_asc(identity::Column::CreatedAt)
        .all(connection)
        .await?)
}

pub(crate) async fn forget_identities(
    transaction: &Transaction,
    user_id: &str,
) -> Result<(), Fault> {
    identity::Entity::delete_many()
        .filter(identity::Column::UserId.eq(user_id))
        .exec(transaction)
        .await?;
    Ok(())
}
