//! The user's side of the device flow.

use std::{sync::Arc, time::Duration};

use postern_models::{UserCode, decision::Decision};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, sea_query::Expr};

use super::Verdict;
use crate::{
    Caller, Engine, InternalError, Outcome,
    account::AccountOwner,
    ambient::Timestamp,
    apps::App,
    attempts::AttemptLimit,
    audit::Event,
    login::{AccessDenial, gate::Authenticated},
    secrets::Secret,
    sessions::Session,
    storage::{Transaction, entities::device_request},
    tokens::Access,
};

/// Limits guesses at the 20^8 possible user codes. One guess is tried against all pending devices
/// at once, so failures are counted per caller.
const GUESSES: AttemptLimit = AttemptLimit { failures: 10, within: Duration::from_mins(10) };

pub struct Device {
    id: String,
    pub app: Arc<App>,
    pub access: Access,
    verdict: Option<Verdict>,
}

impl Device {
    pub fn is_waiting(&self) -> bool {
        self.verdict.is_none()
    }

    /// Returns the decision on this device, if `session` made it.
    pub fn decision_of(&self, session: &Session) -> Option<Decision> {
        let verdict = self.verdict.as_ref().filter(|verdict| verdict.session_id == session.id)?;
        Some(if verdict.approval.is_some() { Decision::Approve } else { Decision::Deny })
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

impl Engine {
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
        if let Err(retry_at) =
            self.record_failed_attempt(&transaction, &guesser, &GUESSES, None).await?
        {
            return Ok(Err(LookupRefusal::TooManyGuesses { retry_at }));
        }
        let found = device_request::Entity::find().filter(which).one(&transaction).await?;
        let Some(row) = found else {
            transaction.commit().await?;
            return Ok(Err(LookupRefusal::Unknown));
        };
        transaction.rollback().await?;
        if row.expires_at <= self.now() {
            return Ok(Err(LookupRefusal::Expired));
        }

        let access: Access = serde_json::from_str(&row.access)?;
        let app = self.app(access.api, &row.app_id).await?;
        let verdict = row.decision.as_deref().map(serde_json::from_str).transpose()?;
        Ok(app.map(|app| Device { id: row.id, app, access, verdict }).ok_or(LookupRefusal::Unknown))
    }

    /// Approves or denies a device. An approval also records consent. Returns `false` if someone
    /// else decided first.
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
            Decision::Approve => {
                match self.admit_session(&transaction, &device.app, session, caller).await? {
                    Ok(authenticated) => Some(authenticated),
                    Err(refusal) => return Ok(Err(refusal)),
                }
            }
        };
        self.commit_verdict(transaction, device, &session.id, &session.user_id, approver, caller)
            .await
            .map(Ok)
    }

    /// Approves a device, for APIs that do so as the last step of a sign-in.
    pub async fn approve_device(
        &self,
        device: &Device,
        owner: &AccountOwner,
        caller: &Caller,
    ) -> Outcome<bool, AccessDenial> {
        let (transaction, user_id) = (self.database.write().await?, &owner.user().id);
        owner.require_account(&transaction).await?;
        match self
            .admit_returning(&transaction, &device.app, user_id, &owner.authentication, caller)
            .await?
        {
            Ok(approver) => self
                .commit_verdict(
                    transaction,
                    device,
                    &owner.session_or_grant_id,
                    user_id,
                    Some(approver),
                    caller,
                )
                .await
                .map(Ok),
            Err(refusal) => Ok(Err(refusal)),
        }
    }

    async fn commit_verdict(
        &self,
        transaction: Transaction,
        device: &Device,
        session_id: &str,
        user_id: &str,
        approver: Option<Authenticated<'_>>,
        caller: &Caller,
    ) -> Result<bool, InternalError> {
        if let Some(user) = &approver {
            self.remember_consent(&transaction, user, &device.access).await?;
        }
        let event = if approver.is_some() { "device_approved" } else { "device_denied" };
        let approval = approver.map(|user| (user.user().id.clone(), user.authentication().clone()));
        let verdict = Verdict { session_id: session_id.to_owned(), approval };
        let decided = device_request::Entity::update_many()
            .col_expr(device_request::Column::Decision, serde_json::to_string(&verdict)?.into())
            .col_expr(device_request::Column::UserId, user_id.into())
            .filter(device_request::Column::Id.eq(&device.id))
            .filter(device_request::Column::Decision.is_null())
            .filter(device_request::Column::ExpiresAt.gt(self.now()))
            .exec(&transaction)
            .await?;
        if decided.rows_affected == 0 {
            return Ok(false);
        }
        self.audit(&transaction, caller, Event::new(event, &device.app.id).user(user_id)).await?;
        transaction.commit().await?;
        Ok(true)
    }
}
