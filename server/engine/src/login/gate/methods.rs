//! Which first proofs count where.

use postern_models::Method;

use super::GateRefusal;
use crate::{
    Engine,
    apps::{App, Door},
    tokens::Proof,
};

impl Engine {
    /// A first proof counts where it is listed. For a provider's own domains it alone counts, everywhere.
    pub(super) fn check_method(
        &self,
        app: &App,
        door: Door,
        proof: &Proof,
    ) -> Result<(), GateRefusal> {
        let is_listed = match (&proof.provider, proof.methods.first()) {
            (Some(id), _) => {
                app.providers.contains(id) || (app.is_account() && self.speaks_for(id, proof))
            }
            (None, Some(Method::Invite)) => door == Door::Keymaster,
            (None, method) => method.is_some_and(|method| app.takes(*method, door)),
        };
        (self.check_sso(app, proof.address.canonical(), proof)? || is_listed)
            .then_some(())
            .ok_or(GateRefusal::OtherMethod)
    }

    /// Whether the proof counts without being listed. If the domain has a provider, it must be from that.
    pub(super) fn check_sso(
        &self,
        app: &App,
        email: &str,
        proof: &Proof,
    ) -> Result<bool, GateRefusal> {
        if self.is_operators_way_in(app, email, proof) {
            return Ok(true);
        }
        match self.forced_provider(email) {
            Some(forced) if proof.provider.as_ref() != Some(&forced.id) => {
                Err(GateRefusal::SsoRequired)
            }
            forced => Ok(forced.is_some()),
        }
    }

    /// Here a mailed code always works, so that no setting and no outage of a provider locks the operators out.
    pub fn is_operator_at(&self, app: &App, email: &str) -> bool {
        app.is_account() && self.is_operator(email)
    }

    pub(super) fn is_operators_way_in(&self, app: &App, email: &str, proof: &Proof) -> bool {
        proof.methods.first() == Some(&Method::EmailCode) && self.is_operator_at(app, email)
    }

    pub fn has_operators_at(&self, app: &App) -> bool {
        self.operators.iter().any(|email| self.is_operator_at(app, email))
    }

    /// Whether the proof is from a tenant's provider, for an address that is none of its business.
    pub(crate) fn is_tenants_word(&self, proof: &Proof) -> bool {
        let provider =
            proof.provider.as_ref().and_then(|id| self.catalog_in_hand().providers.find(id));
        self.is_shared()
            && provider.is_some_and(|provider| {
                provider.is_tenants && !self.is_in_charge(&provider, proof.address.canonical())
            })
    }

    fn speaks_for(&self, provider_id: &str, proof: &Proof) -> bool {
        self.catalog_in_hand()
            .providers
            .find(provider_id)
            .is_some_and(|provider| self.is_in_charge(&provider, proof.address.canonical()))
    }
}
