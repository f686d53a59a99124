//! The user's side of the device flow.

use std::{sync::Arc, time::Duration};

use postern_models::{UserCode, decision::Decision};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, sea_query::Expr};

use super::{DeviceFlow, StoredDecision};
use crate::{
    base::{
        attempts::AttemptLimit,
        caller::Caller,
        clock::Timestamp,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType},
        ids::{SessionId, UserId},
        secrets::Secret,
        storage::{Transaction, entities::device_request},
    },
    flows::owner::AccountOwner,
    policy::access::{AccessDenial, Authenticated},
    records::{apps::App, grants::Access, sessions::Session},
};

/// Limits guesses at the 20^8 possible user codes. One guess is tried against all pending devices
/// at once, so failures are counted per caller.
const GUESSES: AttemptLimit = AttemptLimit { failures: 10, within: Duration::from_mins(10) };

pub struct Device {
    id: String,
    pub app: Arc<App>,
    pub access: Access,
    stored_decision: Option<StoredDecision>,
}

impl Device {
    pub fn is_waiting(&self) -> bool {
        self.stored_decision.is_none()
    }

    /// Returns the decision on this device, if `session` made it.
    pub fn decision_of(&self, session: &Session) -> Option<Decision> {
        let stored_decision = self
            .stored_decision
            .as_ref()
            .filter(|stored_decision| stored_decision.session_id == session.id)?;
        Some(if stored_decision.approval.is_some() { Decision::Approve } else { Decision::Deny })
    }
}

pub enum LookupRefusal {
    /// The code is wrong or already used.
    Unknown,
    Expired,
    TooManyGuesses {
        retry_at: Timestamp,
    },
}

impl DeviceFlow {
    pub async fn device_by_user_code(
        &self,
        code: &UserCode,
        caller: &Caller,
    ) -> Outcome<Device, LookupRefusal> {
        self.find_device(device_request::Column::UserCodeHash.eq(self.user_code_hash(code)), caller)
            .await
    }

    /// Finds a device request by its device code.
    pub async fn device_by_device_code(
        &self,
        code: &Secret,
        caller: &Caller,
    ) -> Outcome<Device, LookupRefusal> {
        self.find_device(device_request::Column::Id.eq(code.hash()), caller).await
    }

    async fn find_device(&self, which: Expr, caller: &Caller) -> Outcome<Device, LookupRefusal> {
        let guesser = caller.attempt_key("user code");
        let transaction = self.database.write().await?;
        self.attempts
            .record_failed_attempt(&transaction, &guesser, &GUESSES, None)
            .await
            .map_refusal(|retry_at| LookupRefusal::TooManyGuesses { retry_at })?;
        let found = device_request::Entity::find().filter(which).one(&transaction).await?;
        let Some(row) = found else {
            transaction.commit().await?;
            return Err(Error::Refused(LookupRefusal::Unknown));
        };
        transaction.rollback().await?;
        if row.expires_at <= self.clock.now() {
            return Err(Error::Refused(LookupRefusal::Expired));
        }

        let access: Access = serde_json::from_str(&row.access)?;
        let app = self.apps.find(self.profiles.get(&access.api), &row.app_id).await?;
        let stored_decision = row.decision.as_deref().map(serde_json::from_str).transpose()?;
        app.map(|app| Device { id: row.id, app, access, stored_decision })
            .ok_or(Error::Refused(LookupRefusal::Unknown))
    }

    /// Records the user's decision. Returns false if someone else decided first. An approval also
    /// counts as consent.
    pub async fn decide_on_device(
        &self,
        device: &Device,
        session: &Session,
        decision: Decision,
        caller: &Caller,
    ) -> Outcome<bool, AccessDenial> {
        let transaction = self.database.write().await?;
        let approver = match decision {
            Decision::Deny => None,
            Decision::Approve => Some(
                self.access_policy
                    .decide_session(&transaction, &device.app, session, caller)
                    .await?,
            ),
        };
        Ok(self
            .commit_decision(transaction, device, &session.id, &session.user_id, approver, caller)
            .await?)
    }

    /// For an API that approves a device as the last step of a sign-in.
    pub async fn approve_device(
        &self,
        device: &Device,
        owner: &AccountOwner,
        caller: &Caller,
    ) -> Outcome<bool, AccessDenial> {
        let transaction = self.database.write().await?;
        owner.require_account(&transaction).await?;
        let user_id = &owner.user().id;
        let approver = self
            .access_policy
            .decide_returning(&transaction, &device.app, user_id, &owner.authentication, caller)
            .await?;
        let session_id = &SessionId::new(owner.credential.id());
        Ok(self
            .commit_decision(transaction, device, session_id, user_id, Some(approver), caller)
            .await?)
    }

    async fn commit_decision(
        &self,
        transaction: Transaction,
        device: &Device,
        session_id: &SessionId,
        user_id: &UserId,
        approver: Option<Authenticated<'_>>,
        caller: &Caller,
    ) -> Result<bool, InternalError> {
        if let Some(user) = &approver {
            self.consents.remember_consent(&transaction, user, &device.access).await?;
        }
        let event =
            if approver.is_some() { EventType::DeviceApproved } else { EventType::DeviceDenied };
        let approval = approver.map(|user| (user.user().id.clone(), user.authentication().clone()));
        let stored_decision = StoredDecision { session_id: session_id.to_owned(), approval };
        let decided = device_request::Entity::update_many()
            .col_expr(
                device_request::Column::Decision,
                serde_json::to_string(&stored_decision)?.into(),
            )
            .col_expr(device_request::Column::UserId, user_id.into())
            .filter(device_request::Column::Id.eq(&device.id))
            .filter(device_request::Column::Decision.is_null())
            .filter(device_request::Column::ExpiresAt.gt(self.clock.now()))
            .exec(&transaction)
            .await?;
        if decided.rows_affected == 0 {
            return Ok(false);
        }
        self.events
            .emit(&transaction, caller, Event::new(event, &device.app.id).user(user_id))
            .await?;
        transaction.commit().await?;
        Ok(true)
    }
}
