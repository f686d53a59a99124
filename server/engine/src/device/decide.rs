//! The user's side of the device flow.

use std::{sync::Arc, time::Duration};

use postern_models::{UserCode, oidc::Decision};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::Verdict;
use crate::{
    Caller, Engine, Outcome, ambient::Timestamp, apps::App, attempts::Allowance, audit::Event,
    login::GateRefusal, sessions::Session, storage::entities::device_request, tokens::Access,
};

/// Against 20^8 codes. A guess is at all waiting devices at once, so it is the guesser who is counted.
const GUESSES: Allowance = Allowance { failures: 10, within: Duration::from_mins(10) };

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

    /// What this session decided, if it was the one that did.
    pub fn decision_of(&self, session: &Session) -> Option<Decision> {
        let verdict = self.verdict.as_ref().filter(|verdict| verdict.session_id == session.id)?;
        Some(if verdict.approval.is_some() { Decision::Approve } else { Decision::Deny })
    }
}

pub enum LookupRefusal {
    /// Wrong or used.
    Unknown,
    Expired,
    TooManyGuesses {
        retry_at: Timestamp,
    },
}

impl Engine {
    pub async fn device_showing(
        &self,
        code: &UserCode,
        caller: &Caller,
    ) -> Outcome<Device, LookupRefusal> {
        let guesser = caller.attempt_key("user code");
        let transaction = self.database.write().await?;
        if let Err(retry_at) = self.charge_attempt(&transaction, &guesser, &GUESSES, None).await? {
            return Ok(Err(LookupRefusal::TooManyGuesses { retry_at }));
        }
        let found = device_request::Entity::find()
            .filter(device_request::Column::UserCodeHash.eq(self.user_code_hash(code)))
            .one(&transaction)
            .await?;
        let Some(row) = found else {
            transaction.commit().await?;
            return Ok(Err(LookupRefusal::Unknown));
        };
        transaction.rollback().await?;
        if row.expires_at <= self.now() {
            return Ok(Err(LookupRefusal::Expired));
        }

        let access: Access = serde_json::from_str(&row.access)?;
        let app = self.app(access.door, &row.app_id).await?;
        let verdict = row.decision.as_deref().map(serde_json::from_str).transpose()?;
        Ok(app.map(|app| Device { id: row.id, app, access, verdict }).ok_or(LookupRefusal::Unknown))
    }

    /// Returns false if someone else decided first. An approval is a consent, too.
    pub async fn decide_on_device(
        &self,
        device: &Device,
        session: &Session,
        decision: Decision,
        caller: &Caller,
    ) -> Outcome<bool, GateRefusal> {
        let transaction = self.database.write().await?;
        let (approval, event) = match decision {
            Decision::Deny => (None, "device_denied"),
            Decision::Approve => {
                let user =
                    match self.admit_session(&transaction, &device.app, session, caller).await? {
                        Ok(authenticated) => authenticated,
                        Err(refusal) => return Ok(Err(refusal)),
                    };
                self.remember_consent(&transaction, &user, &device.access).await?;
                (Some((user.user().id.clone(), user.proof().clone())), "device_approved")
            }
        };
        let verdict = Verdict { session_id: session.id.clone(), approval };
        let decided = device_request::Entity::update_many()
            .col_expr(device_request::Column::Decision, serde_json::to_string(&verdict)?.into())
            .col_expr(device_request::Column::UserId, session.user_id.as_str().into())
            .filter(device_request::Column::Id.eq(&device.id))
            .filter(device_request::Column::Decision.is_null())
            .filter(device_request::Column::ExpiresAt.gt(self.now()))
            .exec(&transaction)
            .await?;
        if decided.rows_affected == 0 {
            return Ok(Ok(false));
        }
        self.audit(&transaction, caller, Event::new(event, &device.app.id).user(&session.user_id))
            .await?;
        transaction.commit().await?;
        Ok(Ok(true))
    }
}
