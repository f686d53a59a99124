use leptos::prelude::*;
use postern_locales::Language;
use postern_models::Method;

use super::{
    Banner, Document, Page,
    parts::{Width, card},
};
use crate::islands::{CodeForm, CodeFormTexts, ResendButton, TIME_PLACEHOLDER};

/// The step after the mail has gone out. A link that is opened elsewhere shows a code, too.
pub struct CodePage {
    pub action: String,
    pub restart: String,
    pub email: String,
    pub is_new_address: bool,
    pub method: Method,
    pub other_methods: Vec<Method>,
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
        let (lead, label, ready, waiting) = match self.method {
            Method::EmailCode => (
                language.code_lead(self.length),
                language.code_label(),
                language.resend(),
                language.resend_in(TIME_PLACEHOLDER),
            ),
            Method::MagicLink => (
                language.link_lead(),
                language.link_code_label(),
                language.resend_link(),
                language.resend_link_in(TIME_PLACEHOLDER),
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
        let resend = self.resend_form(
            view! { <ResendButton wait=self.seconds_until_resend ready waiting /> }.into_any(),
        );
        let switches = self.other_methods.iter().map(|method| {
            let label = match method {
                Method::EmailCode => language.code_instead(),
                Method::MagicLink => language.link_instead(),
            };
            self.resend_form(
                view! { <button class="link" name="method" value=method.name()>{label}</button> }
                    .into_any(),
            )
        });
        let switches = switches.collect_view();
        let content = view! {
            <p class="lead">{lead} " " <strong><bdi>{self.email}</bdi></strong></p>
            {mailbox}
            {self.banner.map(Banner::view)}
            <CodeForm
                action=self.action
                shown=self.tries_left.to_string()
                length=self.length
                problem=self.problem.unwrap_or_default()
                texts
            />
            <div class="alternatives">
                {resend}
                <a href=self.restart>{language.other_address()}</a>
                {switches}
            </div>
        };
        card(document, Width::Narrow, language.code_title(), content)
    }
}

impl CodePage {
    pub fn malformed(language: Language, method: Method, length: u8) -> String {
        match method {
            Method::EmailCode => language.malformed_code(length),
            Method::MagicLink => language.link_code_malformed(length),
        }
    }

    fn resend_form(&self, button: AnyView) -> AnyView {
        view! {
            <form method="post" action=self.action.clone()>
                <input type="hidden" name="intent" value="resend" />
                <input type="hidden" name="after" value=self.codes_sent />
                {button}
            </form>
        }
        .into_any()
    }
}
