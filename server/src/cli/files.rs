//! The files that commands read and write.

use std::{fs::File, io, io::stdin, path::Path};

use anyhow::{Context, Result};
use postern_admin::transfer::Source;
use tempfile::NamedTempFile;

/// Opens a file, or standard input for `-`. The source is read twice, so a pipe is first copied to
/// the returned temporary file.
pub(super) fn open_source(path: &Path) -> Result<(Source, Option<NamedTempFile>)> {
    let unreadable = || format!("cannot read {}", path.display());
    let mut input: Box<dyn io::Read> = match path.to_str() {
        Some("-") => Box::new(stdin()),
        _ if path.metadata().with_context(unreadable)?.is_file() => {
            return Ok((Source::File(path.to_owned()), None));
        }
        _ => Box::new(File::open(path).with_context(unreadable)?),
    };
    let mut spool = NamedTempFile::new()?;
    io::copy(&mut input, &mut spool).with_context(unreadable)?;
    Ok((Source::File(spool.path().to_owned()), Some(spool)))
}

/// Creates a temporary file that only its owner can read. `finish_file` moves it into place
/// atomically.
pub(super) fn temp_file_beside(beside: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new().prefix(".postern-").tempfile_in(folder_of(beside))
}

pub(super) fn finish_file(file: NamedTempFile, path: &Path) -> io::Result<()> {
    file.as_file().sync_all()?;
    file.persist(path)?;
    File::open(folder_of(path))?.sync_all()
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
}
