//! An app's token and code settings, with each API's defaults filled in.

use std::time::Duration;

use super::{
    App,
    profile::{Api, RefreshTokenFormat},
};
use crate::base::signing_key::Algorithm;

impl App {
    pub fn access_lifetime_at(&self, api: Api) -> Duration {
        self.access_token_lifetime.unwrap_or(api.access_token_lifetime)
    }

    pub fn refresh_lifetime_at(&self, api: Api) -> Duration {
        self.refresh_token_lifetime.unwrap_or(api.refresh_token_lifetime)
    }

    pub(crate) fn extends_refresh_at(&self, api: Api) -> bool {
        self.extend_refresh_token.unwrap_or(api.extends_refresh_token)
    }

    pub(crate) fn code_lifetime_at(&self, api: Api) -> Duration {
        self.code_lifetime.unwrap_or(api.email_code_lifetime)
    }

    pub(crate) fn algorithm_at(&self, api: Api) -> Algorithm {
        if api.requires_rs256 { Algorithm::Rs256 } else { self.signing_algorithm }
    }

    pub(crate) fn longest_signed_token(&self, api: Api) -> Duration {
        match api.refresh_token_format {
            RefreshTokenFormat::Jwt => {
                self.access_lifetime_at(api).max(self.refresh_lifetime_at(api))
            }
            _ => self.access_lifetime_at(api),
        }
    }
}
