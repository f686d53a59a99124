//! Reads CSV, detecting the delimiter from the header.

use std::{
    io,
    io::{BufRead, Read},
    mem,
};

use csv::{ReaderBuilder, StringRecord};
use postern_engine::base::email::Email;

use super::{
    columns::{Column, Heading, Record, heading},
    import::Sink,
};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const MAX_LINES_ABOVE: u64 = 100;
const MAX_LINES_IN_HEADER: u64 = 10;
const LONGEST_HEADER: u64 = 64 * 1024;

/// A sentinel line appended to the file. It ends up inside a cell if a quote is never closed.
const END: &str = "\0\n";

struct Header {
    delimiter: u8,
    /// The columns, up to the last non-empty header cell.
    headings: Vec<Option<Heading>>,
    /// The names of unrecognised columns.
    ignored: Vec<String>,
}

fn reader(delimiter: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    builder
}

fn filled_length(cells: &StringRecord) -> usize {
    cells.len() - cells.iter().rev().take_while(|cell| cell.trim().is_empty()).count()
}

impl Header {
    /// Parses a line as a header, with the delimiter that yields the most known columns. Returns
    /// `None` without an email column.
    fn find_in(line: &[u8]) -> Option<Self> {
        let split = |delimiter| {
            let cells = reader(delimiter).from_reader(line).into_records().next()?.ok()?;
            Some(Self {
                delimiter,
                headings: cells.iter().take(filled_length(&cells)).map(heading).collect(),
                ignored: cells
                    .iter()
                    .filter(|cell| heading(cell).is_none())
                    .map(str::to_owned)
                    .collect(),
            })
        };
        let readings = DELIMITERS.into_iter().rev().filter_map(split);
        readings
            .filter(|header| {
                header.headings.iter().flatten().any(|(column, _)| *column == Column::Email)
            })
            .max_by_key(Self::known)
    }

    fn known(&self) -> usize {
        self.headings.iter().flatten().count()
    }

    /// Whether a cell seems to contain other rows. An unclosed quote runs to the next quote, and
    /// joins the start of one row to the end of another.
    fn holds_rows(&self, cell: &str) -> bool {
        let delimiter = char::from(self.delimiter);
        cell.contains('\n')
            && cell.matches(delimiter).count() + 1 >= self.headings.len()
            && cell
                .split([delimiter, '\n'])
                .any(|piece| piece.trim().trim_matches('"').parse::<Email>().is_ok())
    }

    fn read(&self, cells: &StringRecord) -> Result<Record, String> {
        if cells.iter().any(|cell| self.holds_rows(cell)) {
            let below = cells.as_slice().matches('\n').count();
            return Err(format!(
                "a quote is not closed, so this line and the {below} below it were not imported"
            ));
        }
        let (found, wanted) = (cells.len(), self.headings.len());
        if found < wanted || filled_length(cells) > wanted {
            let hint = match found < wanted {
                _ if cells.as_slice().contains('\n') => {
                    "; it goes on in the next lines, so a quote may be missing"
                }
                true => "",
                false if cells.iter().any(|cell| cell.starts_with(" \"")) => {
                    "; take out the space before the quote"
                }
                false => "; put quotes around a cell that holds the delimiter",
            };
            return Err(format!("the header has {wanted} cells, and this row has {found}{hint}"));
        }
        let mut record = Record::default();
        for (heading, cell) in self.headings.iter().zip(cells) {
            // The csv crate treats quotes that follow a space as part of the cell.
            let unquoted =
                cell.strip_prefix(" \"").and_then(|rest| rest.trim_end().strip_suffix('"'));
            let unquoted = unquoted.map(|inner| inner.replace("\"\"", "\""));
            let cell = unquoted.as_deref().unwrap_or(cell);
            heading.iter().for_each(|heading| record.set(*heading, cell));
        }
        record.unescape_formulas();
        Ok(record)
    }
}

/// Reads one row, which spans several lines if a quoted cell does. Returns it with its line count.
fn read_row(text: &mut impl BufRead) -> io::Result<(Vec<u8>, u64)> {
    let ends_in_cell = |row: &[u8], delimiter| {
        let first = reader(delimiter).from_reader(row).into_byte_records().next();
        first.is_some_and(|cells| cells.is_ok_and(|cells| cells.as_slice().ends_with(b"\n")))
    };
    let (mut row, mut lines) = (Vec::new(), 0);
    loop {
        text.by_ref().take(LONGEST_HEADER).read_until(b'\n', &mut row)?;
        lines += 1;
        let is_open = row.iter().filter(|byte| **byte == b'"').count() % 2 == 1
            && DELIMITERS.into_iter().any(|delimiter| ends_in_cell(&row, delimiter));
        if !is_open || row.contains(&b'@') || lines == MAX_LINES_IN_HEADER {
            return Ok((row, lines));
        }
    }
}

/// Returns the header, the number of its last line, and the bytes read past it. A title line can
/// look like a header, so the line with the most known columns before the first email address wins.
fn find_header(text: &mut impl BufRead) -> io::Result<(Header, u64, Vec<u8>)> {
    let (mut best, mut beyond, mut json) = (None::<(Header, u64)>, Vec::new(), None);
    let mut number = 0;
    while number <= MAX_LINES_ABOVE {
        let (mut line, lines) = read_row(text)?;
        number += lines;
        let is_data = best.is_some() && line.contains(&b'@');
        json = json.or(matches!(line.trim_ascii(), [b'{' | b'[', ..]).then_some(number));
        let to_beat = best.as_ref().map_or(0, |(header, _)| header.known());
        match Header::find_in(&line).filter(|header| !is_data && header.known() > to_beat) {
            Some(header) => (best, beyond) = (Some((header, number)), Vec::new()),
            None => beyond.append(&mut line),
        }
        if is_data {
            break;
        }
    }
    let (header, line) = best.ok_or_else(|| {
        io::Error::other(match json {
            Some(line) if line > 1 => {
                format!("its JSON begins in line {line}; remove the lines around it")
            }
            _ => "it has no header with a column named email, parted by commas, semicolons or tabs"
                .to_owned(),
        })
    })?;
    Ok((header, line, beyond))
}

pub(super) fn read(mut text: impl BufRead, sink: &mut Sink) -> io::Result<()> {
    let (mut header, lines_above, beyond) = find_header(&mut text)?;
    let text = beyond.as_slice().chain(text);
    let known: Vec<_> = header.headings.iter().flatten().collect();
    if (1..known.len()).any(|index| known[..index].contains(&known[index])) {
        return Err(io::Error::other(format!(
            "the header in line {lines_above} has a column twice"
        )));
    }
    let (mut rows, mut cells) =
        (reader(header.delimiter).from_reader(text.chain(END.as_bytes())), StringRecord::new());
    while rows.read_record(&mut cells)? {
        // Count back from the record's end, because the csv crate's start position includes
        // preceding blank lines.
        let line = lines_above + rows.position().line()
            - cells.as_slice().matches('\n').count() as u64
            - 1;
        if cells.as_slice().ends_with(END) {
            return Err(io::Error::other(format!("a quote in line {} is not closed", line + 1)));
        }
        if filled_length(&cells) > 0 && cells.as_slice() != END.trim_end() {
            let record = header.read(&cells);
            sink(line, record.map(|record| record.ignoring(mem::take(&mut header.ignored))))?;
        }
    }
    Ok(())
}
