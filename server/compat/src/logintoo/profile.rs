//! How this API differs from standard OAuth.

use postern_engine::records::apps::{AccessTokenFormat, Api, ProtocolProfile, RefreshTokenFormat};

pub const API: Api = &ProtocolProfile {
    name: "logintoo",
    skips_client_authentication: true,
    ignores_client_id_case: true,
    subject_is_folded_email: true,
    access_token_format: AccessTokenFormat::SelfContained,
    refresh_token_format: RefreshTokenFormat::Jwt,
    requires_rs256: true,
    keeps_grant_on_code_reuse: true,
    ..ProtocolProfile::STANDARD
};
