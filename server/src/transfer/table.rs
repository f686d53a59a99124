//! CSV, with whichever delimiter its header has.

use std::io::{self, BufRead, Read};

use csv::{ReaderBuilder, StringRecord};

use super::{
    columns::{Column, Heading, Record, heading},
    import::Sink,
};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const MOST_LINES_ABOVE: u64 = 100;
const LONGEST_HEADER: u64 = 64 * 1024;

/// A line of our own after the file. It ends up inside a cell if a quote is never closed.
const END: &str = "\0\n";

struct Header {
    delimiter: u8,
    /// Up to the last cell that is not empty.
    headings: Vec<Option<Heading>>,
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
    /// The reading of this line that knows the most columns, if one of them is the address.
    fn find_in(line: &[u8]) -> Option<Self> {
        let split = |delimiter| {
            let cells = reader(delimiter).from_reader(line).into_records().next()?.ok()?;
            Some(Self {
                delimiter,
                headings: cells.iter().take(filled_length(&cells)).map(heading).collect(),
            })
        };
        let readings = DELIMITERS.into_iter().rev().filter_map(split);
        readings
            .filter(|header| {
                header.headings.iter().flatten().any(|(column, _)| *column == Column::Email)
            })
            .max_by_key(|header| header.headings.iter().flatten().count())
    }

    fn read(&self, cells: &StringRecord) -> Result<Record, String> {
        let (found, wanted) = (cells.len(), self.headings.len());
        if found < wanted || filled_length(cells) > wanted {
            let hint = match found < wanted {
                _ if cells.as_slice().contains('\n') => {
                    "; it goes on in the next lines, so a quote may be missing"
                }
                true => "",
                false => "; put quotes around a cell that holds the delimiter",
            };
            return Err(format!("the header has {wanted} cells, and this row has {found}{hint}"));
        }
        let mut record = Record::default();
        for (heading, cell) in self.headings.iter().zip(cells) {
            // After a space, the library takes the quotes for a part of the cell.
            let unquoted =
                cell.strip_prefix(" \"").and_then(|rest| rest.trim_end().strip_suffix('"'));
            heading.iter().for_each(|heading| record.set(*heading, unquoted.unwrap_or(cell)));
        }
        record.unguard();
        Ok(record)
    }
}

pub(super) fn read(mut text: impl BufRead, sink: &mut Sink) -> io::Result<()> {
    let (mut lines_above, mut line) = (0, Vec::new());
    let header = loop {
        line.clear();
        if text.by_ref().take(LONGEST_HEADER).read_until(b'\n', &mut line)? == 0
            || lines_above > MOST_LINES_ABOVE
        {
            return Err(io::Error::other(
                "it has no header with a column named email, parted by commas, semicolons or tabs",
            ));
        }
        lines_above += 1;
        if let Some(header) = Header::find_in(&line) {
            break header;
        }
    };
    let known: Vec<_> = header.headings.iter().flatten().collect();
    if (1..known.len()).any(|index| known[..index].contains(&known[index])) {
        return Err(io::Error::other(format!(
            "the header in line {lines_above} has a column twice"
        )));
    }
    let (mut rows, mut cells) =
        (reader(header.delimiter).from_reader(text.chain(END.as_bytes())), StringRecord::new());
    while rows.read_record(&mut cells)? {
        // Counted from its end, since the library's start of a record includes the blank lines before it.
        let line = lines_above + rows.position().line()
            - cells.as_slice().matches('\n').count() as u64
            - 1;
        if cells.as_slice().ends_with(END) {
            return Err(io::Error::other(format!("a quote in line {} is not closed", line + 1)));
        }
        if filled_length(&cells) > 0 && cells.as_slice() != END.trim_end() {
            sink(line, header.read(&cells))?;
        }
    }
    Ok(())
}
