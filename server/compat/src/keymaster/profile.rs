//! How this API differs from standard OAuth, and its rate limits.

use std::time::Duration;

use postern_engine::{
    base::limits::Limit,
    records::apps::{Api, ProtocolProfile, RefreshTokenFormat},
};

pub(super) const HANDOVER_PATH: &str = "/keymaster/handover";
pub(super) const KEYMASTER_LOGIN_PATH: &str = "/keymaster/login";

pub const API: Api = &ProtocolProfile {
    name: "keymaster",
    ignores_client_id_case: true,
    refuses_suspended_organization_early: true,
    allows_unverified_email: true,
    signs_in_with_invite: true,
    handover_path: Some(HANDOVER_PATH),
    login_path: Some(KEYMASTER_LOGIN_PATH),
    mfa_lifetime: Duration::from_mins(5),
    refresh_token_format: RefreshTokenFormat::Hex(32, 32),
    access_token_lifetime: Duration::from_mins(15),
    refresh_token_lifetime: Duration::from_hours(30 * 24),
    revokes_all_grants_on_token_reuse: true,
    rate_limits: &[LOGIN_PER_EMAIL, LOGIN, SIGNUP, SERVICE_TOKEN],
    ..crate::direct::PROFILE
};

pub(super) const LOGIN_PER_EMAIL: Limit = Limit::new("keymaster_login_per_email", 5, 15);
pub(super) const LOGIN: Limit = Limit::new("keymaster_login", 20, 15);
pub(super) const SIGNUP: Limit = Limit::new("keymaster_signup", 20, 15);
pub(super) const SERVICE_TOKEN: Limit = Limit::new("keymaster_service_token", 10, 15);
