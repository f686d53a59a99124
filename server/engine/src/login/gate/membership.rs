//! Sign-ins that act for an organization.

use postern_models::admin::MemberRole;
use sea_orm::{ConnectionTrait, EntityTrait};

use super::AccessDenial;
use crate::{Engine, Outcome, storage::entities::organization, tokens::OpenTo};

impl Engine {
    /// Returns the organization that the user acts for: the requested one or, for an admin who
    /// named none, their first.
    pub(in crate::login) async fn acting_for(
        &self,
        connection: &impl ConnectionTrait,
        email: &str,
        asked: Option<&str>,
        open_to: OpenTo,
    ) -> Outcome<Option<String>, AccessDenial> {
        let (is_for_admins, is_operator) = (open_to == OpenTo::Admins, self.is_operator(email));
        if asked.is_none() && (!is_for_admins || is_operator) {
            return Ok(Ok(None));
        }
        let least = if is_for_admins { MemberRole::Admin } else { MemberRole::Member };
        let mut own = self
            .memberships(connection, email)
            .await?
            .into_iter()
            .filter(|(_, role)| *role >= least)
            .map(|(slug, _)| slug);
        let slug = match asked {
            Some(asked) if is_operator => Some(asked.to_owned()),
            _ => own.find(|slug| asked.is_none_or(|asked| asked == slug)),
        };
        let Some(slug) = slug else { return Ok(Err(AccessDenial::NotMember)) };
        Ok(
            match organization::Entity::find_by_id(slug)
                .one(connection)
                .await?
                .filter(|row| row.enabled)
            {
                None => Err(AccessDenial::NotMember),
                Some(row) if row.suspended => Err(AccessDenial::OrganizationSuspended),
                Some(row) => Ok(Some(row.id)),
            },
        )
    }
}
