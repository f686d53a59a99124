//! What only `postern dev` serves: the mailbox and the demo app.

mod demo;
mod demo_client;

use std::time::Duration;

use axum::{response::Response, routing::get};
use postern_app::pages::{MailboxEntry, MailboxPage};
use postern_engine::Fault;
use postern_locales::Language;

use super::Visit;
use crate::http::{Routes, Site, trouble::Trouble};

pub(crate) const DEMO_CLIENT_ID: &str = "00000000-0000-4000-a000-000000000000";
const MAILBOX_PATH: &str = "/dev/mail";

pub(crate) fn routes() -> Result<Routes, Fault> {
    Ok(demo::routes()?.route(MAILBOX_PATH, get(show_mailbox)))
}

pub(super) fn mailbox_path(site: &Site) -> Option<&'static str> {
    site.mailbox.as_ref().map(|_| MAILBOX_PATH)
}

async fn show_mailbox(visit: Visit) -> Result<Response, Trouble> {
    let mailbox = visit.site.mailbox.as_ref().ok_or(Trouble::NotFound)?;
    // The page is opened right after asking for a code, and must not get ahead of the worker.
    visit.site.engine.deliver_due_mail().await?;
    let now = visit.site.engine.now();
    let entries = mailbox.letters().into_iter().map(|letter| {
        let age = Duration::from_secs(now.since(letter.written_at).as_secs());
        let age = format!("{} ago", humantime::format_duration(age));
        MailboxEntry { to: letter.to, age, subject: letter.subject, text: letter.text }
    });
    Ok(visit.render(
        &visit.site.brand,
        Language::English,
        MailboxPage { entries: entries.collect() },
    ))
}
