//! Which first factors an app accepts.

use postern_models::Method;

use super::AccessDenial;
use crate::{
    Engine,
    apps::{Api, App},
    tokens::Authentication,
};

impl Engine {
    /// Checks that the app lists the first factor. For a provider's own domains, that provider is
    /// the only accepted first factor, in every app.
    pub(super) fn check_method(
        &self,
        app: &App,
        api: Api,
        authentication: &Authentication,
    ) -> Result<(), AccessDenial> {
        let is_listed = match (&authentication.provider, authentication.methods.first()) {
            (Some(id), _) => {
                app.providers.contains(id)
                    || (app.is_account() && self.has_authority_over(id, authentication))
            }
            (None, Some(Method::Invite)) => api == Api::Keymaster,
            (None, method) => method.is_some_and(|method| app.takes(*method, api)),
        };
        (self.check_sso(app, authentication.address.canonical(), authentication)? || is_listed)
            .then_some(())
            .ok_or(AccessDenial::OtherMethod)
    }

    /// Enforces SSO: if the email domain has a provider, the authentication must come from it.
    /// Returns whether the authentication is accepted even if the app does not list its method.
    pub(super) fn check_sso(
        &self,
        app: &App,
        email: &str,
        authentication: &Authentication,
    ) -> Result<bool, AccessDenial> {
        if self.is_operator_fallback(app, email, authentication) {
            return Ok(true);
        }
        match self.forced_provider(email) {
            Some(forced) if authentication.provider.as_ref() != Some(&forced.id) => {
                Err(AccessDenial::SsoRequired)
            }
            forced => Ok(forced.is_some()),
        }
    }

    /// Whether this is an operator signing in to the account app. There a mailed code always works,
    /// so that no setting or provider outage can lock operators out.
    pub fn is_operator_at(&self, app: &App, email: &str) -> bool {
        app.is_account() && self.is_operator(email)
    }

    pub(super) fn is_operator_fallback(
        &self,
        app: &App,
        email: &str,
        authentication: &Authentication,
    ) -> bool {
        authentication.methods.first() == Some(&Method::EmailCode)
            && self.is_operator_at(app, email)
    }

    pub fn has_operators_at(&self, app: &App) -> bool {
        self.operators.iter().any(|email| self.is_operator_at(app, email))
    }

    /// Whether the authentication comes from a tenant's identity provider, for an email address
    /// that the provider has no authority over.
    pub(crate) fn is_from_untrusted_idp(&self, authentication: &Authentication) -> bool {
        let provider = authentication
            .provider
            .as_ref()
            .and_then(|id| self.cached_catalog().providers.find(id));
        self.is_shared()
            && provider.is_some_and(|provider| {
                provider.is_tenants
                    && !self.is_authoritative(&provider, authentication.address.canonical())
            })
    }

    fn has_authority_over(&self, provider_id: &str, authentication: &Authentication) -> bool {
        self.cached_catalog().providers.find(provider_id).is_some_and(|provider| {
            self.is_authoritative(&provider, authentication.address.canonical())
        })
    }
}
