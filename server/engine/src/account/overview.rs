use std::collections::BTreeMap;

use postern_models::account::{Activity, ConnectedApp, Deed, Occasion, Overview, SignedInBrowser};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};

use super::Owner;
use crate::{
    Caller, Engine, Fault,
    storage::entities::{audit_event, consent, grant},
    tokens::Proof,
};

const EVENTS_READ: u64 = 200;
const EVENTS_SHOWN: usize = 10;
const DEEDS: [(&str, Deed); 20] = [
    ("provider_linked", Deed::ProviderLinked),
    ("provider_unlinked", Deed::ProviderUnlinked),
    ("signed_out_everywhere", Deed::SignOutEverywhere),
    ("name_changed", Deed::NameChange),
    ("account_exported", Deed::Export),
    ("factor_added", Deed::FactorAdded),
    ("factor_removed", Deed::FactorRemoved),
    ("two_step_on", Deed::TwoStepOn),
    ("two_step_off", Deed::TwoStepOff),
    ("recovery_code_used", Deed::RecoveryCodeUsed),
    ("recovery_codes_made", Deed::RecoveryCodesMade),
    ("login_failed", Deed::FailedSignIn),
    ("reset_requested", Deed::ResetRequest),
    ("password_changed", Deed::PasswordChange),
    ("login", Deed::SignIn),
    ("session_ended", Deed::SignOut),
    ("consent_given", Deed::Consent),
    ("consent_withdrawn", Deed::Withdrawal),
    ("device_approved", Deed::Device),
    ("address_changed", Deed::AddressChange),
];

impl Engine {
    pub async fn overview(&self, owner: &Owner, caller: &Caller) -> Result<Overview, Fault> {
        Ok(Overview {
            connections: self.connections(owner).await?,
            security: self.security(&owner.holder()).await?,
            devices: self.trusted_devices(owner, caller).await?,
            browsers: self.browsers(owner).await?,
            apps: self.connected_apps(owner).await?,
            activity: self.activity(owner).await?,
        })
    }

    async fn browsers(&self, owner: &Owner) -> Result<Vec<SignedInBrowser>, Fault> {
        let mut browsers = Vec::new();
        for session in self.sessions_of(self.database.reader(), &owner.user.id).await? {
            let proof: Proof = serde_json::from_str(&session.proof)?;
            let signed_in = Occasion {
                age: self.now().since(proof.at),
                user_agent: session.user_agent,
                ip_address: session.ip_address,
            };
            browsers.push(SignedInBrowser {
                is_current: session.id == owner.session_or_grant_id,
                id: session.id,
                signed_in,
            });
        }
        browsers.sort_by_key(|browser| (!browser.is_current, browser.signed_in.age));
        Ok(browsers)
    }

    /// Each app that holds tokens or a consent.
    pub async fn connected_apps(&self, owner: &Owner) -> Result<Vec<ConnectedApp>, Fault> {
        let (reader, now) = (self.database.reader(), self.now());
        let mut apps = BTreeMap::<String, ConnectedApp>::new();
        let grants = grant::Entity::find()
            .filter(grant::Column::UserId.eq(&owner.user.id))
            .filter(grant::Column::ExpiresAt.gt(now));
        for grant in grants.order_by_asc(grant::Column::RefreshedAt).all(reader).await? {
            apps.entry(grant.app_id).or_default().last_active = Some(now.since(grant.refreshed_at));
        }
        for consent in consent::Entity::find()
            .filter(consent::Column::UserId.eq(&owner.user.id))
            .all(reader)
            .await?
        {
            let app = apps.entry(consent.app_id).or_default();
            app.consented_at = Some(consent.given_at.seconds());
            app.consented_scopes = Some(serde_json::from_str(&consent.scopes)?);
        }
        let mut named = Vec::new();
        for (id, app) in apps {
            named.push(ConnectedApp { name: self.app_name(&id).await?, id, ..app });
        }
        Ok(named)
    }

    async fn activity(&self, owner: &Owner) -> Result<Vec<Activity>, Fault> {
        let events = audit_event::Entity::find()
            .filter(audit_event::Column::UserId.eq(&owner.user.id))
            .filter(audit_event::Column::Event.is_in(DEEDS.map(|(name, _)| name)))
            .order_by_desc(audit_event::Column::Id)
            .limit(EVENTS_READ);
        let mut events = events.all(self.database.reader()).await?;
        // A run of wrong guesses must not push everything else out of sight.
        events.dedup_by(|one, other| {
            !one.success && (&one.event, &one.app_id) == (&other.event, &other.app_id)
        });
        let mut activity = Vec::new();
        for event in events.into_iter().take(EVENTS_SHOWN) {
            let Some((_, deed)) = DEEDS.into_iter().find(|(name, _)| *name == event.event) else {
                continue;
            };
            let occasion = Occasion {
                age: self.now().since(event.at),
                user_agent: event.user_agent,
                ip_address: event.ip_address,
            };
            activity.push(Activity {
                deed,
                app_name: self.app_name(&event.app_id.unwrap_or_default()).await?,
                occasion,
            });
        }
        Ok(activity)
    }

    /// An app that was removed goes by its id.
    async fn app_name(&self, id: &str) -> Result<String, Fault> {
        Ok(self.enabled_app(id).await?.map_or_else(|| id.to_owned(), |app| app.brand.name.clone()))
    }
}
