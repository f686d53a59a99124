//! Looks up identity providers.

use std::sync::Arc;

use super::Catalog;
use crate::{
    base::{directory::Directory, email::domain_of, error::InternalError},
    records::{
        apps::App,
        authentication::Authentication,
        providers::{Provider, ProviderOwner},
    },
};

/// Finds providers by id, by app and by email domain.
pub struct Providers {
    pub(crate) directory: Arc<Directory>,
    pub(crate) catalog: Arc<Catalog>,
}

impl Providers {
    /// Whether the provider has authority over this email address: it is in one of the provider's
    /// domains. A tenant's provider never has authority over an operator's address.
    pub(crate) fn is_authoritative(&self, provider: &Provider, email: &str) -> bool {
        provider
            .domains
            .iter()
            .chain(&provider.approved_domains)
            .any(|domain| domain == domain_of(email))
            && !(provider.is_tenants && self.directory.is_operator_inbox(email))
    }

    /// Finds the provider that `app` offers under this name, or else one of that name that has
    /// domains.
    pub fn provider_named(&self, app: &App, name: &str) -> Option<Arc<Provider>> {
        let offered = self
            .providers_of(app)
            .into_iter()
            .find(|provider| provider.listed_as().eq_ignore_ascii_case(name));
        offered.or_else(|| {
            self.catalog
                .cached()
                .providers
                .find(name)
                .filter(|provider| !provider.domains.is_empty())
        })
    }

    pub async fn find(&self, id: &str) -> Result<Option<Arc<Provider>>, InternalError> {
        Ok(self.catalog.current().await?.providers.find(id))
    }

    /// Returns the providers that `app` lists, in its order.
    pub fn providers_of(&self, app: &App) -> Vec<Arc<Provider>> {
        let catalog = self.catalog.cached();
        app.providers.iter().filter_map(|id| catalog.providers.find(id)).collect()
    }

    /// Returns the provider through which this email address must sign in. The operator's providers
    /// take precedence.
    pub fn forced_provider(&self, email: &str) -> Option<Arc<Provider>> {
        let forces = |provider: &&Arc<Provider>| {
            provider.domains.iter().any(|domain| domain == domain_of(email))
                && self.is_authoritative(provider, email)
        };
        self.catalog
            .cached()
            .providers
            .all()
            .filter(forces)
            .min_by_key(|provider| {
                (ProviderOwner::belongs_to_organization(&provider.id), &provider.id)
            })
            .cloned()
    }

    pub fn forces_sso(&self) -> bool {
        self.catalog.cached().providers.all().any(|provider| !provider.domains.is_empty())
    }

    /// Whether the authentication comes from a tenant's identity provider, for an email address
    /// that the provider has no authority over.
    pub(crate) fn is_from_untrusted_idp(&self, authentication: &Authentication) -> bool {
        let provider = authentication
            .provider
            .as_ref()
            .and_then(|id| self.catalog.cached().providers.find(id));
        self.directory.is_default()
            && provider.is_some_and(|provider| {
                provider.is_tenants
                    && !self.is_authoritative(&provider, authentication.address.canonical())
            })
    }

    pub(crate) fn has_authority_over(
        &self,
        provider_id: &str,
        authentication: &Authentication,
    ) -> bool {
        self.catalog.cached().providers.find(provider_id).is_some_and(|provider| {
            self.is_authoritative(&provider, authentication.address.canonical())
        })
    }
}
