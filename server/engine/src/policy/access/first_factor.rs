//! Which first factors count at which app.

use postern_models::Method;

use super::{AccessPolicy, decide::Trigger, denial::AccessDenial};
use crate::records::{
    apps::{Api, App},
    authentication::Authentication,
    providers::ProviderOwner,
};

#[derive(Default)]
pub(super) struct FirstFactorFacts {
    /// The id of the provider that the user's domain must sign in through.
    pub(super) forced_provider: Option<String>,
    /// An operator has entered a mailed code at the account app.
    pub(super) is_operator_fallback: bool,
    /// The provider that was used is responsible for the user's domain.
    pub(super) is_provider_authoritative: bool,
    /// A tenant's provider has asserted an email address outside that tenant's domains.
    pub(super) is_from_untrusted_idp: bool,
}

impl FirstFactorFacts {
    /// A method counts where the app lists it. For its own domains, a provider is the only method
    /// that counts, and it counts at every app.
    pub(super) fn check(
        &self,
        trigger: Trigger,
        app: &App,
        api: Api,
        authentication: &Authentication,
    ) -> Result<(), AccessDenial> {
        let provider = authentication.provider.as_deref();
        match self.forced_provider.as_deref() {
            _ if self.is_operator_fallback => return Ok(()),
            Some(forced) if provider == Some(forced) => return Ok(()),
            Some(_) => return Err(AccessDenial::SsoRequired),
            None => {}
        }
        // A grant outlives a change of the app's methods. But an organization's provider may have
        // counted only for a domain whose approval has been withdrawn since.
        if trigger == Trigger::Grant
            && !provider.is_some_and(ProviderOwner::belongs_to_organization)
        {
            return Ok(());
        }
        let is_listed = match (provider, authentication.methods.first()) {
            (Some(id), _) => {
                app.providers.iter().any(|listed| listed == id)
                    || (app.is_account() && self.is_provider_authoritative)
            }
            (None, Some(Method::Invite)) => api.signs_in_with_invite,
            (None, method) => method.is_some_and(|method| app.takes(*method, api)),
        };
        if is_listed { Ok(()) } else { Err(AccessDenial::OtherMethod) }
    }
}

impl AccessPolicy {
    pub(super) fn first_factor_facts(
        &self,
        app: &App,
        email: &str,
        authentication: &Authentication,
    ) -> FirstFactorFacts {
        let provider = authentication.provider.as_deref();
        FirstFactorFacts {
            forced_provider: self
                .providers
                .forced_provider(email)
                .map(|provider| provider.id.clone()),
            is_operator_fallback: authentication.methods.first() == Some(&Method::EmailCode)
                && self.is_operator_at(app, email),
            is_provider_authoritative: provider
                .is_some_and(|id| self.providers.has_authority_over(id, authentication)),
            is_from_untrusted_idp: self.providers.is_from_untrusted_idp(authentication),
        }
    }

    /// A mailed code always works for an operator at the account app, so that no setting and no
    /// outage of a provider locks the operators out.
    pub fn is_operator_at(&self, app: &App, email: &str) -> bool {
        app.is_account() && self.directory.is_operator(email)
    }

    pub fn has_operators_at(&self, app: &App) -> bool {
        self.directory.operators.iter().any(|email| self.is_operator_at(app, email))
    }
}
