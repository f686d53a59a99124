use leptos::prelude::*;

use super::{
    Document, Page,
    parts::{Width, card},
};

/// Lists the mail that `postern dev` captured instead of sending.
pub struct MailboxPage {
    pub entries: Vec<MailboxEntry>,
}

pub struct MailboxEntry {
    pub to: String,
    pub age: String,
    pub subject: String,
    pub text: String,
}

impl Page for MailboxPage {
    fn title(&self, _: &Document) -> String {
        "Development mailbox".to_owned()
    }

    fn body(self, document: &Document) -> AnyView {
        let heading = self.title(document);
        let lead = if self.entries.is_empty() {
            "No mail yet. "
        } else {
            "Newest first. Nothing here was really sent. "
        };
        let content = view! {
            <p class="lead">{lead} <a href="/dev/mail">"Check for new mail"</a></p>
            {self.entries.into_iter().map(mail).collect_view()}
        };
        card(document, Width::Wide, heading, content)
    }
}

fn mail(entry: MailboxEntry) -> AnyView {
    let paragraph = |line: &str| {
        let is_code = line.bytes().all(|byte| byte.is_ascii_digit());
        let content = if line.starts_with("http://") {
            view! { <a href=line.to_owned()>{line.to_owned()}</a> }.into_any()
        } else {
            line.to_owned().into_any()
        };
        view! { <p class:code=is_code>{content}</p> }
    };
    view! {
        <article class="mail">
            <header>
                <h2>{entry.subject}</h2>
                <p>"To " <bdi>{entry.to}</bdi> ", " {entry.age}</p>
            </header>
            {entry.text.lines().filter(|line| !line.is_empty()).map(paragraph).collect_view()}
        </article>
    }
    .into_any()
}
