//! A deny list of token ids. Signed tokens are not stored, so one that must stop working before it
//! expires is listed here.

use std::collections::HashMap;

use sea_orm::{
    ColumnTrait, ConnectionTrait, DatabaseConnection, EntityTrait, IntoActiveModel, QueryFilter,
    TryInsertResult,
};

use super::{clock::Timestamp, error::InternalError, secrets::Secret, storage::SharedReads};
use crate::base::storage::entities::spent_token;

#[derive(Clone, Copy)]
pub(crate) enum Spent {
    Assertion,
    AppToken,
    Ceremony,
    Claim,
    Form,
    SamlAssertion,
}

impl Spent {
    fn row_id(self, app_id: &str, token_id: &str) -> String {
        let kind = match self {
            Self::Assertion => "assertion",
            Self::AppToken => "app token",
            Self::Ceremony => "ceremony",
            Self::Claim => "claim",
            Self::SamlAssertion => "saml assertion",
            Self::Form => "form",
        };
        Secret::from(format!("{kind} {app_id} {token_id}")).hash()
    }
}

/// Remembers the ids of used and revoked tokens.
pub(crate) struct SpentTokens {
    pub(crate) spent_reads: SharedReads<()>,
}

impl SpentTokens {
    /// Marks a token as used. Returns false if it already was.
    pub(crate) async fn spend(
        &self,
        connection: &impl ConnectionTrait,
        kind: Spent,
        app_id: &str,
        token_id: &str,
        expires_at: Timestamp,
    ) -> Result<bool, InternalError> {
        let row = spent_token::Model { id: kind.row_id(app_id, token_id), expires_at };
        let insert = spent_token::Entity::insert(row.into_active_model()).on_conflict_do_nothing();
        Ok(matches!(insert.exec_without_returning(connection).await?, TryInsertResult::Inserted(1)))
    }

    pub(crate) async fn is_spent(
        &self,
        kind: Spent,
        app_id: &str,
        token_id: &str,
    ) -> Result<bool, InternalError> {
        Ok(self.spent_reads.find(&kind.row_id(app_id, token_id)).await?.is_some())
    }
}

pub(crate) async fn spent_among(
    reader: DatabaseConnection,
    ids: Vec<String>,
) -> Result<HashMap<String, ()>, InternalError> {
    let found = spent_token::Entity::find().filter(spent_token::Column::Id.is_in(ids));
    Ok(found.all(&reader).await?.into_iter().map(|row| (row.id, ())).collect())
}
