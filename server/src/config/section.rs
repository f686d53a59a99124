//! Reads typed values from the settings tree. A key is valid only if some code reads it, so no
//! setting is silently ignored. Error messages never quote a value, which may be a secret.

use std::{
    cell::RefCell,
    fmt::Display,
    fs,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    str::FromStr,
    time::Duration,
};

use postern_engine::records::apps::format_duration;
use postern_models::Invalid;

use super::{
    source,
    source::{Node, Origin, Table, Value},
};

struct Report<'a> {
    file: &'a Path,
    problems: RefCell<Vec<(Origin, String)>>,
}

impl Report<'_> {
    fn add(&self, origin: &Origin, name: &str, problem: impl Display) {
        if let Origin::Request = origin {
            return self.problems.borrow_mut().push((origin.clone(), format!("{name} {problem}")));
        }
        let place = match origin {
            Origin::Line(line) => format!("{}, line {line}", self.file.display()),
            Origin::Variable(variable) => variable.clone(),
            Origin::Nowhere | Origin::Request => self.file.display().to_string(),
        };
        self.problems.borrow_mut().push((origin.clone(), format!("{place}: `{name}` {problem}")));
    }

    fn resolve(&self, path: &str) -> PathBuf {
        self.file.parent().unwrap_or(Path::new("")).join(path)
    }
}

/// Runs `read` on the root table. On failure, returns every problem in line order.
pub(super) fn read_root<T>(
    table: Table,
    file: &Path,
    origin: Origin,
    read: impl FnOnce(&mut Section) -> Option<T>,
) -> Result<T, Vec<String>> {
    let report = Report { file, problems: RefCell::default() };
    let result = Section::ctx(&report, String::new(), origin, table, read);
    let mut problems = report.problems.into_inner();
    problems.sort();
    result
        .filter(|_| problems.is_empty())
        .ok_or_else(|| problems.into_iter().map(|(_, problem)| problem).collect())
}

pub(super) struct Section<'a> {
    report: &'a Report<'a>,
    prefix: String,
    origin: Origin,
    unread: Table,
    known: Vec<String>,
}

impl<'a> Section<'a> {
    fn ctx<T>(
        report: &'a Report<'a>,
        prefix: String,
        origin: Origin,
        unread: Table,
        read: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut section = Self { report, prefix, origin, unread, known: Vec::new() };
        let result = read(&mut section);
        for (key, node) in &section.unread {
            let problem = format!("is not a setting; allowed here: {}", section.known.join(", "));
            report.add(&node.origin, &format!("{}{key}", section.prefix), problem);
        }
        result
    }

    pub(super) fn is_empty(&self) -> bool {
        self.unread.is_empty()
    }

    pub(super) fn unread_keys(&self) -> Vec<String> {
        self.unread.iter().map(|(key, _)| key.clone()).collect()
    }

    pub(super) fn resolve(&self, path: &str) -> PathBuf {
        self.report.resolve(path)
    }

    /// Reports an error that involves several values, at the first line of this section.
    pub(super) fn refuse(&self, key: &str, problem: impl Display) {
        self.report.add(&self.origin, &format!("{}{key}", self.prefix), problem);
    }

    pub(super) fn key(&mut self, key: &str) -> Field<'a> {
        self.known.push(key.to_owned());
        let node = self
            .unread
            .iter()
            .position(|(name, _)| name == key)
            .map(|index| self.unread.remove(index).1);
        let (origin, value) =
            node.map_or((self.origin.clone(), None), |node| (node.origin, Some(node.value)));
        Field { report: self.report, name: format!("{}{key}", self.prefix), origin, value }
    }

    pub(super) fn required(&mut self, key: &str) -> Field<'a> {
        self.key(key).required_if(true, "")
    }

    /// Reads a key that may also be given as `{key}_file`. If both are set, an environment variable
    /// overrides the settings file.
    pub(super) fn secret(&mut self, key: &str) -> Field<'a> {
        let (direct, indirect) = (self.key(key), self.key(&format!("{key}_file")));
        match (direct.is_variable(), indirect.is_variable()) {
            _ if indirect.value.is_none() => return direct,
            _ if direct.value.is_none() => {}
            (true, false) => return direct,
            (false, true) => {}
            _ => indirect.refuse(format!("cannot be set together with `{}`", direct.name)),
        }
        let (name, origin) = (indirect.name.clone(), indirect.origin.clone());
        let value = indirect.file(|bytes| source::decode(&bytes)).map(Value::Text);
        Field { report: self.report, name, origin, value }
    }

    /// An absent section is read as an empty one.
    pub(super) fn section<T>(&mut self, key: &str, read: impl FnOnce(&mut Self) -> T) -> T {
        self.key(key).table(read)
    }

    pub(super) fn sections<T>(
        &mut self,
        key: &str,
        mut read: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        let mut field = self.key(key);
        match field.value.take() {
            None => Vec::new(),
            Some(Value::List(items)) => {
                items.into_iter().map(|item| field.item(item).table(&mut read)).collect()
            }
            Some(_) => {
                field.refuse(format!("must be a list of sections, each headed [[{key}]]"));
                Vec::new()
            }
        }
    }
}

/// The value of one key. Each reader returns `None` if the key is absent or invalid, and reports an
/// invalid one.
pub(super) struct Field<'a> {
    report: &'a Report<'a>,
    name: String,
    origin: Origin,
    value: Option<Value>,
}

impl<'a> Field<'a> {
    pub(super) fn required_if(self, required: bool, why: &str) -> Self {
        if required && self.value.is_none() {
            self.refuse(format!("is required {why}").trim_end());
        }
        self
    }

    pub(super) fn text<T, E: Display>(self, parse: impl FnOnce(&str) -> Result<T, E>) -> Option<T> {
        let parsed = match self.value.as_ref()? {
            Value::Text(text) => parse(text.trim()).map_err(|problem| problem.to_string()),
            _ => Err("must be a single value".to_owned()),
        };
        parsed.map_err(|problem| self.refuse(problem)).ok()
    }

    /// Reads one line of text that is safe in a heading or a mail header.
    pub(super) fn line(self) -> Option<String> {
        self.text(|text| {
            let fits =
                (1..=200).contains(&text.chars().count()) && !text.contains(char::is_control);
            fits.then(|| text.to_owned()).ok_or(Invalid("must be one line of 1 to 200 characters"))
        })
    }

    pub(super) fn flag(self) -> Option<bool> {
        self.text(one_of(&[("true", true), ("false", false)]))
    }

    pub(super) fn number<T: FromStr + PartialOrd + Display>(
        self,
        range: RangeInclusive<T>,
    ) -> Option<T> {
        self.text(|text| {
            let number = text.parse().ok().filter(|number| range.contains(number));
            number.ok_or_else(|| {
                format!("must be a whole number from {} to {}", range.start(), range.end())
            })
        })
    }

    pub(super) fn duration(self, range: RangeInclusive<Duration>) -> Option<Duration> {
        self.text(|text| {
            let duration = humantime::parse_duration(text).ok();
            duration
                .filter(|duration| range.contains(duration) && duration.subsec_nanos() == 0)
                .ok_or_else(|| {
                    let (shortest, longest) =
                        (format_duration(*range.start()), format_duration(*range.end()));
                    format!(
                        "must be a duration with its unit, from \"{shortest}\" to \"{longest}\""
                    )
                })
        })
    }

    pub(super) fn path(self) -> Option<PathBuf> {
        let report = self.report;
        self.text(|text| {
            (!text.is_empty()).then(|| report.resolve(text)).ok_or(Invalid("must not be empty"))
        })
    }

    pub(super) fn file<T, E: Display>(
        self,
        parse: impl FnOnce(Vec<u8>) -> Result<T, E>,
    ) -> Option<T> {
        let report = self.report;
        self.text(|text| {
            let path = report.resolve(text);
            let bytes = fs::read(&path).map_err(|error| {
                format!("names {}, which cannot be read: {error}", path.display())
            })?;
            parse(bytes).map_err(|problem| format!("names {}: {problem}", path.display()))
        })
    }

    pub(super) fn folder<T, E: Display>(
        self,
        load: impl FnOnce(&Path) -> Result<T, E>,
    ) -> Option<T> {
        let report = self.report;
        self.text(|text| {
            load(&report.resolve(text))
                .map_err(|problem| format!("names a folder that cannot be used: {problem}"))
        })
    }

    /// Reads a list. In an environment variable or a command argument, items may be separated by
    /// commas.
    pub(super) fn list<T, E: Display>(
        mut self,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Option<Vec<T>> {
        let item =
            |text: &str| Node { value: Value::Text(text.to_owned()), origin: self.origin.clone() };
        let items = match self.value.take()? {
            Value::List(items) => items,
            Value::Text(text) if matches!(self.origin, Origin::Variable(_) | Origin::Request) => {
                text.split(',').map(item).collect()
            }
            _ => {
                self.refuse("must be a list, such as [\"one\", \"two\"]");
                return None;
            }
        };
        let parsed: Vec<_> = items.into_iter().map(|item| self.item(item).text(&parse)).collect();
        parsed.into_iter().collect()
    }

    fn table<T>(mut self, read: impl FnOnce(&mut Section<'a>) -> T) -> T {
        let table = match self.value.take() {
            Some(Value::Table(table)) => table,
            None => Table::new(),
            Some(_) => {
                self.refuse("must be a section");
                Table::new()
            }
        };
        Section::ctx(self.report, format!("{}.", self.name), self.origin, table, read)
    }

    fn item(&self, node: Node) -> Self {
        Self {
            report: self.report,
            name: self.name.clone(),
            origin: node.origin,
            value: Some(node.value),
        }
    }

    fn is_variable(&self) -> bool {
        matches!(self.origin, Origin::Variable(_))
    }

    fn refuse(&self, problem: impl Display) {
        self.report.add(&self.origin, &self.name, problem);
    }
}

pub(super) fn one_of<T: Copy>(choices: &[(&str, T)]) -> impl Fn(&str) -> Result<T, String> {
    move |text| {
        let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        let names = || choices.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
        chosen.map(|(_, value)| *value).ok_or_else(|| format!("must be one of: {}", names()))
    }
}
