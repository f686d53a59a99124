//! The device flow (RFC 8628): a device shows a short code, the user approves it in a browser, and
//! the device polls until it has tokens.

mod decide;
mod poll;

use std::time::Duration;

pub use decide::{Device, LookupRefusal};
pub use poll::PollRefusal;
use postern_models::UserCode;
use sea_orm::{EntityTrait, IntoActiveModel, TryInsertResult};
use serde::{Deserialize, Serialize};

use crate::{
    Engine, InternalError,
    apps::{Api, App},
    secrets::Secret,
    storage::entities::device_request,
    tokens::{Access, Authentication},
};

pub const POLL_INTERVAL: Duration = Duration::from_secs(5);

pub fn lifetime_at(api: Api) -> Duration {
    Duration::from_mins(if api == Api::Authos { 15 } else { 10 })
}

#[derive(Serialize, Deserialize)]
struct Verdict {
    session_id: String,
    /// The approving user's id and authentication, or `None` if the request was denied.
    approval: Option<(String, Authentication)>,
}

impl Engine {
    /// Starts a device authorization, and returns the device code and the user code.
    pub async fn start_device_request(
        &self,
        app: &App,
        access: &Access,
    ) -> Result<(Secret, UserCode), InternalError> {
        // Retry in the rare case that the user code is already taken.
        loop {
            let device_code = Secret::generate(&self.ambient);
            let user_code = UserCode::from_random(u128::from_be_bytes(self.ambient.bytes()));
            let row = device_request::Model {
                id: device_code.hash(),
                app_id: app.id.clone(),
                user_code_hash: self.user_code_hash(&user_code),
                access: serde_json::to_string(access)?,
                decision: None,
                user_id: None,
                interval_seconds: POLL_INTERVAL.as_secs().cast_signed(),
                next_poll_at: self.now(),
                expires_at: self.now() + lifetime_at(access.api),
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
