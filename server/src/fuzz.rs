//! Feeds bytes to the parsers of this project. `scripts/fuzz` drives it, from the samples in `server/fuzz/seeds`.

use std::path::Path;

use axum::http::{HeaderMap, HeaderValue};
use postern_admin::{transfer, transfer::Source};
use postern_compat::logintoo::requests as logintoo;
use postern_engine::{
    base::{
        clock::Timestamp,
        email::Email,
        mail::{Sender, SmtpServer},
        redirect,
        secrets::ShortCode,
    },
    flows::passwords::ImportedHash,
    records::{apps::ClientKeys, grants::RefreshToken},
};
use postern_locales::Language;
use postern_models::{BrandColor, OneTimeCode, UserCode, account::DisplayName};
use postern_protocols::oauth::requests as oauth;
use postern_web::http::{accepts_json, authorization, client_address, fields::Fields};

use crate::config::Config;

/// Runs one fuzz target. Panics if a parser panics or violates an invariant.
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
        _ = fields.read::<oauth::ClaimsRequest>();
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

/// Fuzzes the config parser. Setting `database` keeps it from writing files, and inputs with keys
/// that name files to read are skipped.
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
    if let Ok(address) = text.parse::<Email>() {
        let again = address.canonical().parse::<Email>();
        assert_eq!(again.as_ref().map(Email::canonical).ok(), Some(address.canonical()));
    }
    for api in crate::config::apis::PROFILES.0 {
        assert!(RefreshToken::read(api, text).is_none_or(|token| token.encode(api) == text.trim()));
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
    _ = (ShortCode::new(text), postern_web::time::parse(text), Language::from_tag(text));
}

#[cfg(test)]
mod tests {
    use std::fs;

    /// Keeps the targets working between fuzzing runs, and guards against regressions on inputs
    /// that the fuzzer found.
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
