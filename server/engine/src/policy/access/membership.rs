//! Sign-ins that act for an organization.

use std::fmt::Debug;

use sea_orm::{ConnectionTrait, EntityTrait};
use serde::{Deserialize, Serialize};

use super::{AccessPolicy, denial::AccessDenial};
use crate::{
    base::{error::InternalError, storage::entities::organization},
    records::members::MemberRole,
};

impl AccessPolicy {
    /// Finds the organization that the user acts for: the one asked for, or else, in a sign-in for
    /// admins, their first.
    pub(super) async fn membership_facts(
        &self,
        connection: &impl ConnectionTrait,
        email: &str,
        asked: Option<&str>,
        open_to: OpenTo,
    ) -> Result<Membership, InternalError> {
        let is_for_admins = open_to == OpenTo::Admins;
        let is_operator = self.directory.is_operator(email);
        if asked.is_none() && (!is_for_admins || is_operator) {
            return Ok(Membership::NotNeeded);
        }
        let least = if is_for_admins { MemberRole::Admin } else { MemberRole::Member };
        let roles = self.members.memberships(connection, email).await?;
        let mut own = roles.into_iter().filter(|(_, role)| *role >= least).map(|(slug, _)| slug);
        let slug = match asked {
            Some(asked) if is_operator => Some(asked.to_owned()),
            _ => own.find(|slug| asked.is_none_or(|asked| asked == slug)),
        };
        let Some(slug) = slug else { return Ok(Membership::Missing) };
        let row = organization::Entity::find_by_id(slug).one(connection).await?;
        Ok(match row.filter(|row| row.enabled) {
            None => Membership::Missing,
            Some(row) if row.suspended => Membership::Suspended,
            Some(row) => Membership::Active(row.id),
        })
    }
}

/// Who may sign in, in addition to the app's own rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum OpenTo {
    Anyone,
    ExistingAccounts,
    /// Operators, and the admins and owners of organizations.
    Admins,
}

pub(super) enum Membership {
    NotNeeded,
    /// With the organization's slug.
    Active(String),
    Suspended,
    Missing,
}

impl Membership {
    /// Returns the slug of the organization that the user acts for.
    pub(super) fn check(&self) -> Result<Option<String>, AccessDenial> {
        match self {
            Self::NotNeeded => Ok(None),
            Self::Active(slug) => Ok(Some(slug.clone())),
            Self::Suspended => Err(AccessDenial::OrganizationSuspended),
            Self::Missing => Err(AccessDenial::NotMember),
        }
    }
}
