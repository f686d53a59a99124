use std::time::SystemTime;

use anyhow::{Context, Result};
use clap::{Args, Subcommand};
use postern_engine::{
    Engine,
    ambient::{Ambient, Timestamp},
    keys::{KeyState, KeySummary, Urgency},
};
use serde::Serialize;

use super::ConfigFile;

#[derive(Args)]
pub(super) struct Options {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    file: ConfigFile,
    /// The keys of this app, which has its own users, in place of the shared ones
    #[arg(long, global = true, value_name = "ID")]
    app: Option<String>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Show each key and what it is doing
    List,
    /// Publish new keys, which start to sign an hour later. No token stops working
    Rotate {
        /// For a leaked key: sign with new keys at once, and delete the old ones
        #[arg(long)]
        now: bool,
    },
}

#[derive(Serialize)]
struct Row {
    kid: String,
    alg: &'static str,
    state: &'static str,
    created_at: String,
    signs_from: String,
    published_until: Option<String>,
}

pub(super) async fn run(Options { action, file, app, json }: Options) -> Result<()> {
    let engine = Engine::open(file.load()?.engine, Ambient::system())
        .await
        .context("cannot read the keys")?;
    let engine = match app {
        Some(id) => engine.directory_of(
            &*engine
                .app_with_own_users(&id)
                .await
                .with_context(|| format!("no app with own_users has the id {id}"))?,
        ),
        None => engine,
    };
    if let Action::Rotate { now } = action {
        let rotated =
            engine.rotate_keys(if now { Urgency::Leaked } else { Urgency::Routine }).await?;
        eprintln!(
            "{}",
            match (rotated, now) {
                (false, _) => "A rotation is already under way, so nothing was changed.",
                (true, false) => "The new keys are published. They sign from the time shown.",
                (true, true) =>
                    "The old keys are deleted. An API that has cached them trusts them until it fetches the keys again.",
            }
        );
    }
    let rows: Vec<Row> = engine.key_summaries().await?.into_iter().map(Row::from).collect();
    println!("{}", if json { serde_json::to_string_pretty(&rows)? } else { table(&rows) });
    Ok(engine.close().await?)
}

impl From<KeySummary> for Row {
    fn from(key: KeySummary) -> Self {
        let spell =
            |time: Timestamp| humantime::format_rfc3339_seconds(SystemTime::from(time)).to_string();
        Self {
            kid: key.id,
            alg: key.algorithm.name(),
            state: match key.state {
                KeyState::Next => "next",
                KeyState::Signing => "signing",
                KeyState::Retiring => "retiring",
                KeyState::Retired => "retired",
            },
            created_at: spell(key.created_at),
            signs_from: spell(key.signs_from),
            published_until: key.published_until.map(spell),
        }
    }
}

fn table(rows: &[Row]) -> String {
    let heading = ["KID", "ALG", "STATE", "SIGNS FROM", "PUBLISHED UNTIL"];
    let cells = rows.iter().map(|row| {
        [
            &row.kid,
            row.alg,
            row.state,
            &row.signs_from,
            row.published_until.as_deref().unwrap_or("-"),
        ]
    });
    let line = |[kid, alg, state, from, until]: [&str; 5]| {
        format!("{kid:38}{alg:7}{state:10}{from:22}{until}")
    };
    [heading].into_iter().chain(cells).map(line).collect::<Vec<_>>().join("\n")
}
