//! What each kind of provider is known to need. The settings can override all of it.

use postern_models::provider::ProviderKind;

pub(super) const FACEBOOK_VERSION: &str = "v25.0";

/// In a URL, `{variant}` stands for Microsoft's tenant or Facebook's version. A claim's name may be a
/// path with dots.
pub(super) struct Preset {
    pub(super) authorization: &'static str,
    pub(super) token: &'static str,
    pub(super) userinfo: Option<&'static str>,
    /// Added to the query of `userinfo`.
    pub(super) fields: Option<(&'static str, &'static str)>,
    pub(super) jwks: Option<&'static str>,
    pub(super) issuers: &'static [&'static str],
    pub(super) has_id_token: bool,
    pub(super) returns_nonce: bool,
    pub(super) takes_pkce: bool,
    pub(super) uses_basic: bool,
    pub(super) scopes: &'static str,
    pub(super) subject: &'static [&'static str],
    pub(super) email: &'static str,
    pub(super) email_verified: Option<&'static str>,
    pub(super) name: &'static [&'static str],
}

const OPENID: Preset = Preset {
    authorization: "",
    token: "",
    userinfo: None,
    fields: None,
    jwks: None,
    issuers: &[],
    has_id_token: true,
    returns_nonce: true,
    takes_pkce: true,
    uses_basic: false,
    scopes: "openid email profile",
    subject: &["sub"],
    email: "email",
    email_verified: Some("email_verified"),
    name: &["name"],
};
const PLAIN: Preset = Preset {
    has_id_token: false,
    returns_nonce: false,
    scopes: "",
    subject: &["id", "sub"],
    ..OPENID
};

pub(super) fn of(kind: ProviderKind) -> Preset {
    match kind {
        ProviderKind::Google => Preset {
            authorization: "https://accounts.google.com/o/oauth2/v2/auth",
            token: "https://oauth2.googleapis.com/token",
            userinfo: Some("https://openidconnect.googleapis.com/v1/userinfo"),
            jwks: Some("https://www.googleapis.com/oauth2/v3/certs"),
            issuers: &["https://accounts.google.com", "accounts.google.com"],
            ..OPENID
        },
        ProviderKind::Github => Preset {
            authorization: "https://github.com/login/oauth/authorize",
            token: "https://github.com/login/oauth/access_token",
            userinfo: Some("https://api.github.com/user"),
            issuers: &["https://github.com/login/oauth"],
            scopes: "read:user user:email",
            name: &["name", "login"],
            ..PLAIN
        },
        ProviderKind::Discord => Preset {
            authorization: "https://discord.com/oauth2/authorize",
            token: "https://discord.com/api/oauth2/token",
            userinfo: Some("https://discord.com/api/v10/users/@me"),
            scopes: "identify email",
            email_verified: Some("verified"),
            name: &["global_name", "username"],
            ..PLAIN
        },
        ProviderKind::Facebook => Preset {
            authorization: "https://www.facebook.com/{variant}/dialog/oauth",
            token: "https://graph.facebook.com/{variant}/oauth/access_token",
            userinfo: Some("https://graph.facebook.com/{variant}/me"),
            fields: Some(("fields", "id,name,email")),
            scopes: "email public_profile",
            takes_pkce: false,
            email_verified: None,
            ..PLAIN
        },
        ProviderKind::Linkedin => Preset {
            authorization: "https://www.linkedin.com/oauth/v2/authorization",
            token: "https://www.linkedin.com/oauth/v2/accessToken",
            userinfo: Some("https://api.linkedin.com/v2/userinfo"),
            jwks: Some("https://www.linkedin.com/oauth/openid/jwks"),
            issuers: &["https://www.linkedin.com/oauth"],
            scopes: "openid profile email",
            returns_nonce: false,
            takes_pkce: false,
            ..OPENID
        },
        ProviderKind::Microsoft => Preset {
            authorization: "https://login.microsoftonline.com/{variant}/oauth2/v2.0/authorize",
            token: "https://login.microsoftonline.com/{variant}/oauth2/v2.0/token",
            jwks: Some("https://login.microsoftonline.com/{variant}/discovery/v2.0/keys"),
            issuers: &["https://login.microsoftonline.com/{tenantid}/v2.0"],
            scopes: "openid profile email",
            subject: &["oid"],
            email_verified: Some("xms_edov"),
            ..OPENID
        },
        ProviderKind::Apple => Preset {
            authorization: "https://appleid.apple.com/auth/authorize",
            token: "https://appleid.apple.com/auth/token",
            jwks: Some("https://appleid.apple.com/auth/keys"),
            issuers: &["https://appleid.apple.com", "https://account.apple.com"],
            scopes: "name email",
            takes_pkce: false,
            ..OPENID
        },
        ProviderKind::X => Preset {
            authorization: "https://x.com/i/oauth2/authorize",
            token: "https://api.x.com/2/oauth2/token",
            userinfo: Some("https://api.x.com/2/users/me"),
            fields: Some(("user.fields", "confirmed_email")),
            scopes: "users.read tweet.read users.email",
            uses_basic: true,
            subject: &["data.id"],
            email: "data.confirmed_email",
            name: &["data.name", "data.username"],
            ..PLAIN
        },
        ProviderKind::Oidc => OPENID,
        ProviderKind::Oauth2 | ProviderKind::Saml => PLAIN,
    }
}
