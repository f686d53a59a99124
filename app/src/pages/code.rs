use leptos::prelude::*;

use super::{
    Banner, Document, Page,
    parts::{Width, card},
};
use crate::islands::{CodeForm, CodeFormTexts, ResendButton, TIME_PLACEHOLDER};

/// The step at which the mailed code is entered.
pub struct CodePage {
    pub action: String,
    pub restart: String,
    pub email: String,
    pub length: u8,
    pub tries_left: i32,
    pub codes_sent: i32,
    pub seconds_until_resend: u32,
    pub banner: Option<Banner>,
    pub problem: Option<String>,
    /// Where the mail can be read, in development.
    pub mailbox: Option<&'static str>,
}

impl Page for CodePage {
    const HAS_ISLANDS: bool = true;

    fn title(&self, document: &Document) -> String {
        format!("{} – {}", document.language.code_title(), document.brand.name)
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let texts = CodeFormTexts {
            label: language.code_label(),
            submit: language.code_submit(),
            malformed: language.malformed_code(self.length),
            offline: language.offline(),
        };
        let mailbox = self.mailbox.map(|path| {
            view! { <p class="banner"><a href=path target="_blank">{language.open_mailbox()}</a></p> }
        });
        let action = self.action.clone();
        let content = view! {
            <p class="lead">{language.code_lead(self.length)} " " <strong><bdi>{self.email}</bdi></strong></p>
            {mailbox}
            {self.banner.map(Banner::view)}
            <CodeForm action shown=self.tries_left.to_string() length=self.length problem=self.problem.unwrap_or_default() texts />
            <div class="alternatives">
                <form method="post" action=self.action>
                    <input type="hidden" name="intent" value="resend" />
                    <input type="hidden" name="after" value=self.codes_sent />
                    <ResendButton
                        wait=self.seconds_until_resend
                        ready=language.resend()
                        waiting=language.resend_in(TIME_PLACEHOLDER)
                    />
                </form>
                <a href=self.restart>{language.other_address()}</a>
            </div>
        };
        card(document, Width::Narrow, language.code_title(), content)
    }
}
