//! Reads a file as UTF-8 with LF line endings, whatever its encoding.

use std::{
    cell::Cell,
    fs::File,
    io,
    io::{BufRead, BufReader, Cursor, Read},
    path::PathBuf,
};

use axum::body::Bytes;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

const HEAD_LENGTH: usize = 64 * 1024;
const LARGEST_UNPACKED_UPLOAD: u64 = 32 * 1024 * 1024;
/// Limits one uploaded record, which may take a hundred times its text size in memory.
const LARGEST_UPLOADED_RECORD: usize = 512 * 1024;

pub enum Source {
    File(PathBuf),
    Upload(Bytes),
}

impl Source {
    /// Returns a UTF-8 reader and the source's encoding. Unless `named` is given, the source is
    /// first read once to detect the encoding.
    pub(super) fn text(
        &self,
        named: Option<&'static Encoding>,
    ) -> io::Result<(Box<dyn Read>, &'static Encoding)> {
        if matches!(self, Self::Upload(_))
            && io::copy(&mut self.bytes()?.take(LARGEST_UNPACKED_UPLOAD + 1), &mut io::sink())?
                > LARGEST_UNPACKED_UPLOAD
        {
            return Err(io::Error::other(
                "it unpacks to more than 32 MiB; use `postern users import`",
            ));
        }
        let encoding = named.map_or_else(|| guess(self.bytes()?), Ok)?;
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(Some(encoding))
            .bom_override(true)
            .strip_bom(true)
            .build(self.bytes()?);
        Ok((
            Box::new(Newlines { text: decoded, follows_return: false }.chain(&b"\n"[..])),
            encoding,
        ))
    }

    /// Wraps `text` to limit the size of a record. `since_record` counts the bytes read, and the
    /// caller resets it after each record.
    pub(super) fn with_bounded_records(
        &self,
        text: impl Read,
        since_record: &Cell<usize>,
    ) -> impl Read {
        let limit =
            if matches!(self, Self::Upload(_)) { LARGEST_UPLOADED_RECORD } else { usize::MAX };
        BoundedRecords { text, since_record, limit }
    }

    /// Opens the source and decompresses gzip, which Auth0 uses for its exports.
    fn bytes(&self) -> io::Result<Box<dyn Read>> {
        let mut raw: Box<dyn BufRead> = match self {
            Self::File(path) => Box::new(BufReader::new(File::open(path)?)),
            Self::Upload(bytes) => Box::new(Cursor::new(bytes.clone())),
        };
        match raw.fill_buf()? {
            [0x1f, 0x8b, ..] => Ok(Box::new(MultiGzDecoder::new(raw))),
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => Err(io::Error::other(
                "it is a spreadsheet or a zip archive; save it as CSV, or unpack it",
            )),
            _ => Ok(Box::new(raw)),
        }
    }
}

/// Returns the first bytes of `text`, and a reader that still yields all of it.
pub(super) fn peek(mut text: impl Read) -> io::Result<(Vec<u8>, impl BufRead)> {
    let mut head = Vec::new();
    text.by_ref().take(HEAD_LENGTH as u64).read_to_end(&mut head)?;
    Ok((head.clone(), BufReader::with_capacity(HEAD_LENGTH, Cursor::new(head).chain(text))))
}

/// Detects the encoding. A file that is mostly UTF-8 counts as UTF-8, so that only its invalid rows
/// are refused.
fn guess(bytes: impl Read) -> io::Result<&'static Encoding> {
    let (head, mut bytes) = peek(bytes)?;
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(io::Error::other("it is in UTF-32; save it as UTF-8"));
    }
    let zeros_from = |start| head.iter().skip(start).step_by(2).filter(|byte| **byte == 0).count();
    match Encoding::for_bom(&head) {
        Some((marked, _)) => return Ok(marked),
        None if zeros_from(1) > head.len() / 8 => return Ok(UTF_16LE),
        None if zeros_from(0) > head.len() / 8 => return Ok(UTF_16BE),
        None => {}
    }
    let (mut sound, mut broken, mut piece) = (0, 0, Vec::new());
    while bytes.by_ref().take(HEAD_LENGTH as u64).read_to_end(&mut piece)? > 0 {
        // The piece must not end in the middle of a character.
        let rest =
            bytes.fill_buf()?.iter().take(3).take_while(|byte| **byte & 0xc0 == 0x80).count();
        bytes.by_ref().take(rest as u64).read_to_end(&mut piece)?;
        for chunk in piece.utf8_chunks() {
            sound += chunk.valid().chars().filter(|sign| !sign.is_ascii()).count();
            broken += usize::from(!chunk.invalid().is_empty());
        }

        piece.clear();
    }
    Ok(if broken > sound { WINDOWS_1252 } else { UTF_8 })
}

struct BoundedRecords<'a, R> {
    text: R,
    since_record: &'a Cell<usize>,
    limit: usize,
}

impl<R: Read> Read for BoundedRecords<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.since_record.get() > self.limit {
            return Err(io::Error::other(
                "more than 512 KiB pass without a whole user; use `postern users import`",
            ));
        }
        self.text.read(buffer).inspect(|length| self.since_record.update(|bytes| bytes + length))
    }
}

struct Newlines<R> {
    text: R,
    follows_return: bool,
}

impl<R: Read> Read for Newlines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (length, mut kept) = (self.text.read(buffer)?, 0);
            for index in 0..length {
                let byte = buffer[index];
                if !(self.follows_return && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.follows_return = byte == b'\r';
            }
            if kept > 0 || length == 0 {
                return Ok(kept);
            }
        }
    }
}
