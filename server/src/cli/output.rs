//! Data goes to standard output, for people or as JSON. What is said about it goes to standard error.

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
    /// `for_people` is printed unless JSON is wanted.
    pub(super) fn print(
        self,
        data: &impl Serialize,
        for_people: impl FnOnce() -> String,
    ) -> Result<()> {
        let text = if self.json { serde_json::to_string_pretty(data)? } else { for_people() };
        Ok(writeln!(stdout(), "{text}")?)
    }

    /// One line for each field that has a value.
    pub(super) fn print_fields(self, data: &impl Serialize) -> Result<()> {
        let fields = serde_json::to_value(data)?;
        let filled = fields
            .as_object()
            .into_iter()
            .flatten()
            .map(|(name, value)| [name.clone(), spell(name, value)]);
        self.print(data, || table(filled.filter(|[_, text]| !text.is_empty()).collect()))
    }
}

fn spell(name: &str, value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Number(time) if name.ends_with("_at") => {
            crate::time::rfc3339(time.as_i64().unwrap_or_default())
        }
        Value::Array(items) => {
            items.iter().map(|item| spell("", item)).collect::<Vec<_>>().join(", ")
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
