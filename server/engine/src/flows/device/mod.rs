//! The device flow (RFC 8628): a device shows a short code, the user approves it in a browser, and
//! the device polls until it has tokens.

mod decide;
mod poll;

use std::{sync::Arc, time::Duration};

pub use decide::{Device, LookupRefusal};
pub use poll::PollRefusal;
use postern_models::UserCode;
use sea_orm::{EntityTrait, IntoActiveModel, TryInsertResult};
use serde::{Deserialize, Serialize};

use super::tokens::{Consents, Tokens};
use crate::{
    base::{
        attempts::Attempts,
        clock::Clock,
        error::InternalError,
        events::Events,
        ids::{SessionId, UserId},
        random::Random,
        secrets::Secret,
        storage::{Database, entities::device_request},
        vault::Vault,
    },
    policy::{access::AccessPolicy, client::AuthorizedClient},
    records::{apps::Profiles, authentication::Authentication, catalog::Apps, grants::Access},
};

pub const POLL_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Serialize, Deserialize)]
struct StoredDecision {
    session_id: SessionId,
    /// The approving user's id and authentication, or `None` if the request was denied.
    approval: Option<(UserId, Authentication)>,
}

/// Runs the device authorization grant.
pub struct DeviceFlow {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) database: Database,
    pub(crate) vault: Vault,
    pub(crate) profiles: Profiles,
    pub(crate) events: Arc<Events>,
    pub(crate) attempts: Arc<Attempts>,
    pub(crate) apps: Arc<Apps>,
    pub(crate) access_policy: Arc<AccessPolicy>,
    pub(crate) consents: Arc<Consents>,
    pub(crate) tokens: Arc<Tokens>,
}

impl DeviceFlow {
    /// Starts a device authorization, and returns the device code and the user code.
    pub async fn start_device_request(
        &self,
        client: &AuthorizedClient,
    ) -> Result<(Secret, UserCode), InternalError> {
        let (app, api) = (client.app(), client.api());
        let access = &Access::new(api, client.scopes().unwrap_or_default().to_vec());
        // Retry in the rare case that the user code is already taken.
        loop {
            let device_code = Secret::generate(&self.random);
            let user_code = UserCode::from_random(u128::from_be_bytes(self.random.bytes()));
            let row = device_request::Model {
                id: device_code.hash(),
                app_id: app.id.clone(),
                user_code_hash: self.user_code_hash(&user_code),
                access: serde_json::to_string(access)?,
                decision: None,
                user_id: None,
                interval_seconds: POLL_INTERVAL.as_secs().cast_signed(),
                next_poll_at: self.clock.now(),
                expires_at: self.clock.now() + api.device_code_lifetime,
            };
            let insert = device_request::Entity::insert(row.into_active_model())
                .on_conflict_do_nothing_on([device_request::Column::UserCodeHash]);
            if let TryInsertResult::Inserted(1) =
                insert.exec_without_returning(self.database.writer()).await?
            {
                return Ok((device_code, user_code));
            }
        }
    }

    fn user_code_hash(&self, code: &UserCode) -> String {
        self.vault.keyed_hash(&["user code", code.as_str()])
    }
}
