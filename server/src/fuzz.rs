//! Feeds bytes to the parsers of this project. `scripts/fuzz` drives it, from the samples in `server/fuzz/seeds`.

use std::path::Path;

use axum::http::{HeaderMap, HeaderValue};
use postern_engine::{
    ambient::Timestamp,
    apps::{ClientKeys, Door, redirect},
    mail::{Sender, SmtpServer},
    passwords::ImportedHash,
    secrets::ShortCode,
    tokens::RefreshToken,
    users::Address,
};
use postern_locales::Language;
use postern_models::{BrandColor, OneTimeCode, UserCode, account::DisplayName, logintoo, oidc};

use crate::{
    config::Config,
    http::{accepts_json, authorization, client_address, fields::Fields},
    transfer::{self, Source},
};

/// Panics if one of them does, or breaks a promise.
pub fn run(target: &str, bytes: &[u8]) {
    match target {
        "import" => import(bytes),
        "request" => request(bytes),
        "settings" => settings(bytes),
        "value" => value(&String::from_utf8_lossy(bytes)),
        _ => panic!("there is no target named {target}"),
    }
}

fn import(bytes: &[u8]) {
    let source = Source::Upload(bytes.to_vec().into());
    _ = transfer::logintoo::read(&source);
    _ = transfer::read_records(&source, None, &mut |_, record| {
        _ = record.and_then(|record| record.into_user(false, Timestamp::from_seconds(0)));
        Ok(())
    });
}

fn request(bytes: &[u8]) {
    for fields in [Fields::from_json(bytes), Fields::from_form(bytes)].into_iter().flatten() {
        _ = (fields.read::<logintoo::Authorization>(), fields.read::<logintoo::OtpRequest>());
        _ = fields.read::<oidc::ClaimsRequest>();
    }
    let Ok(header) = HeaderValue::from_bytes(bytes) else { return };
    let mut headers = HeaderMap::new();
    for name in ["accept", "authorization", "x-forwarded-for"] {
        headers.insert(name, header.clone());
    }
    accepts_json(&headers);
    authorization(&headers, "Basic");
    let proxy = std::net::IpAddr::from([10, 0, 0, 1]);
    client_address::resolve(proxy, &headers, &[proxy.into()]);
    Language::choose([], header.to_str().unwrap_or_default());
}

/// With `database`, nothing is written. The keys that name files to read are left out.
fn settings(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes).replace('\0', "");
    if !["_file", "login_ui", "metadata", "\\"].iter().any(|part| text.contains(part)) {
        let database = [
            ("POSTERN_DATABASE", "postgres://localhost/postern".to_owned()),
            ("POSTERN_SECRET_KEY", "k".repeat(32)),
        ];
        _ = Config::parse(
            bytes,
            Path::new("postern.toml"),
            database.map(|(name, value)| (name.to_owned(), value)),
        );
    }
}

fn value(text: &str) {
    if let Ok(address) = text.parse::<Address>() {
        let again = address.canonical().parse::<Address>();
        assert_eq!(again.as_ref().map(Address::canonical).ok(), Some(address.canonical()));
    }
    for door in [Door::Oidc, Door::Authos, Door::Butterbase, Door::Keymaster] {
        assert!(
            RefreshToken::read(door, text).is_none_or(|token| token.spell(door) == text.trim())
        );
    }
    _ = (redirect::parse_secure_or_native(text), redirect::parse_origin(text));
    _ = (
        text.parse::<SmtpServer>(),
        text.parse::<Sender>(),
        text.parse::<ImportedHash>(),
        text.parse::<ClientKeys>(),
    );
    _ = (
        text.parse::<BrandColor>(),
        text.parse::<DisplayName>(),
        text.parse::<OneTimeCode>(),
        text.parse::<UserCode>(),
    );
    _ = (ShortCode::new(text), crate::time::parse(text), Language::from_tag(text));
}

#[cfg(test)]
mod tests {
    use std::fs;

    /// Keeps the targets working between two runs of the fuzzer, and holds what it has found.
    #[test]
    fn no_sample_or_beginning_of_one_breaks_a_parser() {
        for folder in fs::read_dir("fuzz/seeds").unwrap().map(Result::unwrap) {
            for file in fs::read_dir(folder.path()).unwrap().map(Result::unwrap) {
                let sample = fs::read(file.path()).unwrap();
                for length in 0..=sample.len() {
                    super::run(folder.file_name().to_str().unwrap(), &sample[..length]);
                }
            }
        }
    }
}
