//! The folder with the SQLite file and the generated secret key.

use std::{
    fs,
    fs::{DirBuilder, File, OpenOptions},
    io,
    io::{ErrorKind, Write},
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, lchown},
    path::Path,
};

use anyhow::{Context, Result, anyhow, ensure};
use postern_engine::base::{random::Random, secrets::Secret, storage::DatabaseSettings};

pub(super) fn prepare(
    folder: &Path,
    secret_key: Option<Secret>,
    random: &Random,
) -> Result<(DatabaseSettings, Secret)> {
    let unwritable = || format!("cannot write to the data_dir {}", folder.display());
    DirBuilder::new().recursive(true).mode(0o700).create(folder).with_context(unwritable)?;
    let (file, key_file) = (folder.join("postern.db"), folder.join("secret.key"));

    // If the database was moved without its WAL file, SQLite would delete that file and lose the
    // latest changes.
    let journal = file.with_extension("db-wal");
    ensure!(
        !journal.exists() || file.exists(),
        "{} is missing, but {} is there; stop the server, and move all postern.db* files together",
        file.display(),
        journal.display()
    );
    if secret_key.is_none() && !key_file.exists() {
        ensure!(
            !file.exists() || key_file.exists(),
            "{} is missing, and {} cannot be opened without it; restore that file, or set secret_key to its content",
            key_file.display(),
            file.display()
        );
        write_new_key(folder, &key_file, &Secret::generate(random)).with_context(unwritable)?;
    }
    // Create the files here, because SQLite would make them world-readable.
    let lock = file.with_extension("lock");
    for path in [&file, &lock] {
        OpenOptions::new()
            .append(true)
            .create(true)
            .mode(0o600)
            .open(path)
            .with_context(unwritable)?;
    }
    // If root created the files, give them to the folder's owner so that the server can open them.
    // For other users this fails harmlessly.
    let owner = folder.metadata()?;
    for path in [&file, &lock, &key_file] {
        if path
            .symlink_metadata()
            .is_ok_and(|found| found.is_file() && found.nlink() == 1 && found.uid() == 0)
        {
            _ = lchown(path, Some(owner.uid()), Some(owner.gid()));
        }
    }
    let secret_key = secret_key.map_or_else(|| read_key(&key_file), Ok)?;
    Ok((DatabaseSettings::Sqlite { file }, secret_key))
}

fn read_key(file: &Path) -> Result<Secret> {
    let text =
        fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
    super::parse_secret(text.trim())
        .map_err(|invalid| anyhow!("the key in {} {invalid}", file.display()))
}

/// Writes the key file atomically. If two processes start at once, the first key written is kept.
fn write_new_key(folder: &Path, file: &Path, key: &Secret) -> io::Result<()> {
    let mut unfinished = tempfile::NamedTempFile::new_in(folder)?;
    writeln!(unfinished, "{}", key.expose())?;
    unfinished.as_file().sync_all()?;
    match unfinished.persist_noclobber(file) {
        Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(failure.error),
        _ => File::open(folder)?.sync_all(),
    }
}
