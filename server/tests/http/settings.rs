use std::{fs, os::unix::fs::PermissionsExt, time::Duration};

use postern::config::Config;
use postern_engine::{base::storage::DatabaseSettings, records::catalog::Entries};
use tempfile::TempDir;

use crate::support::{CLIENT_ID, app};

const BASE: &str = "issuer = 'https://login.example.com/'\nmail = { smtp = 'smtp://localhost', from = 'login@example.com' }\n";

fn parse(
    folder: &TempDir,
    bytes: impl AsRef<[u8]>,
    variables: &[(&str, &str)],
) -> anyhow::Result<Config> {
    let variables = variables.iter().map(|(name, value)| (name.to_string(), value.to_string()));
    Config::parse(bytes.as_ref(), &folder.path().join("postern.toml"), variables)
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, variables: &[(&str, &str)], expected: &str) {
    let folder = TempDir::new().unwrap();
    let message = format!("{:#}", parse(&folder, bytes, variables).err().expect(expected));
    assert!(message.contains(expected) && !message.contains("hunter2"), "{message}");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0, "nothing is written");
}

#[test]
fn a_bad_key_is_named_with_its_line_and_what_is_allowed() {
    for (line, expected) in [
        (
            "lisen = 1",
            "line 3: `lisen` is not a setting; allowed here: issuer, name, listen, data_dir,",
        ),
        ("listen = '8080'", "line 3: `listen` must be an IP address and a port"),
        ("secret_key = 'hunter2'", "line 3: `secret_key` must be at least 32 characters"),
        ("secret_key = hunter2", "line 3 is not valid TOML"),
        ("secret_key_file = 'nowhere'", "line 3: `secret_key_file` names"),
        ("database = 'mysql://a:hunter2@b'", "line 3: `database` must look like postgres://"),
        ("database = 'postgres://a:hunter2@b'", "`secret_key` is required with `database`"),
        ("trusted_proxies = '10.0.0.0/8'", "line 3: `trusted_proxies` must be a list"),
        (
            "trusted_proxies = [\n'10.0.0.0/33']",
            "line 4: `trusted_proxies` must be an IP address, or a network",
        ),
        ("login_ui = '.'", "line 3: `login_ui` names a folder that cannot be used: it has neither"),
        ("passwords.min_length = 4", "`passwords.min_length` must be a whole number from 8 to 128"),
        ("limits = true", "line 3: `limits` must be a section"),
        ("[limits]\nenabled = 'maybe'", "line 4: `limits.enabled` must be one of: true, false"),
        ("[turnstile]\nsite_key = 'x'", "line 3: `turnstile.secret_key` is required for Turnstile"),
        ("[apps]", "line 3: `apps` must be a list of sections, each headed [[apps]]"),
        ("[[apps]]\nid = 'x'", "line 3: `apps.name` is required"),
    ] {
        assert_refused(BASE.to_owned() + line, &[], expected);
    }
    assert_refused("", &[], "`issuer` is required");
    assert_refused(
        BASE.replace("https", "http"),
        &[],
        "line 1: `issuer` must be an https:// URL, or an http:// URL on localhost",
    );
    assert_refused(
        BASE.replace(".com/", ".com/auth"),
        &[],
        "line 1: `issuer` must be an origin with no path",
    );
    assert_refused(
        BASE.replace("localhost", "a:hunter2/@b"),
        &[],
        "line 2: `mail.smtp` must look like smtp://",
    );
    assert_refused(
        BASE.to_owned() + &app(CLIENT_ID, "") + &app(&CLIENT_ID.to_uppercase(), ""),
        &[],
        "also the id of an earlier app",
    );
}

#[test]
fn an_apps_values_stay_within_the_contracts_ranges() {
    for (key, outside, allowed) in [
        ("code_length", ["5", "9", "6.5"], "a whole number from 6 to 8"),
        ("code_attempts", ["0", "11", "-1"], "a whole number from 1 to 10"),
        (
            "code_lifetime",
            ["'299s'", "'31m'", "10"],
            r#"a duration with its unit, from "5m" to "30m""#,
        ),
        (
            "access_token_lifetime",
            ["'59s'", "'25h'", "3600"],
            r#"a duration with its unit, from "1m" to "1d""#,
        ),
        (
            "refresh_token_lifetime",
            ["'59m'", "'31d'", "''"],
            r#"a duration with its unit, from "1h" to "30d""#,
        ),
        (
            "refresh_grace",
            ["'61s'", "'-1s'", "'1ms'"],
            r#"a duration with its unit, from "0s" to "1m""#,
        ),
        ("color", ["'red'", "'#12'", "'#fff}'"], "a hexadecimal colour"),
        ("mail_subject", ["''", "' '", r#""a\nBcc: b""#], "one line"),
    ] {
        for value in outside {
            let expected = format!("line 7: `apps.{key}` must be {allowed}");
            assert_refused(
                BASE.to_owned() + &app(CLIENT_ID, &format!("{key} = {value}")),
                &[],
                &expected,
            );
        }
    }
}

#[test]
fn an_apps_keys_must_fit_together() {
    for (id, lines, expected) in [
        ("my app", "", "`apps.id` must be 1 to 64 characters"),
        ("Account", "", "`apps.id` is that of Postern's own app"),
        (
            "web",
            "apis = ['logintoo']",
            "`apps.apis` can list logintoo only if the id is a version 4 UUID",
        ),
        (CLIENT_ID, "consent = true\napis = ['logintoo']", "and no consent"),
        ("web", "methods = []", "`apps.methods` must list at least one method"),
        (CLIENT_ID, "methods = ['magic_link']\napis = ['logintoo']", "the email_code method"),
        ("web", "apis = ['saml']", "`apps.apis` must be one of: oidc, logintoo"),
        (
            "web",
            "grants = ['client_credentials']",
            "`apps.secret` is required with the client_credentials grant",
        ),
        ("web", "secret = 'hunter2'", "`apps.secret` must be at least 32 characters"),
        ("web", "signing_alg = 'HS256'", "must be one of: RS256, ES256, EdDSA"),
        ("web", "scopes = ['read write']", "`apps.scopes` must list one scope per item"),
        ("web", "origins = ['https://a.example/app']", "`apps.origins` must be an origin"),
        (
            "web",
            "redirect_uris = ['javascript:alert(1)']",
            "`apps.redirect_uris` must be an https:// URL",
        ),
        (
            "web",
            "redirect_uris = ['localhost:3000/cb']",
            "`apps.redirect_uris` must be an https:// URL",
        ),
        (
            "web",
            r#"jwks = '{"keys": [{"kty": "oct", "k": "hunter2A"}]}'"#,
            "`apps.jwks` must be a JSON Web Key Set",
        ),
        (
            "web",
            r#"jwks = '{"keys": [{"kty": "EC", "d": "hunter2"}]}'"#,
            "`apps.jwks` must hold only public keys",
        ),
    ] {
        assert_refused(BASE.to_owned() + &app(id, lines), &[], expected);
    }
}

#[test]
fn variables_override_the_file_and_secrets_may_be_files() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("key"), "k".repeat(32) + "\r\n").unwrap();
    let variables = [
        ("POSTERN_LISTEN", "[::]:9000"),
        ("POSTERN_SECRET_KEY_FILE", "key"),
        ("POSTERN_DATABASE", "postgres://db/postern"),
        ("POSTERN_APPS__0__CODE_LIFETIME", "5 min"),
        ("POSTERN_APPS__0__REDIRECT_URIS", "https://a.example/, https://b.example/"),
        ("POSTERN_PORT", "tcp://10.0.0.1:80"),
        ("POSTERN_SERVICE_HOST", "10.0.0.1"),
    ];
    let file = format!("secret_key = '{}'\n{BASE}{}", "x".repeat(32), app(CLIENT_ID, ""));
    let Config { listen, engine, entries: Entries { apps, .. }, .. } =
        parse(&folder, file, &variables).unwrap();
    assert_eq!((listen.port(), engine.issuer.as_str()), (9000, "https://login.example.com"));
    assert_eq!(engine.secret_key.expose(), "k".repeat(32));
    assert!(matches!(engine.database, DatabaseSettings::Postgres { .. }));
    assert_eq!(apps[0].code_lifetime, Some(Duration::from_mins(5)));
    assert_eq!(apps[0].redirect_uris, ["https://a.example/", "https://b.example/"]);

    let apps = format!("[{{ id = '{CLIENT_ID}', name = 'Set', redirect_uris = [] }}]");
    assert_eq!(
        parse(&folder, BASE, &[("POSTERN_APPS", &apps)]).unwrap().entries.apps[0].brand.name,
        "Set"
    );
    assert_refused(
        BASE,
        &[("POSTERN_MAIL__SMPT", "hunter2")],
        "POSTERN_MAIL__SMPT: `mail.smpt` is not a setting",
    );
    assert_refused(
        BASE,
        &[("POSTERN_APPS__1__NAME", "x")],
        "POSTERN_APPS__1__NAME does not name a setting",
    );
}

#[test]
fn the_file_may_be_saved_as_windows_does() {
    let text =
        (BASE.to_owned() + &app(CLIENT_ID, "")).replace("Trailhead", "Café").replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [marked.into_bytes(), utf16] {
        assert_eq!(
            parse(&TempDir::new().unwrap(), bytes, &[]).unwrap().entries.apps[0].brand.name,
            "Café"
        );
    }
    let latin1: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    assert_refused(latin1, &[], "line 5 is not UTF-8");
}

#[test]
fn the_secret_key_is_made_once_kept_private_and_never_replaced() {
    let folder = TempDir::new().unwrap();
    let key =
        || parse(&folder, BASE, &[]).map(|config| config.engine.secret_key.expose().to_owned());
    assert_eq!(key().unwrap(), key().unwrap());
    for name in ["data", "data/secret.key", "data/postern.db"] {
        assert_eq!(
            fs::metadata(folder.path().join(name)).unwrap().permissions().mode() & 0o077,
            0,
            "{name}"
        );
    }
    fs::remove_file(folder.path().join("data/secret.key")).unwrap();
    assert!(key().unwrap_err().to_string().contains("secret.key is missing"));
}
