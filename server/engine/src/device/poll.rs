//! The device's side of the device flow.

use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{POLL_INTERVAL, Verdict};
use crate::{
    Caller, Engine, InternalError, Outcome,
    apps::{Api, App, GrantType},
    secrets::Secret,
    storage::entities::device_request,
    tokens::{Access, GrantData, Issuance, NewGrant},
};

/// Tolerance for early polls. After a slow request, a device that respects the interval can appear
/// to poll too soon.
const JITTER: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub enum PollRefusal {
    Pending,
    SlowDown,
    Denied,
    Expired,
    /// The device code is unknown, already used or issued to another app.
    Invalid,
}

impl Engine {
    pub async fn poll_device(
        &self,
        api: Api,
        app: &App,
        device_code: &Secret,
        caller: &Caller,
    ) -> Outcome<Issuance, PollRefusal> {
        let request = device_request::Entity::find_by_id(device_code.hash())
            .filter(device_request::Column::AppId.eq(&app.id));
        let Some(row) = request.one(self.database.reader()).await? else {
            return Ok(Err(PollRefusal::Invalid));
        };
        let access: Access = serde_json::from_str(&row.access)?;
        if access.api != api || !app.may_use(GrantType::DeviceCode) {
            return Ok(Err(PollRefusal::Invalid));
        }
        if row.expires_at <= self.now() {
            return Ok(Err(PollRefusal::Expired));
        }
        let (user_id, authentication) =
            match row.decision.as_deref().map(serde_json::from_str).transpose()? {
                None => return self.pace(&row).await.map(Err),
                Some(Verdict { approval: None, .. }) => return Ok(Err(PollRefusal::Denied)),
                Some(Verdict { approval: Some(approval), .. }) => approval,
            };

        let signer = self.signer(app, access.api).await?;
        let transaction = self.database.write().await?;
        if device_request::Entity::delete_by_id(&row.id).exec(&transaction).await?.rows_affected
            == 0
        {
            return Ok(Err(PollRefusal::Invalid));
        }
        let terms = GrantData { access, authentication };
        let Ok(authenticated) = self.readmit(&transaction, app, &terms, &user_id).await? else {
            return Ok(Err(PollRefusal::Denied));
        };
        // Use a new session id, so that the device stays signed in when the browser that approved
        // it signs out.
        let grant = NewGrant {
            authenticated,
            access: terms.access,
            session_id: Some(self.ambient.uuid()),
            redemption_hash: None,
        };
        self.commit_grant(transaction, grant, signer, caller).await.map(Ok)
    }

    /// Each poll that comes too soon lengthens the interval by five seconds (RFC 8628, 3.5).
    async fn pace(&self, row: &device_request::Model) -> Result<PollRefusal, InternalError> {
        let (now, interval) =
            (self.now(), Duration::from_secs(row.interval_seconds.unsigned_abs()));
        let (answer, interval) = if now + JITTER < row.next_poll_at {
            (PollRefusal::SlowDown, interval + POLL_INTERVAL)
        } else {
            (PollRefusal::Pending, interval)
        };
        device_request::Entity::update_many()
            .col_expr(
                device_request::Column::IntervalSeconds,
                interval.as_secs().cast_signed().into(),
            )
            .col_expr(device_request::Column::NextPollAt, (now + interval).into())
            .filter(device_request::Column::Id.eq(&row.id))
            .exec(self.database.writer())
            .await?;
        Ok(answer)
    }
}
