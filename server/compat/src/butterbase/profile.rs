//! How this API differs from standard OAuth, and its rate limits.

use std::time::Duration;

use postern_engine::{
    base::limits::Limit,
    records::apps::{Api, ProtocolProfile, RefreshTokenFormat},
};

pub(super) const HANDOVER_PATH: &str = "/handover";

pub const API: Api = &ProtocolProfile {
    name: "butterbase",
    allows_unverified_email: true,
    treats_code_as_magic_link: true,
    handover_path: Some(HANDOVER_PATH),
    confirms_with_code: true,
    email_code_lifetime: Duration::from_mins(15),
    refresh_token_format: RefreshTokenFormat::Base64Url(12, 20),
    rate_limits: &[
        SIGNUP,
        LOGIN,
        MAGIC_LINK,
        MAGIC_LINK_VERIFY,
        REFRESH,
        VERIFY_EMAIL,
        FORGOT_PASSWORD,
        RESET_PASSWORD,
    ],
    ..crate::direct::PROFILE
};

pub(super) const SIGNUP: Limit = Limit::new("butterbase_signup", 5, 15);
pub(super) const LOGIN: Limit = Limit::new("butterbase_login", 10, 15);
pub(super) const MAGIC_LINK: Limit = Limit::new("butterbase_magic_link", 5, 15);
pub(super) const MAGIC_LINK_VERIFY: Limit = Limit::new("butterbase_magic_link_verify", 10, 15);
pub(super) const REFRESH: Limit = Limit::new("butterbase_refresh", 20, 15);
pub(super) const VERIFY_EMAIL: Limit = Limit::new("butterbase_verify_email", 10, 15);
pub(super) const FORGOT_PASSWORD: Limit = Limit::new("butterbase_forgot_password", 3, 15);
pub(super) const RESET_PASSWORD: Limit = Limit::new("butterbase_reset_password", 5, 15);
