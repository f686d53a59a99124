//! The commands.

mod dev;
mod keys;
mod logging;
mod serve;

use std::{path::PathBuf, process::ExitCode};

use clap::{Args, Parser, Subcommand};

use crate::config::Config;

/// A self-hosted sign-in server in one binary.
#[derive(Parser)]
#[command(name = "postern", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Try Postern: no settings, a demo app, and a mailbox in place of real mail
    Dev(dev::Options),
    /// Run the server
    Serve(ConfigFile),
    /// List or rotate the keys that sign tokens
    Keys(keys::Options),
}

#[derive(Args)]
struct ConfigFile {
    /// The settings [default: postern.toml, if it exists]
    #[arg(long, value_name = "FILE", global = true)]
    config: Option<PathBuf>,
}

impl ConfigFile {
    fn load(&self) -> anyhow::Result<Config> {
        Config::load(self.config.as_deref())
    }
}

pub fn run() -> ExitCode {
    match execute(Arguments::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("postern: {error:#}");
            ExitCode::FAILURE
        }
    }
}

#[tokio::main]
async fn execute(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Dev(options) => dev::run(options).await,
        Command::Serve(file) => serve::run(file.load()?).await,
        Command::Keys(options) => keys::run(options).await,
    }
}
