//! The cells, links and badges that all the pages use.

use postern_app::pages::{
    Link,
    console::{Cell, ConsolePage, Panel, Tone},
};
use postern_engine::{admin::types::Listing, records::enrollments::EnrollmentStatus};
use postern_web::time::rfc3339;

pub(super) fn titled(title: &str, panels: impl IntoIterator<Item = Panel>) -> ConsolePage {
    ConsolePage {
        title: title.to_owned(),
        panels: panels.into_iter().collect(),
        ..ConsolePage::default()
    }
}

pub(super) fn link(label: &str, target: impl Into<String>) -> Link {
    Link { label: label.to_owned(), target: target.into() }
}

/// A link, with a line in small print under it.
pub(super) fn named(label: &str, target: String, small_print: Option<String>) -> Cell {
    Cell::Stacked(
        [Cell::Link(link(label, target))].into_iter().chain(small_print.map(Cell::Quiet)).collect(),
    )
}

pub(super) fn whole<T>(items: Vec<T>) -> Listing<T> {
    Listing { items, next: None }
}

pub(super) fn or_dash(text: Option<String>) -> Cell {
    text.filter(|text| !text.is_empty()).map_or_else(|| Cell::Quiet("–".to_owned()), Cell::Text)
}

pub(super) fn listed(items: &[String]) -> Cell {
    or_dash(Some(items.join(", ")))
}

/// Formats a Unix time in UTC, to the minute.
pub(super) fn time(seconds: i64) -> Cell {
    Cell::Text(rfc3339(seconds).replace('T', " ").chars().take(16).collect())
}

pub(super) fn badge(text: &str, tone: Tone) -> Cell {
    Cell::Badge(text.to_owned(), tone)
}

pub(super) fn enrollment_badge(status: EnrollmentStatus) -> Cell {
    match status {
        EnrollmentStatus::Active => badge("Active", Tone::Good),
        EnrollmentStatus::Pending => badge("Pending", Tone::Waiting),
        EnrollmentStatus::Suspended => badge("Suspended", Tone::Bad),
    }
}
