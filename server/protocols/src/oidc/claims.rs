//! Signs and verifies the tokens of the OpenID Connect API.

use std::sync::Arc;

use postern_engine::{
    Engine, InternalError,
    ambient::Timestamp,
    apps::{App, GrantType},
    enrollment::Entitlements,
    keys::{Expiring, Signer, TokenType},
    tokens::{ActiveGrant, Authentication, Issuance, USER_CLAIMS},
    users::User,
};
use postern_models::{Method, factors::Factor};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::oauth::{ACR, API, replies::TokenReply};

/// RFC 9068.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct AccessClaims {
    iss: String,
    sub: String,
    pub(super) aud: String,
    pub(super) client_id: String,
    iat: i64,
    pub(super) exp: i64,
    pub(super) jti: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    auth_time: Option<i64>,
    /// Absent from a token that an app got for itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) grant_id: Option<String>,
    #[serde(flatten)]
    pub(super) entitlements: EntitlementClaims,
}

/// The user's place in the app. It is the app's own affair, so it needs no scope.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct EntitlementClaims {
    #[serde(skip_serializing_if = "Option::is_none")]
    org_id: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    roles: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    plan: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    features: Vec<String>,
}

impl EntitlementClaims {
    pub(super) const NAMES: [&str; 4] = ["org_id", "roles", "plan", "features"];

    pub(super) fn new(app: &App, entitlements: &Entitlements) -> Self {
        let Entitlements { roles, plan, features } = entitlements.clone();
        Self { org_id: app.organization.clone(), roles, plan, features }
    }

    pub(super) fn add_to(&self, mut claims: Map<String, Value>) -> Map<String, Value> {
        claims.extend(json!(self).as_object().cloned().unwrap_or_default());
        claims
    }
}

/// An access token that has not expired or been revoked.
pub(super) struct ActiveToken {
    pub(super) claims: AccessClaims,
    pub(super) app: Arc<App>,
    pub(super) grant: Option<ActiveGrant>,
}

impl AccessClaims {
    /// Builds the claims of a client credentials token.
    fn new(engine: &Engine, app: &App, scopes: &[String], now: Timestamp) -> Self {
        Self {
            iss: engine.issuer().to_owned(),
            sub: app.id.clone(),
            aud: app.resource().to_owned(),
            client_id: app.id.clone(),
            iat: now.seconds(),
            exp: (now + app.access_lifetime_at(API)).seconds(),
            jti: engine.ambient().uuid(),
            scope: scope_text(scopes),
            auth_time: None,
            grant_id: None,
            entitlements: EntitlementClaims::new(app, &Entitlements::default()),
        }
    }

    pub(super) async fn read(engine: &Engine, token: &str) -> Result<Option<Self>, InternalError> {
        Ok(engine.verify(TokenType::AccessToken, token).await?.ok())
    }

    pub(super) fn has_scope(&self, wanted: &str) -> bool {
        self.scope.as_ref().is_some_and(|list| list.split(' ').any(|scope| scope == wanted))
    }

    fn reply(self, signer: &Signer) -> Result<TokenReply, InternalError> {
        Ok(TokenReply {
            access_token: signer.sign(TokenType::AccessToken, &self)?,
            token_type: "Bearer".to_owned(),
            expires_in: self.exp - self.iat,
            scope: self.scope,
            refresh_token: None,
            id_token: None,
        })
    }
}

impl Expiring for AccessClaims {
    fn expires_at(&self) -> Option<i64> {
        Some(self.exp)
    }
}

impl ActiveToken {
    pub(super) async fn read(engine: &Engine, token: &str) -> Result<Option<Self>, InternalError> {
        let Some(claims) = AccessClaims::read(engine, token).await? else { return Ok(None) };
        let Some(app) = engine.app(API, &claims.client_id).await? else { return Ok(None) };
        Ok(match &claims.grant_id {
            // Report the user's current entitlements, not those stored in the token.
            Some(id) => engine.active_grant(API, &app, id).await?.map(|grant| Self {
                claims: AccessClaims {
                    entitlements: EntitlementClaims::new(&app, &grant.entitlements),
                    ..claims
                },
                app,
                grant: Some(grant),
            }),
            None => engine.is_app_token_active(&app, &claims.jti).await?.then_some(Self {
                claims,
                app,
                grant: None,
            }),
        })
    }
}

pub(super) fn sign_for_app(
    engine: &Engine,
    app: &App,
    signer: &Signer,
    scopes: &[String],
) -> Result<TokenReply, InternalError> {
    AccessClaims::new(engine, app, scopes, engine.now()).reply(signer)
}

pub(super) fn sign_for_user(
    engine: &Engine,
    app: &App,
    issuance: &Issuance,
    nonce: Option<&str>,
) -> Result<TokenReply, InternalError> {
    let Issuance { signer, grant, refresh_token, .. } = issuance;
    let access = AccessClaims {
        sub: grant.user.id.clone(),
        // Never outlive the grant: introspection reports the token as inactive once the grant has
        // ended.
        exp: issuance.access_expires_at.min(grant.expires_at).seconds(),
        auth_time: Some(grant.authentication.at.seconds()),
        grant_id: Some(grant.id.clone()),
        entitlements: EntitlementClaims::new(app, &grant.entitlements),
        ..AccessClaims::new(engine, app, &grant.access.scopes, issuance.issued_at)
    };
    let id_token = grant
        .access
        .has_scope("openid")
        .then(|| signer.sign(TokenType::Jwt, &identity(&access, grant, nonce)));
    let refreshes = app.may_use(GrantType::RefreshToken);
    Ok(TokenReply {
        id_token: id_token.transpose()?,
        refresh_token: refreshes.then(|| refresh_token.spell(API)),
        ..access.reply(signer)?
    })
}

/// Builds the ID token's claims. It holds only the user claims requested by name; those requested
/// by scope come from UserInfo (OpenID Connect Core, 5.4).
fn identity(access: &AccessClaims, grant: &ActiveGrant, nonce: Option<&str>) -> Map<String, Value> {
    let is_named = |claim: &str| grant.access.id_token_claims.iter().any(|named| named == claim);

    let protocol = [
        ("iss", json!(access.iss)),
        ("aud", json!(access.client_id)),
        ("iat", json!(access.iat)),
        ("exp", json!(access.exp)),
        ("auth_time", json!(access.auth_time)),
        ("amr", method_references(&grant.authentication).into()),
        ("sid", json!(grant.session_id)),
        ("nonce", json!(nonce)),
        ("acr", json!(is_named("acr").then_some(ACR))),
    ];
    let mut claims =
        access.entitlements.add_to(user_claims(&grant.user, |claim, _| is_named(claim)));
    claims.extend(
        protocol
            .into_iter()
            .filter(|(_, value)| !value.is_null())
            .map(|(name, value)| (name.to_owned(), value)),
    );
    claims
}

/// Returns the `amr` values (RFC 8176) for an authentication.
fn method_references(authentication: &Authentication) -> Vec<&'static str> {
    let first = authentication.methods.iter().map(|method| match method {
        Method::EmailCode => "otp",
        Method::MagicLink | Method::Invite => "email",
        Method::Password => "pwd",
        Method::Passkey => "hwk",
        Method::Provider => "fed",
    });
    let second = authentication.factors.values().flat_map(|factor| match factor {
        Factor::Totp | Factor::RecoveryCode => ["otp", "mfa"],
        Factor::Passkey => ["hwk", "mfa"],
    });
    let mut names = Vec::new();
    for name in first.chain(second) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

/// Returns `sub` and each user claim that `is_disclosed` allows, given the claim's name and scope.
pub(super) fn user_claims(
    user: &User,
    is_disclosed: impl Fn(&str, &str) -> bool,
) -> Map<String, Value> {
    // The access policy denies unverified email addresses for this API, so `email_verified` is
    // always true.
    let all = json!({ "email": user.email, "email_verified": true, "name": user.name, "updated_at": user.updated_at.seconds() });
    let disclosed = USER_CLAIMS
        .into_iter()
        .filter(|(claim, scope)| is_disclosed(claim, scope) && !all[claim].is_null());
    disclosed
        .map(|(claim, _)| (claim.to_owned(), all[claim].clone()))
        .chain([("sub".to_owned(), json!(user.id))])
        .collect()
}

pub(super) fn scope_text(scopes: &[String]) -> Option<String> {
    (!scopes.is_empty()).then(|| scopes.join(" "))
}
