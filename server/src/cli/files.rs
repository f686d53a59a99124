//! The files that commands read and write.

use std::{fs::File, io, io::stdin, path::Path};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use crate::transfer::Source;

/// A pipe is first copied to the returned file, since the source is read twice.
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

/// Only its owner may read it, and it appears whole or not at all.
pub(super) fn unfinished_file(beside: &Path) -> io::Result<NamedTempFile> {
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
