//! Signs and verifies the tokens of the OpenID Connect API.

use std::sync::Arc;

use postern_engine::{
    Engine, InternalError, OutcomeExt,
    base::{ids::GrantId, signing_key::TokenType},
    flows::tokens::{AccessToken, ActiveGrant, UserTokens},
    policy::client::AuthorizedClient,
    records::{
        apps::{App, GrantType},
        authentication::Authentication,
        enrollments::Entitlements,
        grants::USER_CLAIMS,
        keys::Expiring,
        users::User,
    },
};
use postern_models::{Method, factors::Factor};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::oauth::{ACR, API, replies::TokenReply};

/// The claims of an access token (RFC 9068).
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct AccessClaims {
    iss: String,
    sub: String,
    iat: i64,
    pub(super) exp: i64,
    pub(super) jti: String,
    /// Absent from a client credentials token.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    pub(super) grant_id: Option<GrantId>,
    #[serde(flatten)]
    pub(super) app: AppClaims,
}

/// The claims that this API adds to those of the token issuer.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct AppClaims {
    pub(super) aud: String,
    pub(super) client_id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    auth_time: Option<i64>,
    #[serde(flatten)]
    pub(super) entitlements: EntitlementClaims,
}

impl AppClaims {
    fn new(app: &App, scopes: &[String], entitlements: &Entitlements) -> Self {
        Self {
            aud: app.resource().to_owned(),
            client_id: app.id.to_string(),
            scope: scope_text(scopes),
            auth_time: None,
            entitlements: EntitlementClaims::new(app, entitlements),
        }
    }

    fn reply(self, token: AccessToken) -> TokenReply {
        TokenReply {
            access_token: token.jwt,
            token_type: "Bearer".to_owned(),
            expires_in: token.expires_in,
            scope: self.scope,
            refresh_token: None,
            id_token: None,
        }
    }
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
    pub(super) async fn read(engine: &Engine, token: &str) -> Result<Option<Self>, InternalError> {
        Ok(engine.signing_keys.verify(TokenType::AccessToken, token).await.catch_refusal()?.ok())
    }

    pub(super) fn has_scope(&self, wanted: &str) -> bool {
        self.app.scope.as_ref().is_some_and(|list| list.split(' ').any(|scope| scope == wanted))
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
        let Some(app) = engine.apps.find(API, &claims.app.client_id).await? else {
            return Ok(None);
        };
        Ok(match &claims.grant_id {
            // Report the user's current entitlements, not those stored in the token.
            Some(id) => engine.tokens.active_grant(API, &app, id).await?.map(|grant| Self {
                claims: AccessClaims {
                    app: AppClaims {
                        entitlements: EntitlementClaims::new(&app, &grant.entitlements),
                        ..claims.app
                    },
                    ..claims
                },
                app,
                grant: Some(grant),
            }),
            None => engine
                .tokens
                .is_client_token_active(&app, &claims.jti)
                .await?
                .then_some(Self { claims, app, grant: None }),
        })
    }
}

pub(super) fn sign_for_client(
    engine: &Engine,
    client: &AuthorizedClient,
) -> Result<TokenReply, InternalError> {
    let scopes = client.scopes().unwrap_or_default();
    let claims = AppClaims::new(client.app(), scopes, &Entitlements::default());
    let token = engine.token_issuer.issue_to_client(client, &claims)?;
    Ok(claims.reply(token))
}

pub(super) fn sign_for_user(
    tokens: &UserTokens,
    nonce: Option<&str>,
) -> Result<TokenReply, InternalError> {
    let (app, grant) = (tokens.app(), tokens.grant());
    let claims = AppClaims {
        auth_time: Some(grant.authentication.at.seconds()),
        ..AppClaims::new(app, &grant.access.scopes, &grant.entitlements)
    };
    let access_token = tokens.access_token(&claims)?;
    let id_token =
        grant.access.has_scope("openid").then(|| tokens.id_token(identity(&claims, grant, nonce)));
    Ok(TokenReply {
        id_token: id_token.transpose()?,
        refresh_token: app.may_use(GrantType::RefreshToken).then(|| tokens.refresh_token()),
        ..claims.reply(access_token)
    })
}

/// Builds the ID token's claims. It holds only the user claims requested by name; those requested
/// by scope come from UserInfo (OpenID Connect Core, 5.4).
fn identity(access: &AppClaims, grant: &ActiveGrant, nonce: Option<&str>) -> Map<String, Value> {
    let is_named = |claim: &str| grant.access.id_token_claims.iter().any(|named| named == claim);

    let protocol = [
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
