use leptos::prelude::*;

use super::{
    Document, Page,
    parts::{Width, card},
};

/// Says what went wrong, and what to do about it.
pub struct ProblemPage {
    pub title: String,
    pub advice: String,
    /// The cause in English, for the app's developer or the operator.
    pub detail: Option<String>,
    pub retry: Option<String>,
}

impl Page for ProblemPage {
    fn title(&self, _: &Document) -> String {
        self.title.clone()
    }

    fn body(self, document: &Document) -> AnyView {
        let try_again = document.language.try_again();
        let content = view! {
            <p class="lead">{self.advice}</p>
            {self.detail.map(|detail| view! { <p class="detail" lang="en">{detail}</p> })}
            {self.retry.map(|target| view! { <a class="button primary" href=target>{try_again}</a> })}
        };
        card(document, Width::Narrow, self.title, content)
    }
}
