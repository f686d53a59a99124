use std::io::{IsTerminal, stderr};

use tracing::Level;
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

use crate::config::Log;

pub(super) fn start(settings: Log) {
    // Libraries log only warnings and errors, because their lower levels may include queries and
    // headers. The request span is kept at every level, since it carries the request id.
    let targets = Targets::new()
        .with_target("postern", settings.level)
        .with_default(settings.level.min(Level::WARN));
    let lines = fmt::layer().with_writer(stderr).with_target(false);
    let lines = if settings.json {
        lines.json().flatten_event(true).with_span_list(false).boxed()
    } else {
        lines.with_ansi(stderr().is_terminal()).boxed()
    };
    tracing_subscriber::registry().with(lines).with(targets).init();
}
