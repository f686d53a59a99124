use std::io::{Write, stdout};

use anyhow::{Context, Result};
use clap::{Args, Subcommand};
use postern_engine::{
    Engine,
    admin::{
        access::Manager,
        directory::ManagedDirectory,
        paging::Page,
        types::{User, UserChange},
    },
};

use super::{
    output::{Output, table},
    transfer,
    transfer::{ExportOptions, ImportOptions},
};

#[derive(Args)]
#[command(after_help = "Examples:
  postern users list --search ana
  postern users suspend ana@example.com
  postern users import users.csv --dry-run
  postern users export --output users.csv")]
pub(super) struct Options {
    #[command(subcommand)]
    action: Action,
    /// The directory that this app's users are in. An import also enrolls its users there
    #[arg(long, global = true, value_name = "ID")]
    app: Option<String>,
    #[command(flatten)]
    output: Output,
}

#[derive(Args)]
struct Who {
    /// The user's email address, or their id
    email: String,
}

#[derive(Subcommand)]
enum Action {
    /// Show the users, by email address
    List {
        /// The start of an email address or a name, or a whole id
        #[arg(long, value_name = "TEXT")]
        search: Option<String>,
        /// Stop after this many
        #[arg(long, value_name = "N")]
        limit: Option<usize>,
    },
    /// Show one user, with their apps and factors
    Show(Who),
    /// Suspend a user: their sign-ins and tokens stop working at once
    Suspend(Who),
    /// Lift a suspension
    Unsuspend(Who),
    /// Remove a user's second factors and passkeys, and sign them out
    ResetFactors(Who),
    /// Sign a user out of every browser and app
    EndSessions(Who),
    /// Delete a user permanently
    Delete(Who),
    /// Add the users in a CSV or JSON file, or in an export of Auth0, Supabase or Keycloak
    Import(ImportOptions),
    /// Write all users, with their password hashes, in a form that `import` reads
    Export(ExportOptions),
}

pub(super) async fn run(Options { action, app, output }: Options, engine: &Engine) -> Result<()> {
    let manager = Manager::command_line();
    let directory = &engine.manage_directory(&manager, app.as_deref()).await?;
    let find =
        async |Who { email }: &Who| directory.find_user(email).await.with_context(|| email.clone());
    let suspension = |suspended| UserChange { name: None, suspended: Some(suspended) };
    let (who, news) = match action {
        Action::List { search, limit } => {
            return list(directory, search.as_deref(), limit.unwrap_or(usize::MAX), output).await;
        }
        Action::Import(options) => {
            return transfer::import(engine, directory, options, output).await;
        }
        Action::Export(options) => return transfer::export(directory, options, output).await,
        Action::Show(who) => {
            return output.print_fields(&directory.user(&find(&who).await?).await?);
        }
        Action::Suspend(who) => (
            directory.change_user(&find(&who).await?, suspension(true)).await.map(|()| who)?,
            "is suspended",
        ),
        Action::Unsuspend(who) => (
            directory.change_user(&find(&who).await?, suspension(false)).await.map(|()| who)?,
            "may sign in again",
        ),
        Action::ResetFactors(who) => (
            directory.reset_factors(&find(&who).await?).await.map(|()| who)?,
            "has no factors now, and is signed out",
        ),
        Action::EndSessions(who) => (
            directory.end_sessions(&find(&who).await?).await.map(|()| who)?,
            "is signed out everywhere",
        ),
        Action::Delete(who) => {
            (directory.delete_user(&find(&who).await?).await.map(|()| who)?, "is deleted")
        }
    };
    let message = format!("{} {news}.", who.email);
    output.print(&serde_json::json!({ "message": message }), || message.clone())
}

/// Prints the users one page at a time, since there may be millions.
async fn list(
    directory: &ManagedDirectory<'_>,
    search: Option<&str>,
    limit: usize,
    output: Output,
) -> Result<()> {
    let (mut after, mut count, mut headings) =
        (None, 0, Some(["EMAIL", "ID", "STATE", "NAME"].map(str::to_owned)));
    loop {
        let mut page = directory.users(search, &Page::largest(after)).await?;
        page.items.truncate(limit - count);
        let mut out = stdout().lock();
        if output.json {
            for (index, user) in page.items.iter().enumerate() {
                write!(
                    out,
                    "{}\n  {}",
                    if count + index == 0 { "[" } else { "," },
                    serde_json::to_string(user)?
                )?;
            }
        } else {
            writeln!(
                out,
                "{}",
                table(headings.take().into_iter().chain(page.items.iter().map(row)).collect())
            )?;
        }
        count += page.items.len();
        after = page.next.filter(|_| count < limit);
        if after.is_none() {
            let end = match (output.json, count) {
                (false, _) => "",
                (true, 0) => "[]\n",
                (true, _) => "\n]\n",
            };
            return Ok(out.write_all(end.as_bytes())?);
        }
    }
}

fn row(user: &User) -> [String; 4] {
    let state = match (user.suspended, user.email_verified) {
        (true, _) => "suspended",
        (false, true) => "active",
        (false, false) => "unverified",
    };
    [user.email.clone(), user.id.clone(), state.to_owned(), user.name.clone().unwrap_or_default()]
}
