//! Exports all that is stored about a user.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder};
use serde_json::{Value, json};

use super::Account;
use crate::{
    base::{
        caller::Caller,
        clock::Timestamp,
        error::InternalError,
        events::EventType,
        storage::entities::{audit_event, consent, enrollment, grant, user},
    },
    flows::owner::RecentOwner,
    records::{
        authentication::Authentication, factors::factors_of, grants::GrantData,
        identities::identities_of,
    },
};

impl Account {
    /// Exports everything stored about a user, except the hashes of secrets. Times are Unix
    /// seconds.
    pub async fn export_account(
        &self,
        RecentOwner(owner): RecentOwner<'_>,
        caller: &Caller,
    ) -> Result<Value, InternalError> {
        let (reader, user) = (self.database.reader(), &owner.user);
        let last_seen =
            user::Entity::find_by_id(&user.id).one(reader).await?.and_then(|row| row.last_seen);
        let enrollments = enrollment::Entity::find()
            .filter(enrollment::Column::UserId.eq(&user.id))
            .all(reader)
            .await?;
        let consents = consent::Entity::find()
            .filter(consent::Column::UserId.eq(&user.id))
            .all(reader)
            .await?;
        let grants =
            grant::Entity::find().filter(grant::Column::UserId.eq(&user.id)).all(reader).await?;
        // Match by user id only. Events that have only the email address may be about a stranger or
        // a previous owner of it.
        let about_user = audit_event::Column::UserId.eq(&user.id);
        let events = audit_event::Entity::find()
            .filter(about_user)
            .order_by_asc(audit_event::Column::Id)
            .all(reader)
            .await?;

        self.events.emit_alone(caller, owner.event(EventType::AccountExported)).await?;
        Ok(json!({
            "id": user.id,
            "email": user.email,
            "name": user.name,
            "created_at": user.created_at.seconds(),
            "updated_at": user.updated_at.seconds(),
            "enrollments": list(enrollments, |row| Ok(json!({
                "app": row.app_id, "status": row.status,
                "roles": serde_json::from_str::<Value>(&row.roles)?,
                "plan": row.plan, "created_at": row.created_at.seconds(),
            })))?,
            "consents": list(consents, |row| Ok(json!({
                "app": row.app_id, "scopes": serde_json::from_str::<Value>(&row.scopes)?, "given_at": row.given_at.seconds(),
            })))?,
            "browsers": list(self.sessions.sessions_of(reader, &user.id).await?, |row| Ok(json!({
                "signed_in_at": serde_json::from_str::<Authentication>(&row.authentication)?.at.seconds(),
                "user_agent": row.user_agent, "ip_address": row.ip_address,
            })))?,
            "two_step": user.is_two_step,
            "factors": list(factors_of(reader, &user.id, None).await?, |row| Ok(json!({
                "kind": row.kind,
                "name": row.name,
                "created_at": row.created_at.seconds(),
                "used_at": row.used_at.map(Timestamp::seconds),
            })))?,
            "providers": list(identities_of(reader, &user.id).await?, |row| Ok(json!({
                "provider": row.provider_id,
                "subject": row.subject,
                "label": row.label,
                "created_at": row.created_at.seconds(),
            })))?,
            "trusted_devices": list(self.trusted_devices.devices_of(reader, &user.id).await?, |row| Ok(json!({
                "skips_second_factor": row.skips_factor,
                "used_at": row.used_at.seconds(),
                "user_agent": row.user_agent,
                "ip_address": row.ip_address,
            })))?,
            "last_seen": last_seen.as_deref().map(serde_json::from_str::<Value>).transpose()?,
            "grants": list(grants, |row| Ok(json!({
                "app": row.app_id, "scopes": serde_json::from_str::<GrantData>(&row.terms)?.access.scopes,
                "created_at": row.created_at.seconds(), "expires_at": row.expires_at.seconds(),
            })))?,
            "events": list(events, |row| Ok(json!({
                "at": row.at.seconds(), "event": row.event, "app": row.app_id,
                "user_agent": row.user_agent, "ip_address": row.ip_address,
            })))?,
        }))
    }
}

fn list<Row>(
    rows: Vec<Row>,
    describe: impl Fn(Row) -> Result<Value, InternalError>,
) -> Result<Value, InternalError> {
    rows.into_iter().map(describe).collect()
}
