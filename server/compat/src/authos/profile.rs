//! How this API differs from standard OAuth, and its rate limits.

use std::time::Duration;

use postern_engine::{
    base::limits::Limit,
    records::apps::{Api, ProtocolProfile, RefreshTokenFormat},
};

pub(super) const HANDOVER_PATH: &str = "/authos/handover";

pub const API: Api = &ProtocolProfile {
    name: "authos",
    refuses_suspended_organization_early: true,
    serves_account_app: true,
    handover_path: Some(HANDOVER_PATH),
    has_uuid_link_tokens: true,
    trusts_api_callers_devices: true,
    mfa_lifetime: Duration::from_mins(10),
    device_code_lifetime: Duration::from_mins(15),
    refresh_token_format: RefreshTokenFormat::Uuid,
    access_token_lifetime: Duration::from_hours(24),
    refresh_token_lifetime: Duration::from_hours(30 * 24),
    rate_limits: &[AUTH, DEVICE],
    ..crate::direct::PROFILE
};

pub(super) const AUTH: Limit = Limit::new("authos_auth", 100, 15);
pub(super) const DEVICE: Limit = Limit::new("authos_device", 20, 1);
