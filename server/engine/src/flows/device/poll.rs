//! The device's side of the device flow.

use std::{fmt::Debug, time::Duration};

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{DeviceFlow, POLL_INTERVAL, StoredDecision};
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome, OutcomeExt},
        ids::SessionId,
        secrets::Secret,
        storage::entities::device_request,
    },
    flows::tokens::{NewGrant, UserTokens},
    policy::client::AuthorizedClient,
    records::{
        apps::GrantType,
        grants::{Access, GrantData},
    },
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

impl DeviceFlow {
    pub async fn poll_device(
        &self,
        client: &AuthorizedClient,
        device_code: &Secret,
        caller: &Caller,
    ) -> Outcome<UserTokens, PollRefusal> {
        let app = client.app();
        let request = device_request::Entity::find_by_id(device_code.hash())
            .filter(device_request::Column::AppId.eq(&app.id));
        let Some(row) = request.one(self.database.reader()).await? else {
            return Err(Error::Refused(PollRefusal::Invalid));
        };
        let access: Access = serde_json::from_str(&row.access)?;
        if access.api != client.api().name {
            return Err(Error::Refused(PollRefusal::Invalid));
        }
        if row.expires_at <= self.clock.now() {
            return Err(Error::Refused(PollRefusal::Expired));
        }
        let (user_id, authentication) =
            match row.decision.as_deref().map(serde_json::from_str).transpose()? {
                None => return Err(Error::Refused(self.pace(&row).await?)),
                Some(StoredDecision { approval: None, .. }) => {
                    return Err(Error::Refused(PollRefusal::Denied));
                }
                Some(StoredDecision { approval: Some(approval), .. }) => approval,
            };

        let transaction = self.database.write().await?;
        if device_request::Entity::delete_by_id(&row.id).exec(&transaction).await?.rows_affected
            == 0
        {
            return Err(Error::Refused(PollRefusal::Invalid));
        }
        let data = GrantData { access, authentication };
        let authenticated = self
            .access_policy
            .decide_grant(&transaction, app, &data, &user_id)
            .await
            .map_refusal(|_| PollRefusal::Denied)?;
        // Use a new session id, so that the device stays signed in when the browser that approved
        // it signs out.
        let grant = NewGrant {
            client,
            grant_type: GrantType::DeviceCode,
            authenticated,
            access: data.access,
            session_id: Some(SessionId::new(self.random.uuid())),
            redemption_hash: None,
        };
        Ok(self.tokens.commit_grant(transaction, grant, caller).await?)
    }

    /// Each poll that comes too soon lengthens the interval by five seconds (RFC 8628, 3.5).
    async fn pace(&self, row: &device_request::Model) -> Result<PollRefusal, InternalError> {
        let (now, interval) =
            (self.clock.now(), Duration::from_secs(row.interval_seconds.unsigned_abs()));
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
