//! The password hash formats of Postern and of other servers.

use std::{num::NonZeroU32, str::FromStr};

use argon2_rust::{Algorithm, Argon2, Params, Version, params};
use aws_lc_rs::{constant_time, pbkdf2};
use base64::{
    Engine as _, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use postern_models::Invalid;

use super::memory::Memory;
use crate::base::secrets::Secret;

/// OWASP's minimum: 19 MiB, two passes, one lane.
pub(super) const OURS: Argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, Params::OWASP);

const UNKNOWN: Invalid = Invalid("is not a bcrypt, Argon2, scrypt or PBKDF2 hash in a known form");
const BROKEN: Invalid = Invalid("is cut short or damaged");
const TOO_COSTLY: Invalid = Invalid("has so high a cost that checking it would tie the server up");

// A hash at any of these limits takes about two seconds. Anyone can trigger a check by typing the
// account's email address.
const HIGHEST_BCRYPT_COST: u32 = 15;
const MAX_MEMORY_KIB: u64 = 256 * 1024;
const MAX_KIB_OF_ALL_PASSES: u64 = 2 * 1024 * 1024;
const MAX_PBKDF2_ROUNDS: u64 = 10_000_000;

/// A hash from another server, in a known format and within our cost limits.
pub struct ImportedHash(pub(crate) String);

impl FromStr for ImportedHash {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        if text.len() > 512 || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(UNKNOWN);
        }
        text.parse::<Stored>().map(|_| Self(text.to_owned()))
    }
}

pub(super) enum Stored {
    /// Django's variant hashes the password's SHA-256.
    Bcrypt {
        hash: String,
        is_of_digest: bool,
    },
    Derived {
        function: Function,
        salt: Vec<u8>,
        key: Vec<u8>,
    },
}

pub(super) enum Function {
    Argon2(Argon2),
    Scrypt(scrypt::Params),
    Pbkdf2(pbkdf2::Algorithm, NonZeroU32),
}

impl Stored {
    pub(super) fn is_like_ours(&self) -> bool {
        matches!(self, Self::Derived { function: Function::Argon2(kind), .. } if *kind == OURS)
    }

    pub(super) fn matches(&self, memory: &Memory, password: &str) -> bool {
        let (function, salt, key) = match self {
            Self::Bcrypt { hash, is_of_digest } => {
                let digest = is_of_digest.then(|| Secret::from(password).hash_in_hex());
                return bcrypt::verify(digest.as_deref().unwrap_or(password), hash)
                    .unwrap_or(false);
            }
            Self::Derived { function, salt, key } => (function, salt, key),
        };
        let derived = match function {
            Function::Pbkdf2(digest, rounds) => {
                return pbkdf2::verify(*digest, *rounds, salt, password.as_bytes(), key).is_ok();
            }
            Function::Argon2(kind) => {
                memory.lend(kind, |hasher| hasher.hash(password.as_bytes(), salt)).ok()
            }
            Function::Scrypt(params) => {
                let mut derived = vec![0; key.len()];
                scrypt::scrypt(password.as_bytes(), salt, params, &mut derived)
                    .ok()
                    .map(|()| derived)
            }
        };
        derived.is_some_and(|derived| constant_time::verify_slices_are_equal(&derived, key).is_ok())
    }
}

impl FromStr for Stored {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let parts: Vec<_> = text.split('$').collect();
        match parts[..] {
            ["" | "{bcrypt}", "2a" | "2b" | "2y", ..] | ["bcrypt" | "bcrypt_sha256", "", ..] => {
                read_bcrypt(&parts[parts.len().saturating_sub(3)..], parts[0] == "bcrypt_sha256")
            }
            ["" | "argon2", kind, version, costs, salt, key] if kind.starts_with("argon2") => {
                read_argon2(kind, version, costs, salt, key)
            }
            ["" | "argon2", kind, costs, salt, key] if kind.starts_with("argon2") => {
                read_argon2(kind, "v=16", costs, salt, key)
            }
            ["", "scrypt", costs, salt, key] => {
                // Node's libraries store N itself, not its logarithm.
                let blocks = match named(costs, "ln") {
                    Ok(exponent) => 1_u64.checked_shl(exponent).ok_or(TOO_COSTLY)?,
                    Err(_) => named(costs, "n")?.into(),
                };
                derived(
                    scrypt(blocks, named(costs, "r")?, named(costs, "p")?)?,
                    base64(salt)?,
                    base64(key)?,
                )
            }
            // Django's salts are text.
            ["scrypt", blocks, salt, size, lanes, key] => derived(
                scrypt(number(blocks)?.into(), number(size)?, number(lanes)?)?,
                salt.into(),
                base64(key)?,
            ),
            [kind, rounds, salt, key] if kind.starts_with("pbkdf2_") => {
                read_pbkdf2(kind, number(rounds)?, salt.into(), base64(key)?)
            }
            ["", kind, rounds, salt, key] if kind.starts_with("pbkdf2") => {
                let rounds = if rounds.contains('=') { named(rounds, "i") } else { number(rounds) };
                read_pbkdf2(kind, rounds?, base64(salt)?, base64(key)?)
            }
            _ if ["argon2", "scrypt$", "pbkdf2-", "pbkdf2_"]
                .iter()
                .any(|name| text.trim_start_matches('$').starts_with(name)) =>
            {
                Err(BROKEN)
            }
            _ => Err(UNKNOWN),
        }
    }
}

fn read_bcrypt(parts: &[&str], is_of_digest: bool) -> Result<Stored, Invalid> {
    let hash = format!("${}", parts.join("$"));
    match hash.parse::<bcrypt::HashParts>().map_err(|_| BROKEN)?.get_cost() {
        ..4 => Err(BROKEN),
        4..=HIGHEST_BCRYPT_COST => Ok(Stored::Bcrypt { hash, is_of_digest }),
        _ => Err(TOO_COSTLY),
    }
}

fn read_argon2(
    kind: &str,
    version: &str,
    costs: &str,
    salt: &str,
    key: &str,
) -> Result<Stored, Invalid> {
    let (memory, passes, salt) = (named(costs, "m")?, named(costs, "t")?, base64(salt)?);
    check_cost(memory.into(), passes.into())?;
    if salt.len() < params::MIN_SALT_LENGTH as usize || costs.split(',').count() != 3 {
        return Err(BROKEN);
    }
    let lanes = Some(named(costs, "p")?).filter(|lanes| *lanes <= 255).ok_or(TOO_COSTLY)?;
    let kind = Algorithm::ALL.into_iter().find(|each| each.as_str() == kind).ok_or(UNKNOWN)?;
    let (version, key) = (Version::from_u32(named(version, "v")?).ok_or(UNKNOWN)?, base64(key)?);
    let params = Params::builder()
        .memory(params::Memory::kib(memory.into()))
        .passes(passes)
        .lanes(lanes)
        .tag_len(params::TagLen::bytes(key.len() as u64))
        .build();
    derived(Function::Argon2(Argon2::new(kind, version, params.map_err(|_| BROKEN)?)), salt, key)
}

fn scrypt(blocks: u64, size: u32, lanes: u32) -> Result<Function, Invalid> {
    // A lane takes about as long as four of Argon2's passes.
    check_cost(blocks.max(lanes.into()).saturating_mul(size.into()) / 8, u64::from(lanes) * 4)?;
    let exponent = blocks.checked_ilog2().filter(|_| blocks.is_power_of_two()).ok_or(BROKEN)?;
    scrypt::Params::new(exponent as u8, size, lanes).map(Function::Scrypt).map_err(|_| BROKEN)
}

fn read_pbkdf2(kind: &str, rounds: u32, salt: Vec<u8>, key: Vec<u8>) -> Result<Stored, Invalid> {
    let (digest, block_length) = match kind["pbkdf2".len()..].trim_start_matches(['-', '_']) {
        "" | "sha1" => (pbkdf2::PBKDF2_HMAC_SHA1, 20),
        "sha256" => (pbkdf2::PBKDF2_HMAC_SHA256, 32),
        "sha512" => (pbkdf2::PBKDF2_HMAC_SHA512, 64),
        _ => return Err(UNKNOWN),
    };
    if u64::from(rounds) * key.len().div_ceil(block_length) as u64 > MAX_PBKDF2_ROUNDS {
        return Err(TOO_COSTLY);
    }
    derived(Function::Pbkdf2(digest, NonZeroU32::new(rounds).ok_or(BROKEN)?), salt, key)
}

fn check_cost(memory_kib: u64, passes: u64) -> Result<(), Invalid> {
    let is_bearable =
        memory_kib <= MAX_MEMORY_KIB && memory_kib.saturating_mul(passes) <= MAX_KIB_OF_ALL_PASSES;
    is_bearable.then_some(()).ok_or(TOO_COSTLY)
}

/// Refuses a key so short that other passwords could match it too.
fn derived(function: Function, salt: Vec<u8>, key: Vec<u8>) -> Result<Stored, Invalid> {
    (key.len() >= 16).then_some(Stored::Derived { function, salt, key }).ok_or(BROKEN)
}

/// Reads the number called `name` from a list such as `m=19456,t=2`.
fn named(list: &str, name: &str) -> Result<u32, Invalid> {
    number(
        list.split(',')
            .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
            .ok_or(BROKEN)?,
    )
}

fn number(text: &str) -> Result<u32, Invalid> {
    let is_digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().map_err(|_| if is_digits { TOO_COSTLY } else { BROKEN })
}

/// Decodes base64, with or without padding. Passlib writes `.` for `+`.
fn base64(text: &str) -> Result<Vec<u8>, Invalid> {
    let any_padding =
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    GeneralPurpose::new(&alphabet::STANDARD, any_padding)
        .decode(text.replace('.', "+"))
        .map_err(|_| BROKEN)
}
