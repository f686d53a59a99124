use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand};
use postern_admin::transfer::{logintoo, logintoo::Client};
use postern_engine::{
    Engine,
    admin::{
        access::Manager,
        error::AdminError,
        paging::Page,
        types::{AppEntry, NewApp, Pausing},
    },
    records::apps::SettingValues,
};
use serde::Serialize;
use serde_json::{Value, json};

use super::{
    files::open_source,
    output::{Output, with_headings},
};

#[derive(Args)]
#[command(after_help = "Examples:
  postern apps add --id wiki --name Wiki --redirect-uri https://wiki.example.com/callback --confidential
  postern apps set wiki methods=password,email_code mfa=required
  postern apps import clients.json")]
pub(super) struct Options {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    output: Output,
}

#[derive(Subcommand)]
enum Action {
    /// Show all apps
    List,
    /// Show an app's settings
    Show { id: String },
    /// Create an app. A running server picks it up within a second
    Add {
        /// The client ID [default: a new UUID]
        #[arg(long)]
        id: Option<String>,
        /// Shown on its pages and in its mail
        #[arg(long)]
        name: String,
        /// Where users return to; may be repeated
        #[arg(long = "redirect-uri", value_name = "URL")]
        redirect_uris: Vec<String>,
        /// Make it a confidential client. Its secret is shown once
        #[arg(long)]
        confidential: bool,
        /// Other app settings, named as in the settings file, with commas between a list's items
        #[arg(value_name = "KEY=VALUE", value_parser = parse_setting)]
        settings: Vec<(String, Value)>,
    },
    /// Change settings that the settings file does not set. An empty value restores the default
    Set {
        id: String,
        #[arg(value_name = "KEY=VALUE", value_parser = parse_setting, required = true)]
        settings: Vec<(String, Value)>,
    },
    /// Rotate an app's client secret. The old one stops working
    RotateSecret { id: String },
    /// Pause an app: introspection and UserInfo answer 503 for it
    Pause {
        id: String,
        /// A note for its admins
        #[arg(long)]
        reason: Option<String>,
    },
    /// Resume a paused app
    Resume { id: String },
    /// Disable an app. It keeps its data
    Remove { id: String },
    /// Create apps from Logintoo's client records, plain or as DynamoDB writes them
    Import {
        /// JSON, or - for standard input
        file: PathBuf,
    },
}

#[derive(Serialize)]
struct Imported {
    record: usize,
    id: String,
    outcome: &'static str,
    notes: Vec<String>,
}

fn parse_setting(text: &str) -> Result<(String, Value), &'static str> {
    let (key, value) = text.split_once('=').ok_or("must look like mfa=required")?;
    let list = serde_json::from_str(value).ok().filter(Value::is_array);
    Ok((
        key.trim().to_owned(),
        list.unwrap_or_else(|| Some(value).filter(|value| !value.is_empty()).into()),
    ))
}

pub(super) async fn run(Options { action, output }: Options, engine: &Engine) -> Result<()> {
    let manager = &Manager::command_line();
    let id = match action {
        Action::List => return list(engine, manager, output).await,
        Action::Import { file } => return import(engine, manager, file, output).await,
        Action::Add { id, name, redirect_uris, confidential, settings } => {
            let uris = Some(redirect_uris).filter(|uris| !uris.is_empty());
            let keys =
                [("name".to_owned(), name.into()), ("redirect_uris".to_owned(), uris.into())]
                    .into_iter()
                    .chain(settings);
            let new = NewApp { id, confidential: Some(confidential) };
            return output.print_fields(
                &engine.app_admin.create_app(manager.as_operator()?, new, keys.collect()).await?,
            );
        }
        Action::RotateSecret { id } => {
            let app = engine.admin_access.manage_app(manager, &id).await?;
            let rotated = engine.app_admin.rotate_app_secret(&app).await?;
            if let Some(warning) = &rotated.warning {
                eprintln!("{warning}");
            }
            return output.print(&rotated, || rotated.secret.clone());
        }
        Action::Remove { id } => {
            engine
                .app_admin
                .remove_app(&engine.admin_access.manage_app(manager, &id).await?)
                .await?;
            return output.print(&json!({ "id": id, "removed": true }), || {
                format!("{id} is disabled. Adding it again brings its users back.")
            });
        }
        Action::Show { id } => id,
        Action::Set { id, settings } => {
            engine
                .app_admin
                .edit_app(
                    &engine.admin_access.manage_app(manager, &id).await?,
                    SettingValues::from_iter(settings),
                )
                .await?;
            id
        }
        Action::Pause { id, reason } => {
            engine
                .app_admin
                .pause_app(
                    &engine.admin_access.manage_app(manager, &id).await?,
                    Pausing { paused: true, reason },
                )
                .await?;
            id
        }
        Action::Resume { id } => {
            engine
                .app_admin
                .pause_app(
                    &engine.admin_access.manage_app(manager, &id).await?,
                    Pausing { paused: false, reason: None },
                )
                .await?;
            id
        }
    };
    output.print_fields(
        &engine.app_admin.app_entry(&engine.admin_access.manage_app(manager, &id).await?).await?,
    )
}

async fn list(engine: &Engine, manager: &Manager, output: Output) -> Result<()> {
    let mut all = engine.app_admin.list(manager, &Page::largest(None)).await?;
    while let Some(after) = all.next {
        let page = engine.app_admin.list(manager, &Page::largest(Some(after))).await?;
        all.items.extend(page.items);
        all.next = page.next;
    }
    let row = |app: &AppEntry| {
        let (name, apis) = (
            app.settings.name.clone().unwrap_or_default(),
            app.settings.apis.clone().unwrap_or_default(),
        );
        let (home, state) = (
            if app.in_file { "file" } else { "database" },
            if app.paused { "paused" } else { "running" },
        );
        [app.id.clone(), name, apis.join(","), home.to_owned(), state.to_owned()]
    };
    output.print(&all.items, || {
        with_headings(["ID", "NAME", "APIS", "SET IN", "STATE"], all.items.iter().map(row))
    })
}

async fn import(engine: &Engine, manager: &Manager, file: PathBuf, output: Output) -> Result<()> {
    let (source, _spool) = open_source(&file)?;
    let clients =
        logintoo::read(&source).with_context(|| format!("cannot read {}", file.display()))?;
    ensure!(!clients.is_empty(), "{} holds no client record", file.display());
    let mut outcomes = Vec::new();
    for (record, Client { id, keys, mut notes }) in (1..).zip(clients) {
        let new = NewApp { id: Some(id.clone().unwrap_or_default()), confidential: None };
        let outcome = match engine.app_admin.create_app(manager.as_operator()?, new, keys).await {
            Ok(_) => "imported",
            Err(AdminError::Internal(error)) => return Err(error.into()),
            Err(refusal) => {
                notes = vec![refusal.to_string()];
                if matches!(refusal, AdminError::Conflict(_)) { "skipped" } else { "refused" }
            }
        };
        outcomes.push(Imported { record, id: id.unwrap_or_default(), outcome, notes });
    }
    let row = |each: &Imported| {
        [
            each.record.to_string(),
            each.id.escape_debug().to_string(),
            each.outcome.to_owned(),
            each.notes.join("; "),
        ]
    };
    output.print(&outcomes, || {
        with_headings(["RECORD", "ID", "OUTCOME", "NOTES"], outcomes.iter().map(row))
    })?;
    ensure!(
        outcomes.iter().all(|each| each.outcome != "refused"),
        "some records were refused; the others are stored"
    );
    Ok(())
}
