//! The two secrets in a refresh token, and how each API encodes them.

use crate::{
    base::{ids::GrantId, random::Random, secrets::Secret},
    records::apps::{Api, RefreshTokenFormat},
};

/// The layout of a version 4 UUID. Only the `x` positions are random.
const UUID: &str = "xxxxxxxx-xxxx-4xxx-axxx-xxxxxxxxxxxx";

pub struct RefreshToken {
    /// The same in every token of a grant, so that an old token can be told from a made-up one.
    pub handle: Secret,
    pub secret: Secret,
}

/// Returns the lengths of the handle and of the secret.
fn lengths(api: Api) -> (usize, usize) {
    match api.refresh_token_format {
        RefreshTokenFormat::Base64Url(handle, secret) | RefreshTokenFormat::Hex(handle, secret) => {
            (handle, secret)
        }
        RefreshTokenFormat::Uuid => (12, 18),
        RefreshTokenFormat::Jwt => (Secret::GENERATED_LENGTH, Secret::GENERATED_LENGTH),
    }
}

/// Returns `length` characters in the API's alphabet, made from `random`, which is 256 bits in
/// base64url.
fn cut(api: Api, random: &Secret, length: usize) -> Secret {
    let text = if matches!(
        api.refresh_token_format,
        RefreshTokenFormat::Hex(..) | RefreshTokenFormat::Uuid
    ) {
        random.hash_in_hex()
    } else {
        random.expose().to_owned()
    };
    text.chars().take(length).collect::<String>().into()
}

impl RefreshToken {
    pub(crate) fn generate(api: Api, random: &Random) -> Self {
        let (handle, secret) = lengths(api);
        let [handle, secret] =
            [handle, secret].map(|length| cut(api, &Secret::generate(random), length));
        Self { handle, secret }
    }

    pub(crate) fn with_secret(&self, api: Api, random: &Secret) -> Self {
        Self { handle: self.handle.clone(), secret: cut(api, random, lengths(api).1) }
    }

    /// Returns the grant's id. It is not secret: access tokens carry it.
    pub fn grant_id(&self) -> GrantId {
        GrantId::new(self.handle.hash())
    }

    /// Hashes both parts, so that each guess against a stolen database tests only one grant.
    pub(crate) fn hash(&self) -> String {
        Secret::from(self.joined()).hash()
    }

    fn joined(&self) -> String {
        [self.handle.expose(), self.secret.expose()].concat()
    }

    pub fn encode(&self, api: Api) -> String {
        let joined = self.joined();
        if api.refresh_token_format != RefreshTokenFormat::Uuid {
            return joined;
        }
        let mut digits = joined.chars();
        UUID.chars()
            .filter_map(|sign| if sign == 'x' { digits.next() } else { Some(sign) })
            .collect()
    }

    pub fn read(api: Api, text: &str) -> Option<Self> {
        let text = text.trim();
        let joined: String = match api.refresh_token_format {
            RefreshTokenFormat::Uuid => text
                .chars()
                .zip(UUID.chars())
                .filter(|(_, sign)| *sign == 'x')
                .map(|(digit, _)| digit)
                .collect(),
            _ => text.to_owned(),
        };
        let (handle, secret) = joined
            .split_at_checked(lengths(api).0)
            .filter(|(_, secret)| secret.len() == lengths(api).1)?;
        Some(Self { handle: handle.into(), secret: secret.into() })
            .filter(|token| token.encode(api) == text)
    }
}
