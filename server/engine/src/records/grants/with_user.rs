//! Reads a grant with its user and enrollment in one statement. Every refresh and introspection
//! needs all three.

use std::collections::HashMap;

use sea_orm::{
    ColumnTrait, ConnectionTrait, DatabaseConnection, EntityTrait, QueryFilter, Related,
    RelationDef,
};

use super::access::GrantData;
use crate::{
    base::{
        clock::Timestamp,
        error::InternalError,
        ids::{AppId, GrantId},
        storage::entities::{enrollment, grant, user},
    },
    records::apps::Api,
};

#[derive(Clone)]
pub(crate) struct GrantWithUser {
    pub(crate) grant: grant::Model,
    pub(crate) grantee: Grantee,
}

#[derive(Clone)]
pub(crate) struct Grantee {
    pub(crate) account: user::Model,
    pub(crate) enrollment: Option<enrollment::Model>,
}

impl GrantWithUser {
    pub(super) async fn find(
        connection: &impl ConnectionTrait,
        id: &GrantId,
    ) -> Result<Option<Self>, InternalError> {
        Ok(Self::among(connection, vec![id.to_string()]).await?.next())
    }

    pub(crate) async fn by_id(
        reader: DatabaseConnection,
        ids: Vec<String>,
    ) -> Result<HashMap<String, Self>, InternalError> {
        Ok(Self::among(&reader, ids).await?.map(|each| (each.grant.id.to_string(), each)).collect())
    }

    async fn among(
        connection: &impl ConnectionTrait,
        ids: Vec<String>,
    ) -> Result<impl Iterator<Item = Self>, InternalError> {
        let rows = grant::Entity::find()
            .filter(grant::Column::Id.is_in(ids))
            .find_also_related(user::Entity)
            .find_also_related(enrollment::Entity)
            .all(connection)
            .await?;
        Ok(rows.into_iter().filter_map(|(grant, account, enrollment)| {
            Some(Self { grant, grantee: Grantee { account: account?, enrollment } })
        }))
    }
}

/// Returns the grant with its parsed data, if it belongs to this app and API and has not expired.
pub(crate) fn live_grant_of(
    holding: Option<GrantWithUser>,
    api: Api,
    app_id: &AppId,
    now: Timestamp,
) -> Result<Option<(GrantWithUser, GrantData)>, InternalError> {
    let is_live = |GrantWithUser { grant, .. }: &GrantWithUser| {
        grant.app_id == *app_id && now < grant.expires_at
    };
    let Some(holding) = holding.filter(is_live) else { return Ok(None) };
    let data: GrantData = serde_json::from_str(&holding.grant.terms)?;
    Ok((data.access.api == api.name).then_some((holding, data)))
}

impl Related<user::Entity> for grant::Entity {
    fn to() -> RelationDef {
        Self::belongs_to(user::Entity).from(grant::Column::UserId).to(user::Column::Id).into()
    }
}

impl Related<enrollment::Entity> for grant::Entity {
    fn to() -> RelationDef {
        Self::belongs_to(enrollment::Entity)
            .from((grant::Column::UserId, grant::Column::AppId))
            .to((enrollment::Column::UserId, enrollment::Column::AppId))
            .into()
    }
}
