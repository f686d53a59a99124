//! What only `postern dev` serves: the mailbox and the demo app.

mod demo;
mod demo_client;

use std::time::Duration;

use axum::{response::Response, routing::get};
use postern_app::pages::{MailboxEntry, MailboxPage};
use postern_engine::InternalError;
use postern_locales::Language;
use postern_web::{
    http::{MAILBOX_PATH, Routes, error::HttpError},
    pages::RequestContext,
};

pub(crate) const DEMO_CLIENT_ID: &str = "00000000-0000-4000-a000-000000000000";

pub(crate) fn routes() -> Result<Routes, InternalError> {
    Ok(demo::routes()?.route(MAILBOX_PATH, get(show_mailbox)))
}

async fn show_mailbox(ctx: RequestContext) -> Result<Response, HttpError> {
    let mailbox = ctx.state.mailbox.as_ref().ok_or(HttpError::NotFound)?;
    // Deliver pending mail first: this page is often opened before the background task has sent the
    // code.
    ctx.state.engine.mail_delivery.deliver_due_mail().await?;
    let now = ctx.state.engine.clock.now();
    let entries = mailbox.mails().into_iter().map(|mail| {
        let age = Duration::from_secs(now.since(mail.written_at).as_secs());
        let age = format!("{} ago", humantime::format_duration(age));
        MailboxEntry { to: mail.to, age, subject: mail.subject, text: mail.text }
    });
    Ok(ctx.render(&ctx.state.brand, Language::English, MailboxPage { entries: entries.collect() }))
}
