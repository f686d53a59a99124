//! Exports users in formats that the import can read back.

use postern_engine::admin::types::{ExportFormat, PortableUser};
use serde_json::json;

/// Spreadsheets run a cell that starts with one of these as a formula. The apostrophe is the escape
/// character, so it is escaped too.
const FORMULA_SIGNS: [char; 8] = ['=', '+', '-', '@', '\t', '\r', '\n', '\''];

/// A spreadsheet that expects another delimiter starts a new cell after each of these, even inside
/// quotes.
const OTHER_DELIMITERS: [char; 4] = [';', '\t', '\r', '\n'];

fn escape_cell(cell: &str) -> String {
    let pieces = cell.split_inclusive(OTHER_DELIMITERS);
    pieces
        .flat_map(|piece| [if piece.starts_with(FORMULA_SIGNS) { "'" } else { "" }, piece])
        .collect()
}

/// Removes the formula escaping that an export adds.
pub(super) fn unescape_cell(cell: &str) -> String {
    let pieces = cell.split_inclusive(OTHER_DELIMITERS);
    pieces
        .map(|piece| {
            piece.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_SIGNS)).unwrap_or(piece)
        })
        .collect()
}

pub(crate) fn csv_line<'a>(cells: impl IntoIterator<Item = &'a str>) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    // Writing to memory does not fail.
    _ = writer.write_record(cells.into_iter().map(escape_cell));
    writer.into_inner().unwrap_or_default()
}

/// Encodes pages of users as successive chunks of a file.
pub struct UserWriter {
    format: ExportFormat,
    /// The last email address written, which is the cursor for the next page.
    pub after: String,
    pub count: u64,
}

impl UserWriter {
    pub fn new(format: ExportFormat) -> Self {
        Self { format, after: String::new(), count: 0 }
    }

    /// Encodes one page of users. An empty page ends the file.
    pub fn write(&mut self, users: Vec<PortableUser>) -> Vec<u8> {
        let mut piece = match (self.format, self.count) {
            (ExportFormat::Csv, 0) => {
                csv_line(["id", "email", "name", "email_verified", "password_hash", "suspended"])
            }
            (ExportFormat::Json, 0) => b"[".into(),
            _ => Vec::new(),
        };
        if users.is_empty() && self.format == ExportFormat::Json {
            piece.extend(b"\n]\n");
        }
        for user in users {
            let flag = |is_set| if is_set { "true" } else { "false" };
            piece.extend(match self.format {
                ExportFormat::Csv => csv_line([
                    &user.id,
                    &user.email,
                    user.name.as_deref().unwrap_or_default(),
                    flag(user.email_verified),
                    user.password_hash.as_deref().unwrap_or_default(),
                    flag(user.suspended),
                ]),
                ExportFormat::Json => {
                    format!("{}\n{}", if self.count == 0 { "" } else { "," }, json!(user)).into()
                }
                ExportFormat::Jsonl => format!("{}\n", json!(user)).into(),
            });
            (self.after, self.count) = (user.email, self.count + 1);
        }
        piece
    }
}
