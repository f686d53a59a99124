use leptos::prelude::*;
use postern_models::{decision::DeviceQuery, field_name};

use super::{
    Document, Page,
    parts::{Width, card, problem},
};

/// Asks for the code that a device shows.
pub struct UserCodePage {
    pub typed: String,
    pub problem: Option<String>,
}

impl Page for UserCodePage {
    fn title(&self, document: &Document) -> String {
        document.language.device_title()
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let heading = self.title(document);
        let invalid = self.problem.is_some().then_some("true");
        let content = view! {
            <p class="lead">{language.device_lead()}</p>
            <form method="get">
                <label for="user_code">{language.code_label()}</label>
                <input
                    id="user_code"
                    name=field_name!(DeviceQuery, user_code)
                    type="text"
                    class="code letters"
                    autocomplete="off"
                    autocapitalize="characters"
                    spellcheck="false"
                    required
                    autofocus
                    value=self.typed
                    aria-describedby="problem"
                    aria-invalid=invalid
                />
                {problem(self.problem)}
                <button type="submit" class="primary">{language.address_submit()}</button>
            </form>
        };
        card(document, Width::Narrow, heading, content)
    }
}
