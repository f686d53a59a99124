//! Settings, from `postern.toml` and `POSTERN_…` variables.

pub(crate) mod apis;
mod apps;
mod data_dir;
mod limits;
mod mail;
mod passwords;
mod providers;
mod risk;
mod section;
mod source;

use std::{
    env, fs,
    net::{IpAddr, SocketAddr},
    path::Path,
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use ipnet::IpNet;
use postern_engine::{
    Settings,
    admin::types::Slug,
    base::{
        email::Email, random::Random, redirect, secrets::Secret, storage::DatabaseSettings,
        turnstile, turnstile::TurnstileSettings,
    },
    records::{
        apps::{App, is_scope},
        catalog::Entries,
        organizations::OrganizationSettings,
        sessions::SessionSettings,
    },
};
use postern_models::Invalid;
pub(crate) use postern_web::http::flood::RateLimit;
use section::Section;
use tracing::Level;

use crate::custom_ui::CustomUi;

pub(crate) const DEFAULT_FILE: &str = "postern.toml";
const DAY: Duration = Duration::from_hours(24);

pub struct Config {
    pub listen: SocketAddr,
    pub engine: Settings,
    pub entries: Entries,
    /// Where Prometheus can read the metrics.
    pub(crate) metrics_listen: Option<SocketAddr>,
    pub(crate) custom_ui: CustomUi,
    pub(crate) trusted_proxies: Vec<IpNet>,
    pub(crate) rate_limit: Option<RateLimit>,
    pub(crate) log: Log,
    /// Set only by `postern dev`. There is no setting for it.
    pub(crate) serves_demo: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Log {
    pub(crate) level: Level,
    pub(crate) json: bool,
}

impl Config {
    /// Without `file`, reads `postern.toml` if there is one, and otherwise only the environment.
    pub(crate) fn load(file: Option<&Path>) -> Result<Self> {
        let path = file.unwrap_or(Path::new(DEFAULT_FILE));
        let variables = env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        match fs::read(path) {
            Err(error) if file.is_none() && error.kind() == std::io::ErrorKind::NotFound => {
                Self::parse(&[], path, variables).with_context(|| {
                    format!("this folder has no {DEFAULT_FILE}, and --config names no other file")
                })
            }
            bytes => Self::parse(
                &bytes.with_context(|| format!("cannot read {}", path.display()))?,
                path,
                variables,
            ),
        }
    }

    /// Reports every mistake at once. Relative paths start at the folder of `path`. For SQLite,
    /// this also makes the data folder and its secret key.
    pub fn parse(
        bytes: &[u8],
        path: &Path,
        variables: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self> {
        let table = source::read(bytes, variables)
            .map_err(|problem| anyhow!("{}: {problem}", path.display()))?;
        let result = section::read_root(table, path, source::Origin::Nowhere, read);
        result.map_err(|problems| {
            anyhow!("the settings are not valid\n  {}", problems.join("\n  "))
        })?()
    }
}

/// Validates the settings and returns a closure that builds the config, so that nothing is written
/// to disk if any setting is invalid.
fn read(root: &mut Section) -> Option<impl FnOnce() -> Result<Config> + use<>> {
    let issuer = root.required("issuer").text(redirect::parse_origin);
    let name = root.key("name").line();
    let listen =
        root.key("listen").text(parse_listen).unwrap_or(SocketAddr::from(([127, 0, 0, 1], 8080)));
    let data_dir = root.key("data_dir").path().unwrap_or_else(|| root.resolve("data"));
    let database = root.secret("database").text(parse_database);
    let secret_key = root
        .secret("secret_key")
        .required_if(database.is_some(), "with `database`")
        .text(parse_secret);
    let previous_secret_key = root.secret("previous_secret_key").text(parse_secret);
    let admin_token = root.secret("admin_token").text(parse_secret);
    let trusted_proxies = root.key("trusted_proxies").list(parse_network).unwrap_or_default();
    let mail = root.section("mail", mail::read);
    let (rate_limit, rates) = root.section("limits", limits::read).unzip();
    let operators = root
        .key("admins")
        .list(|text| text.parse::<Email>().map(|address| address.canonical().to_owned()))
        .unwrap_or_default();
    let admin_redirect_uri =
        root.section("authos", |authos| authos.key("admin_redirect_uri").text(parse_url));
    let sessions = root.section("sessions", read_sessions);
    let passwords = root.section("passwords", passwords::read);
    let risk = root.section("risk", risk::read);
    let custom_ui = root.key("login_ui").folder(CustomUi::load).unwrap_or_default();
    let turnstile = root.section("turnstile", read_turnstile);
    let log = root.section("log", read_log);
    let audit_retention =
        root.section("audit", |audit| audit.key("retention").duration(DAY..=DAY * 3650));
    let tenant_networks = root.key("tenant_networks").list(parse_network).unwrap_or_default();
    let (providers, provider_ids) = providers::read_all(root);
    let organizations = read_organizations(root);
    let slugs: Vec<_> = organizations.iter().map(|each| each.slug.clone()).collect();
    let apps = apps::read_all(root, &provider_ids, &slugs);
    let metrics_listen =
        root.section("metrics", |metrics| metrics.key("listen").text(parse_listen));
    let account = App {
        redirect_uris: Vec::from_iter(admin_redirect_uri),
        ..App::new(App::ACCOUNT_ID, name.as_deref().unwrap_or("Postern"))
    };

    let (issuer, mail) = (issuer?, mail?);
    Some(move || {
        let (database, secret_key) = match (database, secret_key) {
            (Some(url), Some(secret_key)) => (DatabaseSettings::Postgres { url }, secret_key),
            (_, secret_key) => data_dir::prepare(&data_dir, secret_key, &Random::system())?,
        };
        let audit_retention = audit_retention.unwrap_or(DAY * 90);
        let engine = Settings {
            issuer,
            database,
            secret_key,
            previous_secret_key,
            admin_token,
            operators,
            rates,
            mail,
            sessions,
            passwords,
            risk,
            tenant_networks,
            turnstile,
            audit_retention,
            profiles: apis::PROFILES,
            read_app: apps::read_keys,
        };
        Ok(Config {
            listen,
            engine,
            entries: Entries { organizations, providers, apps, account },
            metrics_listen,
            custom_ui,
            trusted_proxies,
            rate_limit,
            log,
            serves_demo: false,
        })
    })
}

fn read_organizations(root: &mut Section) -> Vec<OrganizationSettings> {
    let mut all: Vec<OrganizationSettings> = Vec::new();
    root.sections("organizations", |section| {
        let (slug, name) = (
            section.required("slug").text(str::parse::<Slug>).map(String::from),
            section.required("name").line(),
        );
        if all.iter().any(|earlier| Some(&earlier.slug) == slug.as_ref()) {
            section.refuse("slug", "is also the slug of an earlier organization");
        }
        all.extend(slug.map(|slug| OrganizationSettings { slug, name: name.unwrap_or_default() }));
    });
    all
}

fn read_sessions(section: &mut Section) -> SessionSettings {
    let mut lifetime = |key| section.key(key).duration(Duration::from_mins(10)..=DAY * 365);
    SessionSettings {
        idle_lifetime: lifetime("idle_lifetime").unwrap_or(DAY * 2),
        max_lifetime: lifetime("max_lifetime").unwrap_or(DAY * 30),
    }
}

fn read_turnstile(section: &mut Section) -> Option<TurnstileSettings> {
    let (wanted, why) = (!section.is_empty(), "for Turnstile");
    let site_key = section.key("site_key").required_if(wanted, why).line();
    let secret_key = section.secret("secret_key").required_if(wanted, why).line();
    let verify_url = section.key("verify_url").text(redirect::parse_secure);
    let verify_url = verify_url.or_else(|| turnstile::VERIFY_URL.parse().ok())?;
    Some(TurnstileSettings { site_key: site_key?, secret_key: secret_key?.into(), verify_url })
}

fn read_log(log: &mut Section) -> Log {
    let levels = [("error", Level::ERROR), ("warn", Level::WARN), ("info", Level::INFO)];
    Log {
        level: log.key("level").text(section::one_of(&levels)).unwrap_or(Level::INFO),
        json: log
            .key("format")
            .text(section::one_of(&[("json", true), ("text", false)]))
            .unwrap_or(true),
    }
}

pub(crate) fn parse_listen(text: &str) -> Result<SocketAddr, Invalid> {
    let numeric = text.replacen("localhost", "127.0.0.1", 1);
    numeric.parse().map_err(|_| {
        Invalid("must be an IP address and a port, such as 127.0.0.1:8080 or [::]:8080")
    })
}

fn parse_database(text: &str) -> Result<Secret, Invalid> {
    let is_postgres =
        url::Url::parse(text).is_ok_and(|url| matches!(url.scheme(), "postgres" | "postgresql"));
    is_postgres.then(|| text.into()).ok_or(Invalid(
        "must look like postgres://user:password@host/name; leave it out to use SQLite",
    ))
}

fn parse_secret(text: &str) -> Result<Secret, Invalid> {
    let is_long = text.chars().count() >= 32;
    is_long
        .then(|| text.into())
        .ok_or(Invalid("must be at least 32 characters long; `openssl rand -hex 32` makes one"))
}

fn parse_network(text: &str) -> Result<IpNet, Invalid> {
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| Invalid("must be an IP address, or a network such as 10.0.0.0/8"))
}

fn parse_scope(text: &str) -> Result<String, Invalid> {
    is_scope(text).then(|| text.to_owned()).ok_or(Invalid(
        "must list one scope per item, in ASCII without spaces, quotes or backslashes",
    ))
}

fn parse_url(text: &str) -> Result<String, Invalid> {
    redirect::parse_secure(text).map(|_| text.to_owned())
}
