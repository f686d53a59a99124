//! What a user holds: an authenticator app and a passkey, written from their specifications.

use aws_lc_rs::{
    digest, hmac,
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair},
};
use base64::prelude::*;
use postern_engine::base::random::Random;
use serde_json::{Value, json};

use super::{ISSUER, World};

pub(crate) const USER_VERIFIED: u8 = 0b0000_0101;
pub(crate) const SYNCED: u8 = 0b0001_1000;
const HAS_CREDENTIAL: u8 = 0b0100_0000;

pub(crate) struct TotpApp(hmac::Key);

impl TotpApp {
    pub(crate) fn new(base32: &str) -> Self {
        let value = |letter| "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".find(letter).unwrap();
        let bits: String = base32.chars().map(|letter| format!("{:05b}", value(letter))).collect();
        let seed: Vec<u8> = (0..bits.len() / 8)
            .map(|at| u8::from_str_radix(&bits[at * 8..][..8], 2).unwrap())
            .collect();
        Self(hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, &seed))
    }

    pub(crate) fn code_at(&self, seconds: i64) -> String {
        let tag = hmac::sign(&self.0, &(seconds / 30).to_be_bytes());
        let start = usize::from(tag.as_ref()[19] & 15);
        let number =
            u32::from_be_bytes(*tag.as_ref()[start..].first_chunk().unwrap()) & 0x7fff_ffff;
        format!("{:06}", number % 1_000_000)
    }

    /// Waits for a code that has not been used.
    pub(crate) fn next_code(&self, world: &World) -> String {
        world.advance(30);
        self.code_at(world.now())
    }
}

pub(crate) struct Passkey {
    key: EcdsaKeyPair,
    id: [u8; 16],
    pub(crate) user_handle: Value,
    pub(crate) flags: u8,
    pub(crate) counter: u32,
    pub(crate) counts: bool,
    pub(crate) origin: &'static str,
}

impl Passkey {
    pub(crate) fn new() -> Self {
        let key = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).unwrap();
        Self {
            key,
            id: Random::system().bytes(),
            user_handle: Value::Null,
            flags: USER_VERIFIED,
            counter: 0,
            counts: true,
            origin: ISSUER,
        }
    }

    pub(crate) fn save(&self) -> Value {
        let key = encode(self.key.to_pkcs8v1().unwrap().as_ref());
        json!({ "key": key, "id": self.id(), "user_handle": self.user_handle, "counter": self.counter })
    }

    pub(crate) fn load(saved: &Value) -> Self {
        let decode =
            |name: &str| BASE64_URL_SAFE_NO_PAD.decode(saved[name].as_str().unwrap()).unwrap();
        Self {
            key: EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_ASN1_SIGNING, &decode("key")).unwrap(),
            id: decode("id").try_into().unwrap(),
            user_handle: saved["user_handle"].clone(),
            counter: saved["counter"].as_u64().unwrap() as u32,
            ..Self::new()
        }
    }

    pub(crate) fn id(&self) -> String {
        encode(&self.id)
    }

    /// Answers options for creating or for getting a credential, whichever they are.
    pub(crate) fn respond(&mut self, options: &Value) -> String {
        self.counter += u32::from(self.counts);
        let response =
            if options["user"].is_object() { self.attest(options) } else { self.assert(options) };
        json!({ "id": self.id(), "rawId": self.id(), "type": "public-key", "response": response })
            .to_string()
    }

    fn attest(&mut self, options: &Value) -> Value {
        self.user_handle = options["user"]["id"].clone();
        let (x, y) = self.key.public_key().as_ref()[1..].split_at(32);
        // CBOR: {1: 2, 3: -7, -1: 1, -2: x, -3: y}.
        let public_key =
            [b"\xa5\x01\x02\x03\x26\x20\x01\x21\x58\x20", x, b"\x22\x58\x20", y].concat();
        let data = [
            &self.data(&options["rp"]["id"], HAS_CREDENTIAL)[..],
            &[0; 16],
            &[0, 16],
            &self.id,
            &public_key,
        ]
        .concat();
        let object = [
            &b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x58"[..],
            &[data.len() as u8],
            &data,
        ]
        .concat();
        json!({ "attestationObject": encode(&object), "clientDataJSON": encode(&self.client_data("create", options)) })
    }

    fn assert(&self, options: &Value) -> Value {
        let (data, client) = (self.data(&options["rpId"], 0), self.client_data("get", options));
        let signature =
            self.key.sign(&SystemRandom::new(), &[data.clone(), sha256(&client)].concat()).unwrap();
        json!({ "authenticatorData": encode(&data), "clientDataJSON": encode(&client), "signature": encode(signature.as_ref()), "userHandle": self.user_handle })
    }

    fn data(&self, site: &Value, more_flags: u8) -> Vec<u8> {
        [
            &sha256(site.as_str().unwrap().as_bytes())[..],
            &[self.flags | more_flags],
            &self.counter.to_be_bytes(),
        ]
        .concat()
    }

    fn client_data(&self, kind: &str, options: &Value) -> Vec<u8> {
        json!({ "type": format!("webauthn.{kind}"), "challenge": options["challenge"], "origin": self.origin }).to_string().into()
    }
}

fn sha256(bytes: &[u8]) -> Vec<u8> {
    digest::digest(&digest::SHA256, bytes).as_ref().to_vec()
}

fn encode(bytes: &[u8]) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}
