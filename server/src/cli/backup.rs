//! `backup` and `restore`, for SQLite.

use std::{
    fs,
    fs::File,
    io,
    io::Read,
    os::unix::fs::{MetadataExt, fchown},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use postern_engine::{
    Engine, Settings,
    base::{clock::SystemClock, random::Random, storage::DatabaseSettings},
};
use serde_json::json;

use super::{
    files::{finish_file, folder_of, temp_file_beside},
    output::Output,
};
use crate::config::Config;

#[derive(Args)]
#[command(after_help = "Example:\n  postern backup /backups/postern-$(date +%F).db")]
pub(super) struct BackupOptions {
    /// Where to write the copy
    file: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    output: Output,
}

#[derive(Args)]
#[command(
    after_help = "The current database is first copied to a file beside it.\n\nExample:\n  postern restore /backups/postern-2026-12-21.db"
)]
pub(super) struct RestoreOptions {
    /// A file that `postern backup` wrote
    file: PathBuf,
    #[command(flatten)]
    output: Output,
}

fn sqlite_file(database: &DatabaseSettings) -> Result<&Path> {
    match database {
        DatabaseSettings::Sqlite { file } => Ok(file),
        DatabaseSettings::Postgres { .. } => bail!(
            "this server's data is in PostgreSQL. Back it up with `pg_dump --format=custom`, bring it back with `pg_restore`, \
             and keep secret_key too"
        ),
    }
}

async fn write_copy(database: &DatabaseSettings, path: &Path) -> Result<()> {
    let unwritable = || format!("cannot write {}", path.display());
    let copy = temp_file_beside(path).with_context(unwritable)?;
    database.copy_to(copy.path()).await.with_context(unwritable)?;
    finish_file(copy, path).with_context(unwritable)
}

pub(super) async fn back_up(
    BackupOptions { file, force, output }: BackupOptions,
    config: Config,
) -> Result<()> {
    let live = sqlite_file(&config.engine.database)?;
    ensure!(
        live.metadata()?.len() > 0,
        "there is nothing in {} yet; is this the server's --config?",
        live.display()
    );
    ensure!(
        force || !file.exists(),
        "{} exists; name another file, or add --force",
        file.display()
    );
    let may_be_live = file.exists() || file.to_string_lossy().contains("postern.db");
    ensure!(
        !may_be_live
            || folder_of(&file).canonicalize().ok() != Some(folder_of(live).canonicalize()?),
        "{} is in the data_dir, where nothing is replaced",
        file.display()
    );
    write_copy(&config.engine.database, &file).await?;
    let advice = format!(
        "Keep the secret key too, apart from this file: the backup does not open without it. It is the setting secret_key, or else {}.",
        live.with_file_name("secret.key").display()
    );
    output.print(&json!({ "file": file, "note": advice }), || {
        format!("Wrote {}.\n{advice}", file.display())
    })
}

pub(super) async fn restore(
    RestoreOptions { file, output }: RestoreOptions,
    config: Config,
) -> Result<()> {
    let database = config.engine.database.clone();
    let live = sqlite_file(&database)?;
    let clock = SystemClock::start();
    let stamp = clock.now().millis();
    // Work on a copy, because opening the backup may migrate it.
    let temp_dir =
        tempfile::Builder::new().prefix(".restore-").tempdir_in(live.with_file_name(""))?;
    let copy = temp_dir.path().join("postern.db");
    let unusable = || format!("cannot restore {}, so nothing was changed", file.display());
    copy_if_sqlite(&file, &copy).with_context(unusable)?;
    let candidate = DatabaseSettings::Sqlite { file: copy.clone() };
    if let Some(damage) = candidate.damage().await {
        return Err(anyhow::anyhow!("it is damaged: {damage}").context(unusable()));
    }
    let engine =
        Engine::open(Settings { database: candidate, ..config.engine }, clock, Random::system())
            .await
            .with_context(unusable)?;
    if !engine.catalog.is_installed() {
        return Err(anyhow::anyhow!("it is not a backup of Postern").context(unusable()));
    }
    engine.installer.install(&config.entries).await?;
    engine.close().await?;

    let earlier = Some(live.with_file_name(format!("before-restore-{stamp}.db")))
        .filter(|_| live.metadata().is_ok_and(|file| file.len() > 0));
    if let Some(earlier) = &earlier {
        set_aside(&database, live, earlier).await?;
    }
    database.fill_from(&copy).await?;
    let kept = earlier
        .as_ref()
        .map(|path| format!("\nThe database as it was is in {}.", path.display()))
        .unwrap_or_default();
    let note = "Sessions, grants, secrets and signing keys that were revoked since the backup are valid again. Revoke any that had leaked.";
    output.print(&json!({ "file": file, "earlier": earlier, "note": note }), || {
        format!("Restored {}.{kept}\n{note}", file.display())
    })
}

fn copy_if_sqlite(file: &Path, copy: &Path) -> Result<()> {
    let mut start = Vec::new();
    File::open(file)?.take(16).read_to_end(&mut start)?;
    ensure!(start == b"SQLite format 3\0", "it is not an SQLite database");
    io::copy(&mut File::open(file)?, &mut File::create(copy)?)?;
    Ok(())
}

/// Saves the current database as `earlier`. A healthy one is copied, since a running server may
/// have it open. A damaged one is moved.
async fn set_aside(database: &DatabaseSettings, live: &Path, earlier: &Path) -> Result<()> {
    if database.damage().await.is_none() {
        return write_copy(database, earlier).await;
    }
    let (owner, empty) = (live.metadata()?, temp_file_beside(live)?);
    // When run as root, keep the file owned by the server's user. For other users this fails
    // harmlessly.
    _ = fchown(&empty, Some(owner.uid()), Some(owner.gid()));
    for ending in
        ["db", "db-wal", "db-shm"].into_iter().filter(|ending| live.with_extension(ending).exists())
    {
        fs::rename(live.with_extension(ending), earlier.with_extension(ending))?;
    }
    eprintln!("The database was damaged. If the server is running, restart it.");
    Ok(finish_file(empty, live)?)
}
