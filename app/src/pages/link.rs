use leptos::prelude::*;

use super::{
    Document, Page,
    parts::{Width, card},
};

/// The page that a magic link opens. Opening it changes nothing until the button is pressed.
pub enum LinkPage {
    /// The link was opened in the browser that requested it.
    Here {
        action: String,
        email: String,
    },
    Elsewhere {
        action: String,
    },
    Code(String),
}

impl Page for LinkPage {
    fn title(&self, document: &Document) -> String {
        document.language.address_title(&document.brand.name)
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let heading = self.title(document);
        let button = |action: String, label: String| {
            view! { <form method="post" action=action><button type="submit" class="primary">{label}</button></form> }
        };
        let content = match self {
            Self::Here { action, email } => view! {
                <p class="lead">{language.link_continue_as()} " " <strong><bdi>{email}</bdi></strong></p>
                {button(action, language.code_submit())}
            }
            .into_any(),
            Self::Elsewhere { action } => view! {
                <p class="lead">{language.link_elsewhere()}</p>
                {button(action, language.link_show_code())}
            }
            .into_any(),
            Self::Code(code) => view! {
                <p class="lead">{language.link_code_lead()}</p>
                <p class="code shown">{code}</p>
            }
            .into_any(),
        };
        card(document, Width::Narrow, heading, content)
    }
}
