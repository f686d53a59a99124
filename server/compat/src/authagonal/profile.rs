//! How this API differs from standard OAuth, and its rate limits.

use std::time::Duration;

use postern_engine::{
    base::limits::Limit,
    records::apps::{Api, ProtocolProfile},
};

/// This API only signs a browser in. Its apps get their tokens through OpenID Connect.
pub const API: Api = &ProtocolProfile {
    name: "authagonal",
    signs_in_without_tokens: true,
    skips_captcha: true,
    allows_one_mfa_attempt: true,
    mfa_lifetime: Duration::from_mins(5),
    rate_limits: &[REGISTER],
    ..ProtocolProfile::STANDARD
};

pub(super) const REGISTER: Limit = Limit::new("authagonal_register", 5, 60);
