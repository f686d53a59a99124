use postern_models::provider::ProviderKind;
use serde_json::Value;

use super::Exchange;
use crate::{
    base::clock::Timestamp,
    records::{
        apps::{CLOCK_TOLERANCE, verify_with},
        providers::MICROSOFT_CONSUMERS,
    },
};

impl Exchange<'_> {
    /// Validates an ID token and returns its claims.
    pub(super) async fn check_id_token(&self, token: &str) -> Result<Value, String> {
        let (claims, key) = match self.verify(token, false).await? {
            Some(verified) => verified,
            None => {
                self.verify(token, true).await?.ok_or("no published key verifies the ID token")?
            }
        };
        let tenant = claims["tid"].as_str().unwrap_or_default();
        let is_issuer = |template: &str| claims["iss"] == template.replace("{tenantid}", tenant);
        if !self.endpoints.issuers.iter().any(|issuer| is_issuer(issuer)) {
            return Err(format!("the ID token's issuer is {}", claims["iss"]));
        }
        if self.kind == ProviderKind::Microsoft && !key["issuer"].as_str().is_none_or(is_issuer) {
            return Err("the ID token was signed with another tenant's key".into());
        }
        let (audience, ours) = (&claims["aud"], self.client.id.as_str());
        let is_for_us = *audience == ours
            || audience.as_array().is_some_and(|all| all.iter().any(|one| *one == ours));
        if !is_for_us || claims["azp"].as_str().is_some_and(|party| party != ours) {
            return Err(format!("the ID token's audience is {audience}"));
        }
        if self.preset.returns_nonce && claims["nonce"] != self.nonce {
            return Err("the ID token has another nonce".into());
        }
        self.check_times(&claims)?;
        self.check_directory(&claims, tenant).map(|()| claims)
    }

    /// Returns the claims and the key that verified them, or `None` if no published key does.
    async fn verify(
        &self,
        token: &str,
        is_suspect: bool,
    ) -> Result<Option<(Value, Value)>, String> {
        let parse = |body: &[u8]| match serde_json::from_slice::<Value>(body)
            .unwrap_or_default()
            .get_mut("keys")
            .map(Value::take)
        {
            Some(Value::Array(keys)) => Ok(keys),
            _ => Err("it is no key set".to_owned()),
        };
        let keys = self
            .line
            .document(self.endpoints.jwks.as_deref().unwrap_or_default(), is_suspect, parse)
            .await?;
        // Parse the keys one by one, so that a key of an unknown type does not invalidate the
        // others.
        let verifies = |key: Value| {
            Some((verify_with(&serde_json::from_value(key.clone()).ok()?, token)?, key))
        };
        Ok(keys.into_iter().filter(|key| key["use"] != "enc").find_map(verifies))
    }

    fn check_times(&self, claims: &Value) -> Result<(), String> {
        let time = |claim: &str| {
            claims[claim].as_f64().map(|seconds| Timestamp::from_seconds(seconds as i64))
        };
        let late = self.now.since(time("exp").ok_or("the ID token has no exp")?);
        let early =
            time("iat").max(time("nbf")).map(|start| start.since(self.now)).unwrap_or_default();
        match (late > CLOCK_TOLERANCE, early > CLOCK_TOLERANCE) {
            (true, _) => Err(format!("the ID token expired {} s ago", late.as_secs())),
            (_, true) => Err(format!("the ID token is dated {} s ahead", early.as_secs())),
            _ => Ok(()),
        }
    }

    fn check_directory(&self, claims: &Value, tenant: &str) -> Result<(), String> {
        let is_allowed = match (self.kind, self.client.variant.as_deref()) {
            (ProviderKind::Google, Some(domain)) => claims["hd"] == domain,
            (ProviderKind::Microsoft, _) if tenant.is_empty() => false,
            (ProviderKind::Microsoft, Some("organizations")) => tenant != MICROSOFT_CONSUMERS,
            (ProviderKind::Microsoft, Some("consumers")) => tenant == MICROSOFT_CONSUMERS,
            (ProviderKind::Microsoft, Some(only)) => only == "common" || only == tenant,
            _ => true,
        };
        is_allowed.then_some(()).ok_or_else(|| {
            "the user is outside the tenant or the hosted domain of the settings".into()
        })
    }
}
