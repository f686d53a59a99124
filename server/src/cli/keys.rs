use anyhow::Result;
use clap::{Args, Subcommand};
use postern_engine::{
    Engine,
    admin::{access::Manager, error::AdminError, types::SigningKey},
    records::catalog::Urgency,
};
use postern_web::time::rfc3339;

use super::output::{Output, with_headings};

#[derive(Args)]
#[command(after_help = "Examples:\n  postern keys list\n  postern keys rotate --app shop")]
pub(super) struct Options {
    #[command(subcommand)]
    action: Action,
    /// The keys of this app, if it has its own users, in place of the default directory's
    #[arg(long, global = true, value_name = "ID")]
    app: Option<String>,
    #[command(flatten)]
    output: Output,
}

#[derive(Subcommand)]
enum Action {
    /// Show each key and its state
    List,
    /// Publish new keys, which start to sign an hour later. No token stops working
    Rotate {
        /// For a leaked key: sign with new keys at once, and delete the old ones
        #[arg(long)]
        now: bool,
    },
}

pub(super) async fn run(Options { action, app, output }: Options, engine: &Engine) -> Result<()> {
    let manager = Manager::command_line();
    let directory = engine.manage_directory(&manager, app.as_deref()).await?;
    if let Action::Rotate { now } = action {
        let urgency = if now { Urgency::Leaked } else { Urgency::Routine };
        let news = match directory.rotate_keys(urgency).await {
            Err(AdminError::Conflict(_)) => {
                "A rotation is already under way, so nothing was changed."
            }
            Err(error) => return Err(error.into()),
            Ok(()) if !now => "The new keys are published. They sign from the time shown.",
            Ok(()) => {
                "The old keys are deleted. An API that has cached them trusts them until it fetches the keys again."
            }
        };
        eprintln!("{news}");
    }
    let keys = directory.signing_keys().await?;
    let row = |key: &SigningKey| {
        let until = key.published_until.map_or("-".to_owned(), rfc3339);
        [
            key.kid.clone(),
            key.alg.clone(),
            format!("{:?}", key.state).to_lowercase(),
            rfc3339(key.signs_from),
            until,
        ]
    };
    output.print(&keys, || {
        with_headings(
            ["KID", "ALG", "STATE", "SIGNS FROM", "PUBLISHED UNTIL"],
            keys.iter().map(row),
        )
    })
}
