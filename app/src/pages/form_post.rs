use leptos::prelude::*;

use super::{
    Document, Page,
    parts::{Width, card, hidden_inputs},
};

/// Posts a response to the app from the browser: automatically, or with a button if JavaScript is
/// off.
pub struct FormPostPage {
    pub title: String,
    pub action: String,
    pub fields: Vec<(String, String)>,
}

impl Page for FormPostPage {
    fn title(&self, _: &Document) -> String {
        self.title.clone()
    }

    fn body(self, document: &Document) -> AnyView {
        let heading = self.title(document);
        let content = view! {
            <form method="post" action=self.action>
                {hidden_inputs(self.fields)}
                <button type="submit" class="primary">{document.language.address_submit()}</button>
            </form>
            <script nonce=document.nonce.to_owned()>"document.forms[0].submit()"</script>
        };
        card(document, Width::Narrow, heading, content)
    }
}
