//! `users import` and `users export`.

use std::{
    io::{IsTerminal, Write, stderr, stdout},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use postern_admin::{
    transfer,
    transfer::{Progress, UserWriter},
};
use postern_engine::{
    Engine,
    admin::{directory::ManagedDirectory, types as admin, types::ExportFormat},
};

use super::{
    files::{finish_file, open_source, temp_file_beside},
    output::Output,
};

/// The number of rows between progress lines when the output goes to a log.
const ROWS_PER_REPORT: u64 = 100_000;

#[derive(Args)]
#[command(
    after_help = "The columns are email, name, email_verified, password_hash, suspended and id. Only email is required.
A user who has signed in is left as they are, and it is safe to run this twice.

Examples:
  postern users import users.csv --dry-run
  postern users import auth0.json.gz --app shop"
)]
pub(super) struct ImportOptions {
    /// CSV, JSON or JSON Lines, or - for standard input
    file: PathBuf,
    /// Check every row, and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Treat an email address as verified if the file does not say
    #[arg(long)]
    verified: bool,
    /// For a file that is not in UTF-8, UTF-16 or Windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

#[derive(Args)]
#[command(
    after_help = "Examples:\n  postern users export > users.csv\n  postern users export --output users.jsonl"
)]
pub(super) struct ExportOptions {
    /// A file that only you can read [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// [default: by the file's extension, or csv]
    #[arg(long, value_parser = ["csv", "json", "jsonl"])]
    format: Option<String>,
}

pub(super) async fn import(
    engine: &Engine,
    directory: &ManagedDirectory<'_>,
    options: ImportOptions,
    output: Output,
) -> Result<()> {
    let ImportOptions { file, dry_run, verified, encoding } = options;
    let asked = admin::ImportOptions {
        dry_run: Some(dry_run.to_string()),
        verified: Some(verified.to_string()),
        encoding,
    };
    let (source, _spool) = open_source(&file)?;
    let wipe = if stderr().is_terminal() { "\r\x1b[K" } else { "" };
    let tell = |progress: Progress| match progress {
        Progress::Problem(problem) => _ = writeln!(stderr(), "{wipe}{problem}"),
        Progress::Rows(count) if !wipe.is_empty() => _ = write!(stderr(), "{wipe}{count} rows…"),
        Progress::Rows(count) if count > 0 && count.is_multiple_of(ROWS_PER_REPORT) => {
            _ = writeln!(stderr(), "{count} rows…")
        }
        Progress::Rows(_) => {}
    };
    let summary =
        transfer::import(directory, source, transfer::Options::read(engine, asked)?, tell).await;
    eprint!("{wipe}");
    output.print(&summary, || {
        [summary.to_string()].iter().chain(&summary.notes).cloned().collect::<Vec<_>>().join("\n")
    })?;
    if let Some(cause) = summary.stopped {
        bail!("{}: {cause}", file.display());
    }
    ensure!(summary.refused == 0, "fix the refused rows, and import the file again");
    Ok(())
}

pub(super) async fn export(
    directory: &ManagedDirectory<'_>,
    ExportOptions { output: path, format }: ExportOptions,
    output: Output,
) -> Result<()> {
    let ending = path.as_deref().and_then(Path::extension).and_then(|ending| ending.to_str());
    let mut writer =
        UserWriter::new(match format.as_deref().or(output.json.then_some("json")).or(ending) {
            Some("json") => ExportFormat::Json,
            Some("jsonl" | "ndjson") => ExportFormat::Jsonl,
            _ => ExportFormat::Csv,
        });
    let unwritable = |path: &Path| format!("cannot write {}", path.display());
    let mut file = path
        .as_deref()
        .map(|path| temp_file_beside(path).with_context(|| unwritable(path)))
        .transpose()?;
    directory.audit_export().await?;
    let mut has_more = true;
    while has_more {
        let users = directory.export(&writer.after).await?;
        has_more = !users.is_empty();
        let piece = writer.write(users);
        file.as_mut().map_or_else(|| stdout().write_all(&piece), |file| file.write_all(&piece))?;
    }
    if let Some((file, path)) = file.zip(path) {
        finish_file(file, &path).with_context(|| unwritable(&path))?;
        eprintln!("Wrote {} users to {}.", writer.count, path.display());
    }
    Ok(())
}
