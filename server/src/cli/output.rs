//! Command output. Data goes to standard output, as text or JSON. Status messages go to standard
//! error.

use std::io::{Write, stdout};

use anyhow::Result;
use clap::Args;
use serde::Serialize;
use serde_json::Value;

#[derive(Args, Clone, Copy)]
pub(super) struct Output {
    /// Print JSON
    #[arg(long, global = true)]
    pub(super) json: bool,
}

impl Output {
    /// Prints `data` as JSON with `--json`, and otherwise the text from `formatted`.
    pub(super) fn print(
        self,
        data: &impl Serialize,
        formatted: impl FnOnce() -> String,
    ) -> Result<()> {
        let text = if self.json { serde_json::to_string_pretty(data)? } else { formatted() };
        Ok(writeln!(stdout(), "{text}")?)
    }

    /// Prints one line for each field that has a value.
    pub(super) fn print_fields(self, data: &impl Serialize) -> Result<()> {
        let fields = serde_json::to_value(data)?;
        let filled = fields
            .as_object()
            .into_iter()
            .flatten()
            .map(|(name, value)| [name.clone(), format_value(name, value)]);
        self.print(data, || table(filled.filter(|[_, text]| !text.is_empty()).collect()))
    }
}

fn format_value(name: &str, value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Number(time) if name.ends_with("_at") => {
            postern_web::time::rfc3339(time.as_i64().unwrap_or_default())
        }
        Value::Array(items) => {
            items.iter().map(|item| format_value("", item)).collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    }
}

pub(super) fn table<const N: usize>(rows: Vec<[String; N]>) -> String {
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or_default()
    });
    let line = |row: &[String; N]| {
        row.iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub(super) fn with_headings<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    table([headings.map(str::to_owned)].into_iter().chain(rows).collect())
}
