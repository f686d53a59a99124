//! Writing users out, in forms that an import reads back.

use postern_models::admin::{ExportFormat, PortableUser};
use serde_json::json;

/// A spreadsheet runs a cell that starts with one of these, but for the apostrophe, which is our guard.
const FORMULA_SIGNS: [char; 8] = ['=', '+', '-', '@', '\t', '\r', '\n', '\''];

/// A spreadsheet that expects another delimiter starts a cell after each of these, quotes or not.
const OTHER_DELIMITERS: [char; 4] = [';', '\t', '\r', '\n'];

fn guarded(cell: &str) -> String {
    let pieces = cell.split_inclusive(OTHER_DELIMITERS);
    pieces
        .flat_map(|piece| [if piece.starts_with(FORMULA_SIGNS) { "'" } else { "" }, piece])
        .collect()
}

/// Undoes what an export does to a cell.
pub(super) fn unguarded(cell: &str) -> String {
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
    _ = writer.write_record(cells.into_iter().map(guarded));
    writer.into_inner().unwrap_or_default()
}

/// Turns one page of users after another into the pieces of a file.
pub(crate) struct UserWriter {
    format: ExportFormat,
    /// The last address so far.
    pub(crate) after: String,
    pub(crate) count: u64,
}

impl UserWriter {
    pub(crate) fn new(format: ExportFormat) -> Self {
        Self { format, after: String::new(), count: 0 }
    }

    /// An empty page is the end.
    pub(crate) fn write(&mut self, users: Vec<PortableUser>) -> Vec<u8> {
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
