//! The CAPTCHA rule. Each flow that mails an email address that a caller typed asks for a
//! [`CaptchaChecked`], so an adapter cannot leave the check out.

use std::sync::Arc;

use crate::{
    base::{caller::Caller, error::InternalError, turnstile::Turnstile},
    records::apps::Api,
};

/// Shows that a request has passed the CAPTCHA, or needs none.
pub struct CaptchaChecked(());

impl CaptchaChecked {
    /// For a user who has already given a first factor.
    pub(crate) const AFTER_FIRST_FACTOR: Self = Self(());

    /// For an API whose contract has no field for a token. Its profile must say so.
    pub fn exempt(api: Api) -> Result<Self, InternalError> {
        match api.skips_captcha {
            true => Ok(Self(())),
            false => Err(InternalError::Unexpected(format!("{} needs a CAPTCHA check", api.name))),
        }
    }
}

/// Checks CAPTCHA tokens.
pub struct Captcha {
    pub(crate) turnstile: Option<Arc<Turnstile>>,
}

impl Captcha {
    pub fn turnstile_site_key(&self) -> Option<&str> {
        self.turnstile.as_deref().map(Turnstile::site_key)
    }

    /// Returns `None` if Turnstile refuses the token. Without Turnstile, every request passes.
    ///
    /// A token is single-use, but is accepted again with the same `submission`, a value that
    /// repeats only when the same form is submitted twice.
    pub async fn verify(
        &self,
        token: Option<&str>,
        submission: Option<&str>,
        caller: &Caller,
    ) -> Result<Option<CaptchaChecked>, InternalError> {
        let passed = match &self.turnstile {
            Some(turnstile) => turnstile.accepts(token, submission, caller).await?,
            None => true,
        };
        Ok(passed.then_some(CaptchaChecked(())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::apps::{OIDC, ProtocolProfile};

    #[test]
    fn only_a_profile_that_says_so_is_exempt() {
        const EXEMPT: Api = &ProtocolProfile { skips_captcha: true, ..ProtocolProfile::STANDARD };
        assert!(CaptchaChecked::exempt(EXEMPT).is_ok());
        assert!(CaptchaChecked::exempt(OIDC).is_err());
    }
}
