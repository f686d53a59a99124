//! Merges the settings file and the environment into one tree that records the origin of each
//! value.

use std::ops::Range;

use encoding_rs::{Encoding, UTF_8};
use postern_engine::records::apps::SettingValues;
use toml::de::{DeTable, DeValue};

const PREFIX: &str = "POSTERN_";

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    Line(usize),
    Variable(String),
    /// The management API, or a command.
    Request,
    /// No location, as for a missing top-level key.
    Nowhere,
}

pub(super) enum Value {
    /// Any scalar, including numbers and booleans. Environment variables are untyped, so the code
    /// that reads a key parses its text.
    Text(String),
    List(Vec<Node>),
    Table(Table),
}

pub(super) struct Node {
    pub(super) value: Value,
    pub(super) origin: Origin,
}

pub(super) type Table = Vec<(String, Node)>;

pub(super) fn read(
    bytes: &[u8],
    variables: impl IntoIterator<Item = (String, String)>,
) -> Result<Table, String> {
    let text = decode(bytes)?;
    let line = |span: Range<usize>| {
        text.bytes().take(span.start).filter(|byte| *byte == b'\n').count() + 1
    };
    // Use only the message: the full error quotes the line, which may hold a secret.
    let parsed = DeTable::parse(&text).map_err(|error| {
        format!("line {} is not valid TOML: {}", error.span().map_or(1, line), error.message())
    })?;
    let mut table = convert_table(parsed.get_ref(), &|span| Origin::Line(line(span)));

    let mut variables: Vec<_> =
        variables.into_iter().filter(|(name, value)| is_setting(name, value)).collect();
    // Sort by list index so that lists grow in order, and by depth so that nested variables
    // override their parents.
    let index = |name: &str| name.split("__").find_map(|part| part.parse::<usize>().ok());
    variables.sort_by_key(|(name, _)| (index(name), name.matches("__").count()));
    for (name, text) in variables {
        let path = name[PREFIX.len()..].to_ascii_lowercase();
        let node = variable(&name, text);
        set(&mut table, &path.split("__").collect::<Vec<_>>(), node).ok_or_else(|| {
            format!("{name} does not name a setting; the entries of a list count up from 0")
        })?;
    }
    Ok(table)
}

pub(super) fn from_request(keys: &SettingValues) -> Table {
    fn node(value: &serde_json::Value) -> Node {
        let value = match value {
            serde_json::Value::String(text) => Value::Text(text.clone()),
            serde_json::Value::Array(items) => Value::List(items.iter().map(node).collect()),
            other => Value::Text(other.to_string()),
        };
        Node { value, origin: Origin::Request }
    }
    keys.iter().map(|(key, value)| (key.clone(), node(value))).collect()
}

/// Decodes as UTF-8, unless a byte-order mark names another encoding.
pub(super) fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let (text, is_broken) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    match text.find(|character| {
        character == '\0' || (is_broken && character == char::REPLACEMENT_CHARACTER)
    }) {
        Some(at) => Err(format!(
            "line {} is not UTF-8; save the file as UTF-8",
            text[..at].matches('\n').count() + 1
        )),
        None => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
    }
}

/// Whether an environment variable is a setting. Excludes those that Kubernetes sets for services
/// named `postern`, such as `POSTERN_PORT` and `POSTERN_DB_SERVICE_HOST`.
fn is_setting(name: &str, value: &str) -> bool {
    let from_kubernetes = !name.contains("__")
        && (name.contains("_SERVICE_") || name.contains("_PORT_") || value.starts_with("tcp://"));
    name.starts_with(PREFIX) && !value.is_empty() && !from_kubernetes
}

fn variable(name: &str, text: String) -> Node {
    let origin = Origin::Variable(name.to_owned());
    let value = match DeValue::parse(text.trim()).map(toml::Spanned::into_inner) {
        Ok(list @ DeValue::Array(_)) => Some(convert(&list, &|_| origin.clone())),
        _ => None,
    };
    Node { value: value.unwrap_or(Value::Text(text)), origin }
}

fn set(table: &mut Table, path: &[&str], node: Node) -> Option<()> {
    let (&key, rest) = path.split_first()?;
    let index = table.iter().position(|(name, _)| name == key).unwrap_or_else(|| {
        table.push((key.to_owned(), container(rest, &node)));
        table.len() - 1
    });
    set_within(&mut table[index].1, rest, node)
}

fn set_within(parent: &mut Node, path: &[&str], node: Node) -> Option<()> {
    match (&mut parent.value, path) {
        (_, []) => *parent = node,
        (Value::Table(table), _) => set(table, path, node)?,
        (Value::List(list), [index, rest @ ..]) => {
            let index: usize = index.parse().ok()?;
            if index == list.len() {
                list.push(container(rest, &node));
            }
            set_within(list.get_mut(index)?, rest, node)?;
        }
        (Value::Text(_), _) => return None,
    }
    Some(())
}

fn container(path: &[&str], node: &Node) -> Node {
    let is_list = path.first().is_some_and(|next| next.parse::<usize>().is_ok());
    Node {
        value: if is_list { Value::List(Vec::new()) } else { Value::Table(Vec::new()) },
        origin: node.origin.clone(),
    }
}

fn convert_table(table: &DeTable, locate: &dyn Fn(Range<usize>) -> Origin) -> Table {
    let entries = table.iter().map(|(key, value)| {
        (
            key.get_ref().to_string(),
            Node { value: convert(value.get_ref(), locate), origin: locate(key.span()) },
        )
    });
    entries.collect()
}

fn convert(value: &DeValue, locate: &dyn Fn(Range<usize>) -> Origin) -> Value {
    match value {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(number) => Value::Text(number.to_string()),
        DeValue::Float(number) => Value::Text(number.to_string()),
        DeValue::Boolean(flag) => Value::Text(flag.to_string()),
        DeValue::Datetime(time) => Value::Text(time.to_string()),
        DeValue::Table(table) => Value::Table(convert_table(table, locate)),
        DeValue::Array(items) => {
            let node = |item: &toml::Spanned<DeValue>| Node {
                value: convert(item.get_ref(), locate),
                origin: locate(item.span()),
            };
            Value::List(items.iter().map(node).collect())
        }
    }
}
