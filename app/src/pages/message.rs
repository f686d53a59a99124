use leptos::prelude::*;

use super::{
    Document, Page, local,
    parts::{Width, card},
};

/// Shows a result or an error, and what the user can do next.
#[derive(Default)]
pub struct MessagePage {
    pub title: String,
    pub advice: String,
    /// The cause in English, for the app's developer or the operator.
    pub detail: Option<String>,
    pub next_link: Option<Link>,
}

pub struct Link {
    pub label: String,
    pub target: String,
}

impl Link {
    pub(super) fn view(self) -> AnyView {
        view! { <a href=local(&self.target)>{self.label}</a> }.into_any()
    }
}

impl Page for MessagePage {
    fn title(&self, _: &Document) -> String {
        self.title.clone()
    }

    fn body(self, document: &Document) -> AnyView {
        let content = view! {
            <p class="lead">{self.advice}</p>
            {self.detail.map(|detail| view! { <p class="detail" lang="en">{detail}</p> })}
            {self.next_link.map(|link| view! { <a class="button primary" href=local(&link.target)>{link.label}</a> })}
        };
        card(document, Width::Narrow, self.title, content)
    }
}
