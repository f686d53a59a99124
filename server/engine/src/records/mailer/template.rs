//! The text and layout of mails.

use std::time::Duration;

use maud::{DOCTYPE, Markup, html};
use postern_locales::Language;
use postern_models::Brand;

use crate::{
    base::{clock::Timestamp, email::Email, mail::Mail},
    records::apps::App,
};

/// The data that every mail is rendered from.
pub(crate) struct MailTemplate<'a> {
    pub(crate) app: &'a App,
    pub(crate) to: &'a Email,
    pub(crate) language: Language,
    pub(crate) now: Timestamp,
}

impl MailTemplate<'_> {
    /// Renders a sign-in code. The code stays out of the subject, which lock screens show and
    /// relays log.
    pub(crate) fn with_code(&self, code: &str, lifetime: Duration) -> Mail {
        let (language, name) = (self.language, &self.app.brand.name);
        let subject =
            self.app.mail_subject.clone().unwrap_or_else(|| language.mail_code_subject(name));
        self.with_secret(subject, &language.mail_code_lead(name), code, &code_box(code), lifetime)
    }

    pub(crate) fn with_code_for_new_address(&self, code: &str, lifetime: Duration) -> Mail {
        let (language, name) = (self.language, &self.app.brand.name);
        self.with_secret(
            language.mail_new_address_subject(name),
            &language.mail_new_address_lead(name),
            code,
            &code_box(code),
            lifetime,
        )
    }

    pub(crate) fn with_code_for_password(&self, code: &str, lifetime: Duration) -> Mail {
        let (language, name) = (self.language, &self.app.brand.name);
        self.with_secret(
            language.mail_confirm_subject(name),
            &language.mail_sign_up_lead(name),
            code,
            &code_box(code),
            lifetime,
        )
    }

    pub(crate) fn with_code_for_confirmation(&self, code: &str, lifetime: Duration) -> Mail {
        let (language, name) = (self.language, &self.app.brand.name);
        self.with_secret(
            language.mail_confirm_subject(name),
            &language.mail_confirm_code_lead(name),
            code,
            &code_box(code),
            lifetime,
        )
    }

    pub(crate) fn with_code_for_reset(&self, code: &str, lifetime: Duration) -> Mail {
        let (language, name) = (self.language, &self.app.brand.name);
        self.with_secret(
            language.mail_reset_subject(name),
            &language.mail_reset_code_lead(name),
            code,
            &code_box(code),
            lifetime,
        )
    }

    pub(crate) fn with_code_for_provider(
        &self,
        provider: &str,
        code: &str,
        lifetime: Duration,
    ) -> Mail {
        let (language, name) = (self.language, &self.app.brand.name);
        self.with_secret(
            language.mail_confirm_subject(name),
            &language.mail_provider_lead(name, provider),
            code,
            &code_box(code),
            lifetime,
        )
    }

    /// Renders a security notice about a change to the account.
    pub(crate) fn with_notice(&self, subject: String, news: &str) -> Mail {
        let advice = self.language.mail_was_not_you();
        let body = html! {
            p style="margin:0 0 20px" { (news) }
            p style="margin:0" { (advice) }
        };
        self.mail(subject, format!("{news}\n\n{advice}\n"), &body)
    }

    pub(super) fn with_text(&self, subject: String, text: &str) -> Mail {
        self.mail(subject, format!("{text}\n"), &html! { p style="margin:0" { (text) } })
    }

    /// Renders an informational mail with a link and no security warning.
    pub(crate) fn with_news(&self, subject: String, news: &str, url: &str) -> Mail {
        let body = html! { p style="margin:0 0 20px" { (news) } a href=(url) { (self.language.code_submit()) } };
        self.mail(subject, format!("{news}\n\n{url}\n"), &body)
    }

    pub(crate) fn with_link(&self, url: &str, lifetime: Duration) -> Mail {
        let (language, name) = (self.language, &self.app.brand.name);
        let subject =
            self.app.mail_subject.clone().unwrap_or_else(|| language.mail_link_subject(name));
        self.with_button(
            subject,
            &language.mail_link_lead(name),
            &language.code_submit(),
            url,
            lifetime,
        )
    }

    pub(crate) fn with_button(
        &self,
        subject: String,
        lead: &str,
        label: &str,
        url: &str,
        lifetime: Duration,
    ) -> Mail {
        let color = &self.app.brand.color;
        let style = format!(
            "display:block;padding:14px;border-radius:10px;background:{};color:{};font-weight:700;text-align:center;text-decoration:none",
            color.as_str(),
            color.ink()
        );
        let button = html! { p style="margin:0 0 20px" { a href=(url) style=(style) { (label) } } };
        self.with_secret(subject, lead, url, &button, lifetime)
    }

    fn with_secret(
        &self,
        subject: String,
        lead: &str,
        secret: &str,
        shown: &Markup,
        lifetime: Duration,
    ) -> Mail {
        let (validity, not_you) = (
            match lifetime.as_secs() / 60 {
                minutes @ 2880.. => self.language.mail_validity_days(minutes / 1440),
                minutes @ 120.. if minutes.is_multiple_of(60) => {
                    self.language.mail_validity_hours(minutes / 60)
                }
                minutes => self.language.mail_code_validity(minutes),
            },
            self.language.mail_not_you(),
        );
        let body = html! {
            p style="margin:0 0 20px" { (lead) }
            (shown)
            p style="margin:0 0 20px" { (validity) }
            p style="margin:0;font-size:14px;color:#52525b" { (not_you) }
        };
        self.mail(subject, format!("{lead}\n\n{secret}\n\n{validity}\n\n{not_you}\n"), &body)
    }

    fn mail(&self, subject: String, text: String, body: &Markup) -> Mail {
        let brand = &self.app.brand;
        Mail {
            app_id: self.app.id.clone(),
            organization: self.app.mailed_by.clone(),
            is_to_own_user: self.app.directory.is_some(),
            sender_name: brand.name.clone(),
            reply_to: brand.support_email.clone(),
            to: self.to.canonical().to_owned(),
            written_at: self.now,
            html: branded_layout(brand, self.language, &subject, body),
            subject,
            text,
            is_decoy: false,
        }
    }
}

fn code_box(code: &str) -> Markup {
    html! {
        p style="margin:0 0 20px;padding:18px 0;border-radius:10px;background:#f4f4f5;text-align:center;\
                 font:700 32px/1.2 ui-monospace,Menlo,Consolas,monospace;letter-spacing:6px" { (code) }
    }
}

/// Wraps `body` in the branded layout. Uses tables and inline styles, since mail clients support
/// little else.
fn branded_layout(brand: &Brand, language: Language, title: &str, body: &Markup) -> String {
    let card = format!(
        "max-width:480px;background:#ffffff;border-radius:12px;border-top:4px solid {}",
        brand.color.as_str()
    );
    html! {
        (DOCTYPE)
        html lang=(language.tag()) {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
            }
            body style="margin:0;padding:32px 12px;background:#f4f4f5" {
                table role="presentation" align="center" width="100%" cellpadding="0" cellspacing="0" style=(card) {
                    tr {
                        td style="padding:32px;color:#18181b;font:16px/1.5 -apple-system,Segoe UI,Roboto,Helvetica,Arial,sans-serif" {
                            p style="margin:0 0 24px;font-size:20px;font-weight:700" {
                                @match &brand.logo {
                                    Some(logo) => img src=(logo) alt=(brand.name) height="48" style="max-width:250px;object-fit:contain";,
                                    None => (brand.name),
                                }
                            }
                            (body)
                        }
                    }
                }
            }
        }
    }
    .into_string()
}
