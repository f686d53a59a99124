//! Runs an import: one thread parses rows while earlier batches are stored.

use std::{cell::Cell, collections::BTreeSet, io, mem};

use encoding_rs::{Encoding, WINDOWS_1252};
use postern_engine::{
    Engine,
    admin::{
        directory::{ImportResult, ImportedUser, ManagedDirectory},
        types::{ImportOptions, ImportSummary, RowProblem},
    },
    base::clock::Timestamp,
};
use postern_web::http::fields::BadField;
use tokio::{sync::mpsc, task::spawn_blocking};

use super::{Source, columns::Record, json, table, text};

/// Rows per transaction. On SQLite, sign-ins are blocked while it runs.
const BATCH: usize = 20_000;
const MAX_PROBLEMS_KEPT: u64 = 1000;
/// Skipped rows have a lower cap, so that a second run, which skips every row, still shows the
/// refused ones.
const MAX_SKIPPED_KEPT: u64 = 20;
const MAX_IGNORED_NAMED: usize = 50;

/// A callback that receives each line number with its record or its parse error.
pub(crate) type Sink<'a> = dyn FnMut(u64, Result<Record, String>) -> io::Result<()> + 'a;

pub struct Options {
    pub(crate) is_dry_run: bool,
    pub(crate) assumes_verified: bool,
    pub encoding: Option<&'static Encoding>,
    pub now: Timestamp,
}

impl Options {
    pub fn read(
        engine: &Engine,
        ImportOptions { dry_run, verified, encoding }: ImportOptions,
    ) -> Result<Self, BadField> {
        let is_on = |name, value: Option<String>| match value.as_deref() {
            None | Some("false" | "0") => Ok(false),
            Some("true" | "1") => Ok(true),
            Some(_) => Err(BadField::new(name, "must be true or false")),
        };
        let find = |label: String| {
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                BadField::new("encoding", "must be a name such as windows-1251 or shift_jis")
            })
        };
        Ok(Self {
            is_dry_run: is_on("dry_run", dry_run)?,
            assumes_verified: is_on("verified", verified)?,
            encoding: encoding.map(find).transpose()?,
            now: engine.clock.now(),
        })
    }
}

pub enum Progress<'a> {
    Problem(&'a RowProblem),
    Rows(u64),
}

#[derive(Default)]
struct Batch {
    users: Vec<ImportedUser>,
    /// One entry for each user in the batch.
    facts: Vec<Facts>,
    problems: Vec<RowProblem>,
}

struct Facts {
    line: u64,
    has_verified_column: bool,
    had_second_factor: bool,
    has_id: bool,
}

/// Counts of imported users, for the notes in the summary.
#[derive(Default)]
struct Tally {
    untold: u64,
    now_verified: u64,
    now_suspended: u64,
    lost_factors: u64,
    suspended: u64,
    without_id: u64,
}

impl Tally {
    fn notes(&self) -> impl Iterator<Item = String> {
        [
            (self.untold, "of them have no email_verified in the file, so their addresses count as unverified: a first sign-in by mail drops \
                           the password and the name. If the old server had verified them, import it again with --verified."),
            (self.now_verified, "who were imported earlier as unverified now count as verified."),
            (self.now_suspended, "who were imported earlier are now suspended, as this file says."),
            (self.lost_factors, "of them had a second factor or a passkey, which is not carried over."),
            (self.suspended, "of them are suspended, as the file says."),
            (self.without_id, "of them have no id in the file, and get a new one as their sub."),
        ]
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, words)| format!("{count} {words}"))
    }
}

/// Imports the users in `source`. If it stops early, the summary says how far it got.
pub async fn import(
    directory: &ManagedDirectory<'_>,
    source: Source,
    options: Options,
    mut tell: impl FnMut(Progress),
) -> ImportSummary {
    let mut summary = ImportSummary { dry_run: options.is_dry_run, ..ImportSummary::default() };
    let (mut storing, is_guessed) =
        (directory.import(options.is_dry_run), options.encoding.is_none());
    let (sender, mut batches) = mpsc::channel(1);
    let reading = spawn_blocking(move || read(&source, &options, &sender));
    let mut tally = Tally::default();

    while let Some(Batch { users, facts, mut problems }) = batches.recv().await {
        let results = match storing.add(&users).await {
            Ok(results) => results,
            Err(error) => {
                tracing::error!(%error, "import failed");
                let line = facts.first().map_or(0, |facts| facts.line);
                summary.stopped =
                    Some(format!("the database failed at the rows from line {line} on"));
                break;
            }
        };
        for ((user, facts), result) in users.iter().zip(facts).zip(results) {
            let email = user.address.canonical();
            let cause = match result {
                ImportResult::New => {
                    summary.imported += 1;
                    summary.with_password += u64::from(user.hash.is_some());
                    summary.unproved += u64::from(!user.email_verified);
                    tally.untold += u64::from(!user.email_verified && !facts.has_verified_column);
                    tally.suspended += u64::from(user.is_suspended);
                    tally.without_id += u64::from(!facts.has_id);
                    tally.lost_factors += u64::from(facts.had_second_factor);
                    continue;
                }
                ImportResult::Amended { verifies, suspends, .. } => {
                    summary.skipped += 1;
                    tally.now_verified += u64::from(verifies);
                    tally.now_suspended += u64::from(suspends);
                    continue;
                }
                ImportResult::Known => format!("{email} already exists"),
                ImportResult::HasOtherId => format!("{email} already exists, with another id"),
                ImportResult::IdTaken => {
                    format!("the id of {email} already exists, as another user's or an app's")
                }
            };
            problems.push(RowProblem {
                line: facts.line,
                skipped: result == ImportResult::Known,
                cause,
            });
        }
        problems.sort_by_key(|problem| problem.line);
        for problem in problems {
            let count = if problem.skipped { &mut summary.skipped } else { &mut summary.refused };
            *count += 1;
            let is_kept =
                *count <= if problem.skipped { MAX_SKIPPED_KEPT } else { MAX_PROBLEMS_KEPT };
            if is_kept || !problem.skipped {
                tell(Progress::Problem(&problem));
            }
            summary.problems.extend(is_kept.then_some(problem));
        }
        tell(Progress::Rows(summary.imported + summary.skipped + summary.refused));
    }

    drop(batches);
    summary.notes.extend(tally.notes());
    match reading.await.unwrap_or_else(|panic| Err(io::Error::other(panic))) {
        Ok((encoding, ignored)) => {
            if encoding == WINDOWS_1252 && is_guessed {
                summary.notes.push("The file is not UTF-8, and was read as Windows-1252. If its names look wrong, give its encoding with --encoding.".to_owned());
            }
            if !ignored.is_empty() {
                summary.notes.push(format!(
                    "These columns were ignored: {}.",
                    Vec::from_iter(ignored).join(", ")
                ));
            }
            if summary.imported + summary.skipped + summary.refused == 0 {
                summary.notes.push("The file has no users. Keycloak writes them to files of their own, beside the realm's.".to_owned());
            }
        }
        Err(error) => {
            _ = summary.stopped.get_or_insert(format!("the file cannot be read: {error}"))
        }
    }
    summary
}

/// Parses the source and sends it in batches. Returns the file's encoding and the ignored columns.
fn read(
    source: &Source,
    options: &Options,
    batches: &mpsc::Sender<Batch>,
) -> io::Result<(&'static Encoding, BTreeSet<String>)> {
    let send = |batch| {
        batches.blocking_send(batch).map_err(|_| io::Error::other("the import was given up"))
    };
    let (mut batch, mut ignored) = (Batch::default(), BTreeSet::new());
    let sink: &mut Sink = &mut |line, record| {
        let read = record.and_then(|record| {
            let names = record.ignored.iter().map(|name| {
                name.trim().chars().filter(|sign| !sign.is_control()).take(64).collect::<String>()
            });
            ignored.extend(
                names.filter(|name| !name.is_empty()).take(MAX_IGNORED_NAMED - ignored.len()),
            );
            let facts = Facts {
                line,
                has_verified_column: record.has_verified_column(),
                had_second_factor: record.had_second_factor,
                has_id: record.has_id(),
            };
            Ok((record.into_user(options.assumes_verified, options.now)?, facts))
        });
        match read {
            Ok((user, facts)) => {
                batch.users.push(user);
                batch.facts.push(facts);
            }
            Err(cause) => batch.problems.push(RowProblem { line, skipped: false, cause }),
        }
        if batch.users.len() + batch.problems.len() == BATCH {
            send(mem::take(&mut batch))
        } else {
            Ok(())
        }
    };
    let outcome = read_records(source, options.encoding, sink);
    let is_empty = batch.users.is_empty() && batch.problems.is_empty();
    if is_empty { outcome } else { send(batch).and(outcome) }.map(|encoding| (encoding, ignored))
}

/// Passes each record to `sink`. Returns the file's encoding.
pub fn read_records(
    source: &Source,
    named: Option<&'static Encoding>,
    sink: &mut Sink,
) -> io::Result<&'static Encoding> {
    let (text, encoding) = source.text(named)?;
    let since_record = Cell::new(0);
    let (head, text) = text::peek(source.with_bounded_records(text, &since_record))?;
    let sink: &mut Sink = &mut |line, record| {
        since_record.set(0);
        sink(line, record)
    };
    match json::is_json_lines(&head) {
        Some(true) => json::read_lines(text, sink)?,
        Some(false) => json::read(text, sink)?,
        None => table::read(text, sink)?,
    }
    Ok(encoding)
}
