//! The device's side of the device flow.

use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{POLL_INTERVAL, Verdict};
use crate::{
    Caller, Engine, Fault, Outcome,
    apps::{App, Door, GrantType},
    secrets::Secret,
    storage::entities::device_request,
    tokens::{Access, Issuance, NewGrant, Terms},
};

/// A device that keeps to its interval may still arrive a little early, after a slow request.
const JITTER: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub enum PollRefusal {
    Pending,
    SlowDown,
    Denied,
    Expired,
    /// Unknown, used, or another app's.
    Invalid,
}

impl Engine {
    pub async fn poll_device(
        &self,
        door: Door,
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
        if access.door != door || !app.may_use(GrantType::DeviceCode) {
            return Ok(Err(PollRefusal::Invalid));
        }
        if row.expires_at <= self.now() {
            return Ok(Err(PollRefusal::Expired));
        }
        let (user_id, proof) =
            match row.decision.as_deref().map(serde_json::from_str).transpose()? {
                None => return self.pace(&row).await.map(Err),
                Some(Verdict { approval: None, .. }) => return Ok(Err(PollRefusal::Denied)),
                Some(Verdict { approval: Some(approval), .. }) => approval,
            };

        let signer = self.signer(app, access.door).await?;
        let transaction = self.database.write().await?;
        if device_request::Entity::delete_by_id(&row.id).exec(&transaction).await?.rows_affected
            == 0
        {
            return Ok(Err(PollRefusal::Invalid));
        }
        let terms = Terms { access, proof };
        let Ok(authenticated) = self.readmit(&transaction, app, &terms, &user_id).await? else {
            return Ok(Err(PollRefusal::Denied));
        };
        // A session id of its own: the device stays signed in when the browser that approved it signs out.
        let grant = NewGrant {
            authenticated,
            access: terms.access,
            session_id: Some(self.ambient.uuid()),
            redemption_hash: None,
        };
        self.commit_grant(transaction, grant, signer, caller).await.map(Ok)
    }

    /// Each poll that comes too soon lengthens the interval by five seconds (RFC 8628, 3.5).
    async fn pace(&self, row: &device_request::Model) -> Result<PollRefusal, Fault> {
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
