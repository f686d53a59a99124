use leptos::prelude::*;
use postern_locales::Language;
use postern_models::{
    Method,
    sign_in::{CodeEntry, SignInForm},
};

use super::{
    Banner, Document, Page, Switches, local,
    parts::{Width, card, hidden_fields},
};
use crate::islands::{CodeForm, CodeFormTexts, ResendButton, TIME_PLACEHOLDER};

/// Asks for the mailed code. A magic link that is opened in another browser also shows a code to
/// enter here.
pub struct CodePage {
    pub action: String,
    pub restart: String,
    pub email: String,
    pub is_new_address: bool,
    pub method: Method,
    pub switches: Switches,
    pub length: u8,
    pub tries_left: i32,
    pub seconds_until_resend: u32,
    pub banner: Option<Banner>,
    pub problem: Option<String>,
    /// The path of the development mailbox, if there is one.
    pub mailbox: Option<&'static str>,
}

impl Page for CodePage {
    const HAS_ISLANDS: bool = true;

    fn title(&self, document: &Document) -> String {
        format!("{} – {}", document.language.code_title(), document.brand.name)
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let (lead, label, ready, waiting) = match self.method {
            Method::MagicLink => (
                language.link_lead(),
                language.link_code_label(),
                language.resend_link(),
                language.resend_link_in(TIME_PLACEHOLDER),
            ),
            _ => (
                language.code_lead(self.length),
                language.code_label(),
                language.resend(),
                language.resend_in(TIME_PLACEHOLDER),
            ),
        };
        let texts = CodeFormTexts {
            label,
            submit: if self.is_new_address { language.save() } else { language.code_submit() },
            malformed: Self::malformed(language, self.method, self.length),
            offline: language.offline(),
        };
        let mailbox = self.mailbox.map(|path| {
            view! { <p class="banner"><a href=path target="_blank">{language.open_mailbox()}</a></p> }
        });
        let resend = self.switches.form(
            view! { <ResendButton wait=self.seconds_until_resend ready waiting /> }.into_any(),
        );
        let switches = self.switches.view(language);
        let shown = self.tries_left.to_string();
        let entry = CodeEntry { code: String::new(), shown: Some(shown.clone()) };
        let hidden = hidden_fields(&SignInForm::EnterCode(entry));
        let content = view! {
            <p class="lead">{lead} " " <strong><bdi>{self.email}</bdi></strong></p>
            {mailbox}
            {self.banner.map(Banner::view)}
            <CodeForm
                action=local(&self.action)
                shown
                length=self.length
                problem=self.problem.unwrap_or_default()
                texts
            >
                {hidden}
            </CodeForm>
            <div class="alternatives">
                {resend}
                <a href=local(&self.restart)>{language.other_address()}</a>
                {switches}
            </div>
        };
        card(document, Width::Narrow, language.code_title(), content)
    }
}

impl CodePage {
    pub fn malformed(language: Language, method: Method, length: u8) -> String {
        match method {
            Method::MagicLink => language.link_code_malformed(length),
            _ => language.malformed_code(length),
        }
    }
}
