use std::{
    io::ErrorKind,
    mem,
    net::{SocketAddr, TcpListener},
    sync::Arc,
};

use anyhow::{Result, ensure};
use clap::Args;
use postern_engine::{
    Engine, InternalError, Settings,
    admin::access::Manager,
    base::{
        clock::SystemClock,
        email::Email,
        mail::MailSettings,
        random::Random,
        storage::{DatabaseSettings, NEWER_DATABASE},
    },
    records::{apps::App, keys::KeyState},
};
use serde::Serialize;

use super::{ConfigFile, output::Output};
use crate::config::Config;

#[derive(Args)]
#[command(after_help = "Example:\n  postern doctor --send-to you@example.com")]
pub(super) struct Options {
    /// Also send a test mail to this email address
    #[arg(long, value_name = "ADDRESS")]
    send_to: Option<Email>,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Status {
    Ok,
    Warning,
    Failed,
}

#[derive(Serialize)]
struct Finding {
    check: &'static str,
    status: Status,
    detail: String,
    advice: Option<&'static str>,
}

fn ok(check: &'static str, detail: impl Into<String>) -> Finding {
    Finding { check, status: Status::Ok, detail: detail.into(), advice: None }
}

fn failed(check: &'static str, detail: impl ToString, advice: &'static str) -> Finding {
    Finding { check, status: Status::Failed, detail: detail.to_string(), advice: Some(advice) }
}

fn warning(check: &'static str, detail: impl ToString, advice: &'static str) -> Finding {
    Finding { status: Status::Warning, ..failed(check, detail, advice) }
}

pub(super) async fn run(Options { send_to, output }: Options, file: &ConfigFile) -> Result<()> {
    let findings = match file.load() {
        Ok(config) => examine(config, send_to.as_ref()).await,
        Err(error) => vec![failed(
            "settings",
            format!("{error:#}"),
            "Fix the problem above. For a new server, `postern init` writes a file to start from.",
        )],
    };
    let line = |Finding { check, status, detail, advice }: &Finding| {
        let mark = match status {
            Status::Ok => "ok",
            Status::Warning => "warning",
            Status::Failed => "FAILED",
        };
        let text =
            [Some(detail.as_str()), *advice].into_iter().flatten().collect::<Vec<_>>().join("\n");
        format!("{mark:9}{check:10}{}", text.replace('\n', &format!("\n{:19}", "")))
    };
    output.print(&findings, || findings.iter().map(line).collect::<Vec<_>>().join("\n"))?;
    let failures: Vec<_> = findings
        .iter()
        .filter(|finding| finding.status == Status::Failed)
        .map(|finding| finding.check)
        .collect();
    ensure!(failures.is_empty(), "these checks failed: {}", failures.join(", "));
    Ok(())
}

async fn examine(mut config: Config, send_to: Option<&Email>) -> Vec<Finding> {
    let mut findings =
        vec![ok("settings", format!("{}, to listen on {}", config.engine.issuer, config.listen))];
    findings.extend(examine_ports(&config));
    if config.engine.operators.is_empty() {
        findings.push(warning(
            "settings",
            "admins is empty, so nobody can open the console",
            "Add your email address to admins.",
        ));
    }
    if config.engine.issuer.starts_with("https:") && config.trusted_proxies.is_empty() {
        findings.push(warning(
            "settings",
            "trusted_proxies is empty, so all users share the proxy's IP address and one rate limit",
            "List the proxy that terminates TLS.",
        ));
    }
    if config.engine.previous_secret_key.is_some() {
        findings.push(warning(
            "settings",
            "previous_secret_key is set",
            "Once every node runs with the new secret_key, take it out and restart.",
        ));
    }
    let mail = mem::replace(&mut config.engine.mail, MailSettings::Mailbox(Arc::default()));
    findings.extend(examine_database(config.engine, &config.entries.apps).await);
    if let MailSettings::Smtp(smtp) = mail {
        findings.push(
            match (
                smtp.try_out(
                    send_to,
                    &config.entries.account,
                    &*SystemClock::start(),
                    &Random::system(),
                )
                .await,
                send_to,
            ) {
                (Ok(()), Some(to)) => {
                    ok("smtp", format!("the server accepted a mail for {}", to.canonical()))
                }
                (Ok(()), None) => {
                    ok("smtp", "the server answers; --send-to ADDRESS sends a test mail")
                }
                (Err(cause), _) => failed("smtp", &cause, advice_on_smtp(&cause)),
            },
        );
    }
    findings
}

fn examine_ports(config: &Config) -> Vec<Finding> {
    if config.metrics_listen == Some(config.listen) && config.listen.port() != 0 {
        return vec![failed(
            "settings",
            "metrics.listen is the same as listen",
            "Give the metrics a port of their own.",
        )];
    }
    let examine = |(key, address): (&str, Option<SocketAddr>)| {
        let (address, error) =
            address.and_then(|address| Some((address, TcpListener::bind(address).err()?)))?;
        Some(match error.kind() {
            ErrorKind::AddrInUse => warning(
                "settings",
                format!("{key}: {address} is in use"),
                "That is expected if this server is running. Otherwise choose another port.",
            ),
            _ => failed(
                "settings",
                format!("{key}: cannot listen on {address}: {error}"),
                "Choose an IP address of this machine, and a port that this user may open.",
            ),
        })
    };
    [("listen", Some(config.listen)), ("metrics.listen", config.metrics_listen)]
        .into_iter()
        .filter_map(examine)
        .collect()
}

async fn examine_database(settings: Settings, file_apps: &[App]) -> Vec<Finding> {
    let (place, advice) = match &settings.database {
        DatabaseSettings::Sqlite { file } => (
            format!("SQLite, in {}", file.display()),
            "Check that this user may write to data_dir, and that the disk has room.",
        ),
        DatabaseSettings::Postgres { .. } => (
            "PostgreSQL".to_owned(),
            "Check the host, name and password in `database`, that PostgreSQL runs, and that the user may create tables.",
        ),
    };
    if let Some(damage) = settings.database.damage().await {
        return vec![failed(
            "database",
            format!("{place}: {damage}"),
            "If the file is damaged, restore a backup with `postern restore FILE`.",
        )];
    }
    let engine = match Engine::open(settings, SystemClock::start(), Random::system()).await {
        Ok(engine) => engine,
        Err(InternalError::Unavailable(cause)) if cause.starts_with(NEWER_DATABASE) => {
            return vec![failed("database", cause, "`postern --version` tells which one this is.")];
        }

        Err(InternalError::Unexpected(cause)) => {
            return vec![
                ok("database", place),
                failed(
                    "keys",
                    cause,
                    "Restore the secret key that this database was created with.",
                ),
            ];
        }
        Err(error) => return vec![failed("database", error, advice)],
    };
    let mut findings = vec![ok("database", place), examine_keys(&engine).await];
    if let Ok(queue) = engine.mail_delivery.mail_queue().await
        && let Some(cause) = queue.last_failure
    {
        findings.push(warning(
            "queue",
            format!("{} mails are being retried: {cause}", queue.retrying),
            advice_on_smtp(&cause),
        ));
    }
    for problem in engine.app_admin.warnings(file_apps).await.unwrap_or_default() {
        findings.push(warning(
            "apps",
            problem,
            "Change `apis` in the settings file, or on the app's page in the console.",
        ));
    }
    _ = engine.close().await;
    findings
}

async fn examine_keys(engine: &Engine) -> Finding {
    let manager = Manager::command_line();
    match async { engine.manage_directory(&manager, None).await?.signing_keys().await }.await {
        Ok(_) if !engine.catalog.is_installed() => {
            ok("keys", "none yet; the first start makes them")
        }
        Ok(keys) if keys.iter().any(|key| key.state == KeyState::Signing) => {
            ok("keys", "they open with the secret key, and one is signing")
        }
        Ok(_) => failed(
            "keys",
            "no key is signing",
            "Check this machine's clock, or run `postern keys rotate --now`.",
        ),
        Err(error) => failed("keys", error, "Run this again once the database answers."),
    }
}

fn advice_on_smtp(cause: &str) -> &'static str {
    let says = |words: &[&str]| words.iter().any(|word| cause.to_lowercase().contains(word));
    if says(&["(53", "authentication"]) {
        "Check the user and password in mail.smtp. Percent-encode /, ?, # and % in the password."
    } else if says(&["certificate"]) {
        "Use the host name that its certificate has, or name its certificate authority in mail.ca_file."
    } else if says(&["tls", "corrupt message"]) {
        "Port 465 takes smtps://, and 587 takes smtp://. For a server without TLS, add ?tls=off."
    } else if says(&["permanent error", "transient error"]) {
        "The server refused. Check that it may send for mail.from, and to this recipient."
    } else {
        "Check the host and port in mail.smtp, and that a firewall lets this machine reach them. Port 465 takes smtps://."
    }
}
