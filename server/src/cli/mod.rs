//! The commands.

mod apps;
mod backup;
mod dev;
mod doctor;
mod files;
mod init;
mod keys;
mod logging;
mod output;
mod serve;
mod transfer;
mod users;

use std::{
    io,
    io::{ErrorKind, Write},
    path::PathBuf,
    process::ExitCode,
    str::FromStr,
};

use anyhow::{Context, Result};
use clap::{Args, CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use postern_engine::{
    Engine,
    base::{clock::SystemClock, random::Random},
};

use crate::config::Config;

/// A self-hosted sign-in server in one binary.
#[derive(Parser)]
#[command(
    name = "postern",
    version,
    after_help = "Examples:
  postern dev
  postern init --issuer https://login.example.com --admin you@example.com
  postern doctor && postern serve"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    file: ConfigFile,
}

#[derive(Subcommand)]
enum Command {
    /// Try Postern: no settings, a demo app, and a mailbox in place of real mail
    #[command(after_help = "Example:\n  postern dev --port 3000")]
    Dev(dev::Options),
    /// Write a settings file to start from
    Init(init::Options),
    /// Run the server
    #[command(after_help = "Example:\n  postern serve --config /etc/postern/postern.toml")]
    Serve,
    /// Check the settings, the database, the keys and the mail server
    Doctor(doctor::Options),
    /// Copy the SQLite database, also while the server runs
    Backup(backup::BackupOptions),
    /// Restore the SQLite database from a backup
    Restore(backup::RestoreOptions),
    /// List or rotate the keys that sign tokens
    Keys(keys::Options),
    /// List, add and change apps
    Apps(apps::Options),
    /// Find, suspend, delete, import and export users
    Users(users::Options),
    /// Print a script that completes these commands in a shell
    #[command(
        after_help = "Example:\n  postern completions bash > ~/.local/share/bash-completion/completions/postern"
    )]
    Completions { shell: Shell },
}

#[derive(Args)]
struct ConfigFile {
    /// The settings [default: postern.toml, if it exists]
    #[arg(long, value_name = "FILE", global = true)]
    config: Option<PathBuf>,
}

impl ConfigFile {
    fn load(&self) -> Result<Config> {
        Config::load(self.config.as_deref())
    }

    /// Opens the engine and runs `work`. Once a server has started on this database, only a server
    /// applies the entries of the settings file.
    async fn with_engine(&self, work: impl AsyncFnOnce(&Engine) -> Result<()>) -> Result<()> {
        let config = self.load()?;
        let engine = Engine::open(config.engine, SystemClock::start(), Random::system())
            .await
            .context("cannot open the database")?;
        if !engine.catalog.is_installed() {
            engine.installer.install(&config.entries).await?;
        }
        let outcome = work(&engine).await;
        engine.close().await?;
        outcome
    }
}

fn checked<T: FromStr>(text: &str) -> Result<String, T::Err> {
    text.parse::<T>().map(|_| text.to_owned())
}

pub fn run() -> ExitCode {
    match execute(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        // The reader closed the pipe, as `head` does, so print no error.
        Err(error)
            if error
                .downcast_ref::<io::Error>()
                .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) =>
        {
            ExitCode::FAILURE
        }
        Err(error) => {
            eprintln!("postern: {}", with_causes(&error));
            ExitCode::FAILURE
        }
    }
}

#[tokio::main]
async fn execute(Arguments { command, file }: Arguments) -> Result<()> {
    match command {
        Command::Dev(_) if file.config.is_some() => {
            anyhow::bail!("dev takes no settings; use `postern serve --config FILE`")
        }
        Command::Dev(options) => dev::run(options).await,
        Command::Init(options) => init::run(options, file.config),
        Command::Serve => serve::run(file.load()?).await,
        Command::Doctor(options) => doctor::run(options, &file).await,
        Command::Backup(options) => backup::back_up(options, file.load()?).await,
        Command::Restore(options) => backup::restore(options, file.load()?).await,
        Command::Keys(options) => {
            file.with_engine(async |engine| keys::run(options, engine).await).await
        }
        Command::Apps(options) => {
            file.with_engine(async |engine| apps::run(options, engine).await).await
        }
        Command::Users(options) => {
            file.with_engine(async |engine| users::run(options, engine).await).await
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "postern", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
    }
}

/// Joins an error and its causes. A cause that the text so far already quotes is left out.
fn with_causes(error: &anyhow::Error) -> String {
    error.chain().skip(1).map(ToString::to_string).fold(error.to_string(), |text, cause| {
        if text.contains(&cause) { text } else { format!("{text}: {cause}") }
    })
}
