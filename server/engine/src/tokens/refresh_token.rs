//! The two secrets in a refresh token, and how each door's contract writes them down.

use crate::{ambient::Ambient, apps::Door, secrets::Secret};

/// Where a UUID of version 4 has signs that are not random.
const UUID: &str = "xxxxxxxx-xxxx-4xxx-axxx-xxxxxxxxxxxx";

pub struct RefreshToken {
    /// The same in every token of a grant, so that an old token can be told from a made-up one.
    pub handle: Secret,
    pub secret: Secret,
}

/// Of the handle and of the secret. The shortest, a UUID's, hold 120 random bits together.
fn lengths(door: Door) -> (usize, usize) {
    match door {
        Door::Authos => (12, 18),
        Door::Butterbase => (12, 20),
        Door::Keymaster => (32, 32),
        _ => (Secret::GENERATED_LENGTH, Secret::GENERATED_LENGTH),
    }
}

/// `random` is 256 bits in base64url.
fn cut(door: Door, random: &Secret, length: usize) -> Secret {
    let text = if matches!(door, Door::Authos | Door::Keymaster) {
        random.hash_in_hex()
    } else {
        random.expose().to_owned()
    };
    text.chars().take(length).collect::<String>().into()
}

impl RefreshToken {
    pub(super) fn generate(door: Door, ambient: &Ambient) -> Self {
        let (handle, secret) = lengths(door);
        let [handle, secret] =
            [handle, secret].map(|length| cut(door, &Secret::generate(ambient), length));
        Self { handle, secret }
    }

    pub(super) fn with_secret(&self, door: Door, random: &Secret) -> Self {
        Self { handle: self.handle.clone(), secret: cut(door, random, lengths(door).1) }
    }

    /// Safe to show, as access tokens do.
    pub fn grant_id(&self) -> String {
        self.handle.hash()
    }

    /// Of both parts, so that guessing at a stolen hash is guessing at one grant's.
    pub(super) fn hash(&self) -> String {
        Secret::from(self.joined()).hash()
    }

    fn joined(&self) -> String {
        [self.handle.expose(), self.secret.expose()].concat()
    }

    pub fn spell(&self, door: Door) -> String {
        let joined = self.joined();
        if door != Door::Authos {
            return joined;
        }
        let mut digits = joined.chars();
        UUID.chars()
            .filter_map(|sign| if sign == 'x' { digits.next() } else { Some(sign) })
            .collect()
    }

    pub fn read(door: Door, text: &str) -> Option<Self> {
        let text = text.trim();
        let joined: String = match door {
            Door::Authos => text
                .chars()
                .zip(UUID.chars())
                .filter(|(_, sign)| *sign == 'x')
                .map(|(digit, _)| digit)
                .collect(),
            _ => text.to_owned(),
        };
        let (handle, secret) = joined
            .split_at_checked(lengths(door).0)
            .filter(|(_, secret)| secret.len() == lengths(door).1)?;
        Some(Self { handle: handle.into(), secret: secret.into() })
            .filter(|token| token.spell(door) == text)
    }
}
