//! What the account page shows: sessions, apps and recent activity.

use std::collections::BTreeMap;

use postern_models::account::{
    Activity, ActivityKind, ConnectedApp, EventContext, Overview, SignedInBrowser,
};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};

use super::Account;
use crate::{
    base::{
        caller::Caller,
        error::InternalError,
        events::EventType,
        storage::entities::{audit_event, consent, grant},
    },
    flows::owner::AccountOwner,
    records::authentication::Authentication,
};

const EVENTS_READ: u64 = 200;
const EVENTS_SHOWN: usize = 10;
const ACTIVITY_EVENTS: [(EventType, ActivityKind); 20] = [
    (EventType::ProviderLinked, ActivityKind::ProviderLinked),
    (EventType::ProviderUnlinked, ActivityKind::ProviderUnlinked),
    (EventType::SignedOutEverywhere, ActivityKind::SignOutEverywhere),
    (EventType::NameChanged, ActivityKind::NameChange),
    (EventType::AccountExported, ActivityKind::Export),
    (EventType::FactorAdded, ActivityKind::FactorAdded),
    (EventType::FactorRemoved, ActivityKind::FactorRemoved),
    (EventType::MfaOn, ActivityKind::TwoStepOn),
    (EventType::MfaOff, ActivityKind::TwoStepOff),
    (EventType::RecoveryCodeUsed, ActivityKind::RecoveryCodeUsed),
    (EventType::RecoveryCodesMade, ActivityKind::RecoveryCodesMade),
    (EventType::LoginFailed, ActivityKind::FailedSignIn),
    (EventType::ResetRequested, ActivityKind::ResetRequest),
    (EventType::PasswordChanged, ActivityKind::PasswordChange),
    (EventType::Login, ActivityKind::SignIn),
    (EventType::SessionEnded, ActivityKind::SignOut),
    (EventType::ConsentGiven, ActivityKind::Consent),
    (EventType::ConsentWithdrawn, ActivityKind::Withdrawal),
    (EventType::DeviceApproved, ActivityKind::Device),
    (EventType::EmailChanged, ActivityKind::AddressChange),
];

impl Account {
    pub async fn overview(
        &self,
        owner: &AccountOwner,
        caller: &Caller,
    ) -> Result<Overview, InternalError> {
        Ok(Overview {
            connections: self.upstream.connections(owner).await?,
            security: self.mfa.security(&owner.holder()).await?,
            devices: self.trusted_devices(owner, caller).await?,
            browsers: self.browsers(owner).await?,
            apps: self.connected_apps(owner).await?,
            activity: self.activity(owner).await?,
        })
    }

    async fn browsers(&self, owner: &AccountOwner) -> Result<Vec<SignedInBrowser>, InternalError> {
        let mut browsers = Vec::new();
        for session in self.sessions.sessions_of(self.database.reader(), &owner.user.id).await? {
            let authentication: Authentication = serde_json::from_str(&session.authentication)?;
            let signed_in = EventContext {
                age: self.clock.now().since(authentication.at),
                user_agent: session.user_agent,
                ip_address: session.ip_address,
            };
            browsers.push(SignedInBrowser {
                is_current: owner.credential.session_id() == Some(&session.id),
                id: session.id.into(),
                signed_in,
            });
        }
        browsers.sort_by_key(|browser| (!browser.is_current, browser.signed_in.age));
        Ok(browsers)
    }

    /// Lists the apps that have an active grant or a consent from the user.
    pub async fn connected_apps(
        &self,
        owner: &AccountOwner,
    ) -> Result<Vec<ConnectedApp>, InternalError> {
        let (reader, now) = (self.database.reader(), self.clock.now());
        let mut apps = BTreeMap::<String, ConnectedApp>::new();
        let grants = grant::Entity::find()
            .filter(grant::Column::UserId.eq(&owner.user.id))
            .filter(grant::Column::ExpiresAt.gt(now));
        for grant in grants.order_by_asc(grant::Column::RefreshedAt).all(reader).await? {
            apps.entry(grant.app_id.into()).or_default().last_active =
                Some(now.since(grant.refreshed_at));
        }
        for consent in consent::Entity::find()
            .filter(consent::Column::UserId.eq(&owner.user.id))
            .all(reader)
            .await?
        {
            let app = apps.entry(consent.app_id.into()).or_default();
            app.consented_at = Some(consent.given_at.seconds());
            app.consented_scopes = Some(serde_json::from_str(&consent.scopes)?);
        }
        let mut named = Vec::new();
        for (id, app) in apps {
            named.push(ConnectedApp { name: self.app_name(&id).await?, id, ..app });
        }
        Ok(named)
    }

    async fn activity(&self, owner: &AccountOwner) -> Result<Vec<Activity>, InternalError> {
        let events = audit_event::Entity::find()
            .filter(audit_event::Column::UserId.eq(&owner.user.id))
            .filter(audit_event::Column::Event.is_in(ACTIVITY_EVENTS.map(|(kind, _)| kind.name())))
            .order_by_desc(audit_event::Column::Id)
            .limit(EVENTS_READ);
        let mut events = events.all(self.database.reader()).await?;
        // Collapse repeated failures, so that a series of wrong guesses does not push all other
        // events off the list.
        events.dedup_by(|one, other| {
            !one.success && (&one.event, &one.app_id) == (&other.event, &other.app_id)
        });
        let mut activity = Vec::new();
        for event in events.into_iter().take(EVENTS_SHOWN) {
            let Some((_, kind)) =
                ACTIVITY_EVENTS.into_iter().find(|(kind, _)| kind.name() == event.event)
            else {
                continue;
            };
            let context = EventContext {
                age: self.clock.now().since(event.at),
                user_agent: event.user_agent,
                ip_address: event.ip_address,
            };
            activity.push(Activity {
                kind,
                app_name: self.app_name(event.app_id.as_deref().unwrap_or_default()).await?,
                context,
            });
        }
        Ok(activity)
    }

    /// Returns the app's display name, or its id if the app was removed.
    async fn app_name(&self, id: &str) -> Result<String, InternalError> {
        Ok(self
            .apps
            .enabled_app(id)
            .await?
            .map_or_else(|| id.to_owned(), |app| app.brand.name.clone()))
    }
}
