use leptos::prelude::*;

use super::{
    Document, Page, local,
    parts::{Width, card, signed_in_as},
};

/// Asks for confirmation before signing out.
pub struct SignOutPage {
    pub action: String,
    pub email: Option<String>,
}

impl Page for SignOutPage {
    fn title(&self, document: &Document) -> String {
        document.language.sign_out_title()
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let content = view! {
            {self.email.map(|email| view! { <p class="lead">{signed_in_as(language, email)}</p> })}
            <form method="post" action=local(&self.action)>
                <button type="submit" class="primary">{language.sign_out()}</button>
            </form>
        };
        card(document, Width::Narrow, language.sign_out_title(), content)
    }
}
