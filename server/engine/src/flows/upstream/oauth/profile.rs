//! Reads the user's profile from a provider's tokens.

use aws_lc_rs::hmac;
use postern_models::provider::ProviderKind;
use reqwest::{Method, header};
use serde_json::Value;

use super::{Exchange, read_json};
use crate::{
    base::{email::Email, redirect},
    flows::upstream::{Failure, Profile, Reply},
    records::providers::ClientSecret,
};

impl Exchange<'_> {
    pub(super) async fn profile(&self, tokens: &Value, reply: &Reply) -> Result<Profile, Failure> {
        let token = |name: &str| {
            tokens[name].as_str().ok_or_else(|| format!("the token endpoint gave no {name}"))
        };
        if !self.preset.has_id_token {
            let access_token = token("access_token")?;
            let profile = self.read(&self.userinfo(access_token).await?)?;
            return Ok(if self.kind == ProviderKind::Github {
                self.with_github_address(profile, access_token).await
            } else {
                profile
            });
        }
        let claims = self.check_id_token(token("id_token")?).await?;
        let mut profile = self.read(&claims)?;
        let is_reduced = profile.address.is_none()
            || (self.kind == ProviderKind::Oidc
                && (profile.name.is_none() || !profile.is_verified));
        if is_reduced && self.endpoints.userinfo.is_some() {
            let more = match self.userinfo(token("access_token")?).await {
                Err(cause) if profile.address.is_some() => {
                    tracing::warn!(?cause, "going on with the ID token alone");
                    return Ok(profile);
                }
                outcome => outcome?,
            };
            if more["sub"] != claims["sub"] {
                return Err("user info is about someone other than the ID token".into());
            }
            let more = self.read_about(profile.subject.clone(), &more);
            // Take the email address and its verified flag together, from the same source.
            if more.address.is_some() && (more.is_verified || profile.address.is_none()) {
                (profile.address, profile.is_verified) = (more.address, more.is_verified);
            }
            profile.name = profile.name.or(more.name);
        }
        if self.kind == ProviderKind::Apple {
            profile.name = reply.get("user").and_then(|user| first_time_name(user));
        }
        Ok(profile)
    }

    fn read(&self, claims: &Value) -> Result<Profile, Failure> {
        let subject =
            first_text(claims, self.client.claims.subject.as_deref(), self.preset.subject)
                .ok_or("the profile has no id")?;
        // An object id is unique only within its tenant.
        let tenant = claims["tid"].as_str().filter(|_| self.kind == ProviderKind::Microsoft);
        Ok(self.read_about(
            tenant.map_or(subject.clone(), |tenant| format!("{tenant}/{subject}")),
            claims,
        ))
    }

    fn read_about(&self, subject: String, claims: &Value) -> Profile {
        let (own, preset) = (&self.client.claims, &self.preset);
        let address: Option<Email> = first_text(claims, own.email.as_deref(), &[preset.email])
            .and_then(|email| email.parse().ok());
        let flag = own
            .email_verified
            .as_deref()
            .or(preset.email_verified)
            .map_or(&Value::Null, |name| claim(claims, name));
        let is_flagged = *flag == true || *flag == "true";
        let is_verified = match self.kind {
            // Google can vouch for the current owner of an email address only if it hosts the
            // mailbox.
            ProviderKind::Google => {
                is_flagged
                    && (claims["hd"].is_string()
                        || address.as_ref().is_some_and(|address| address.domain() == "gmail.com"))
            }
            ProviderKind::Microsoft => is_flagged || *flag == "1",
            ProviderKind::X => true,
            _ => is_flagged,
        };
        let in_parts = || {
            Some(
                ["given_name", "family_name"]
                    .iter()
                    .filter_map(|part| claims[part].as_str())
                    .collect::<Vec<_>>()
                    .join(" "),
            )
            .filter(|name| !name.is_empty())
        };
        Profile {
            subject,
            address,
            is_verified,
            name: first_text(claims, own.name.as_deref(), preset.name).or_else(in_parts),
        }
    }

    async fn userinfo(&self, access_token: &str) -> Result<Value, Failure> {
        let url = self.endpoints.userinfo.as_deref().unwrap_or_default();
        let proof = match &self.client.secret {
            ClientSecret::Plain(secret) if self.kind == ProviderKind::Facebook => {
                let tag = hmac::sign(
                    &hmac::Key::new(hmac::HMAC_SHA256, secret.expose().as_bytes()),
                    access_token.as_bytes(),
                );
                Some(tag.as_ref().iter().map(|byte| format!("{byte:02x}")).collect::<String>())
            }
            _ => None,
        };
        let fields = self.preset.fields.filter(|(name, _)| !url.contains(&format!("{name}=")));
        let query =
            fields.into_iter().chain(proof.as_deref().map(|proof| ("appsecret_proof", proof)));
        match self.get(&redirect::with_query(url, query), access_token).await {
            // Our app at X may lack permission to read email addresses.
            Err(cause) if self.kind == ProviderKind::X => {
                tracing::warn!(?cause, "asking X again, without the address");
                self.get(url.split('?').next().unwrap_or_default(), access_token).await
            }
            outcome => outcome,
        }
    }

    /// Fetches the primary email address from GitHub. The one in the profile has no verified flag,
    /// and is often hidden.
    async fn with_github_address(&self, profile: Profile, access_token: &str) -> Profile {
        let url = format!("{}/emails", self.endpoints.userinfo.as_deref().unwrap_or_default());
        let list = self
            .get(&url, access_token)
            .await
            .inspect_err(|cause| tracing::warn!(?cause, "GitHub did not list the addresses"))
            .unwrap_or_default();
        match list.as_array().into_iter().flatten().find(|entry| entry["primary"] == true) {
            Some(primary) => Profile {
                address: primary["email"].as_str().and_then(|email| email.parse().ok()),
                is_verified: primary["verified"] == true,
                ..profile
            },
            None => Profile { is_verified: false, ..profile },
        }
    }

    async fn get(&self, url: &str, access_token: &str) -> Result<Value, Failure> {
        let answer = self.line.call(Method::GET, url, |request| {
            request.bearer_auth(access_token).header(header::ACCEPT, "application/json")
        });
        read_json(answer.await?, "user info")
    }
}

/// Looks up a claim by its whole name, which may contain dots, or else as a dotted path.
fn claim<'a>(claims: &'a Value, name: &str) -> &'a Value {
    claims
        .get(name)
        .or_else(|| claims.pointer(&format!("/{}", name.replace('.', "/"))))
        .unwrap_or(&Value::Null)
}

fn first_text(claims: &Value, own: Option<&str>, default: &[&str]) -> Option<String> {
    let text = |name: &&str| match claim(claims, name) {
        Value::String(text) if !text.trim().is_empty() => Some(text.clone()),
        // A float is inexact, so two users' ids could compare equal.
        Value::Number(number) if !number.is_f64() => Some(number.to_string()),
        _ => None,
    };
    own.as_ref().map_or(default, std::slice::from_ref).iter().find_map(text)
}

/// Reads the name from the callback's `user` field, which Apple sends only on the first sign-in.
/// The field is unsigned, so nothing else in it is used.
fn first_time_name(user: &str) -> Option<String> {
    let user: Value = serde_json::from_str(user).ok()?;
    Some(
        ["firstName", "lastName"]
            .iter()
            .filter_map(|part| user["name"][part].as_str())
            .collect::<Vec<_>>()
            .join(" "),
    )
}
