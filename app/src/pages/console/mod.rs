//! The console's pages, built from a few shared parts. The console is in English only and has no
//! islands.

mod chart;
mod form;
mod part;

pub use chart::{Chart, Series};
pub use form::{Field, Form, FormKind, Input};
use leptos::prelude::*;
pub use part::{Cell, Part, Table, Tone};

use super::{Banner, Document, Link, Page, parts::mark_and_name};

/// The script for the copy buttons. Without it, a click on the text still selects all of it.
const COPY_BUTTONS: &str = "for (const button of document.querySelectorAll('.copy button')) {
  button.hidden = !navigator.clipboard;
  button.onclick = async () => {
    await navigator.clipboard.writeText(button.previousElementSibling.textContent);
    button.textContent = 'Copied';
  };
}";

#[derive(Default)]
pub struct ConsolePage {
    /// The email address of the signed-in user.
    pub viewer: String,
    pub sections: Vec<Tab>,
    pub parent: Option<Link>,
    pub title: String,
    pub badges: Vec<Cell>,
    pub buttons: Vec<Link>,
    pub tabs: Vec<Tab>,
    pub banner: Option<Banner>,
    pub panels: Vec<Panel>,
}

pub struct Tab {
    pub label: &'static str,
    pub target: String,
    pub is_current: bool,
}

/// A section of a page. The title and the note may be empty.
pub struct Panel {
    pub title: String,
    pub note: String,
    pub parts: Vec<Part>,
}

impl Panel {
    pub fn new(title: &str, note: &str, parts: impl IntoIterator<Item = Part>) -> Self {
        Self { title: title.to_owned(), note: note.to_owned(), parts: parts.into_iter().collect() }
    }

    fn view(self) -> AnyView {
        let head = (!self.title.is_empty()).then(|| {
            let note = (!self.note.is_empty()).then(|| view! { <p class="note">{self.note}</p> });
            view! { <div><h2>{self.title}</h2>{note}</div> }
        });
        view! { <section class="panel">{head}{self.parts.into_iter().map(Part::view).collect_view()}</section> }.into_any()
    }
}

fn navigation(class: &'static str, label: &'static str, tabs: Vec<Tab>) -> Option<AnyView> {
    let link = |tab: Tab| view! { <a href=tab.target aria-current=tab.is_current.then_some("page")>{tab.label}</a> };
    (!tabs.is_empty()).then(|| view! { <nav class=class aria-label=label>{tabs.into_iter().map(link).collect_view()}</nav> }.into_any())
}

impl Page for ConsolePage {
    fn title(&self, document: &Document) -> String {
        let tab =
            self.tabs.iter().find(|tab| tab.is_current).map(|tab| format!("{} · ", tab.label));
        format!("{}{} · {}", tab.unwrap_or_default(), self.title, document.brand.name)
    }

    fn body(self, document: &Document) -> AnyView {
        let button = |link: Link| view! { <a class="button" href=link.target>{link.label}</a> };
        let side = view! {
            <header class="side">
                {mark_and_name(document)}
                {navigation("sections", "Console", self.sections)}
                <p class="viewer"><a href="/account"><bdi>{self.viewer}</bdi></a> <a href="/logout">"Sign out"</a></p>
            </header>
        };
        let head = view! {
            {self.parent.map(|link| view! { <a class="parent" href=link.target>{link.label}</a> })}
            <div class="heading">
                <h1><bdi>{self.title}</bdi></h1>
                {self.badges.into_iter().map(Cell::view).collect_view()}
                <div class="buttons">{self.buttons.into_iter().map(button).collect_view()}</div>
            </div>
        };
        view! {
            <div class="console">
                {side.into_any()}
                <main>
                    {head.into_any()}
                    {navigation("tabs", "This page", self.tabs)}
                    {self.banner.map(Banner::view)}
                    {self.panels.into_iter().map(Panel::view).collect_view()}
                </main>
            </div>
            <script nonce=document.nonce.to_owned() inner_html=COPY_BUTTONS></script>
        }
        .into_any()
    }
}
