use postern_engine::base::mail::{MailSettings, SmtpSettings};
use postern_models::Invalid;

use super::section::Section;

pub(super) fn read(section: &mut Section) -> Option<MailSettings> {
    let server = section.secret("smtp").required_if(true, "to send codes").text(str::parse);
    let sender = section.required("from").text(str::parse);
    let authority = section.key("ca_file").file(|pem| {
        let is_pem = String::from_utf8_lossy(&pem).contains("-----BEGIN CERTIFICATE-----");
        is_pem.then_some(pem).ok_or(Invalid("it holds no certificate in PEM form"))
    });
    SmtpSettings::new(server?, sender?, authority.as_deref())
        .map(|settings| MailSettings::Smtp(Box::new(settings)))
        .map_err(|error| section.refuse("smtp", format!("cannot be used with TLS: {error}")))
        .ok()
}
