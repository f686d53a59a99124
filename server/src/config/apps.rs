use std::{collections::HashSet, time::Duration};

use postern_engine::{
    apps::{App, Door, redirect},
    users::Address,
};
use postern_models::{Brand, Invalid, OneTimeCode, logintoo::ClientId};

use super::{
    DAY,
    section::{Section, one_of},
};

const MINUTE: Duration = Duration::from_mins(1);

pub(super) fn read_all(root: &mut Section) -> Vec<App> {
    let mut ids = HashSet::new();
    let apps = root.sections("apps", |section| {
        let app = read(section)?;
        if !ids.insert(app.id.to_ascii_lowercase()) {
            section.refuse("id", "is also the id of an earlier app");
        }
        Some(app)
    });
    apps.into_iter().flatten().collect()
}

fn read(section: &mut Section) -> Option<App> {
    let id = section.required("id").text(|text| text.parse::<ClientId>());
    let name = section.required("name").line();
    let usual =
        App::new(id.as_ref().map_or("", ClientId::as_str), name.as_deref().unwrap_or_default());
    let app = App {
        redirect_uris: section.required("redirect_uris").list(parse_url).unwrap_or_default(),
        doors: section
            .key("apis")
            .list(one_of(&[("logintoo", Door::Logintoo)]))
            .unwrap_or(usual.doors),
        audience: section.key("audience").line(),
        brand: Brand {
            logo: section.key("logo").text(parse_url),
            color: section.key("color").text(str::parse).unwrap_or_default(),
            support_email: section.key("support_email").text(parse_support_email),
            ..usual.brand
        },
        mail_subject: section.key("mail_subject").line(),
        code_length: section
            .key("code_length")
            .number(OneTimeCode::LENGTHS)
            .unwrap_or(usual.code_length),
        code_attempts: section.key("code_attempts").number(1..=10).unwrap_or(usual.code_attempts),
        code_lifetime: section
            .key("code_lifetime")
            .duration(MINUTE * 5..=MINUTE * 30)
            .unwrap_or(usual.code_lifetime),
        access_token_lifetime: section
            .key("access_token_lifetime")
            .duration(MINUTE..=DAY)
            .unwrap_or(usual.access_token_lifetime),
        refresh_token_lifetime: section
            .key("refresh_token_lifetime")
            .duration(MINUTE * 60..=DAY * 30)
            .unwrap_or(usual.refresh_token_lifetime),
        extend_refresh_token: section
            .key("extend_refresh_token")
            .flag()
            .unwrap_or(usual.extend_refresh_token),
        refresh_grace: section
            .key("refresh_grace")
            .duration(Duration::ZERO..=MINUTE)
            .unwrap_or(usual.refresh_grace),
        id: usual.id,
    };
    id.and(name).map(|_| app)
}

fn parse_url(text: &str) -> Result<String, Invalid> {
    redirect::parse_secure(text).map(|_| text.to_owned())
}

fn parse_support_email(text: &str) -> Result<String, Invalid> {
    let address = text.parse::<Address>()?.canonical().to_owned();
    // As a Reply-To, any other would make every mail need SMTPUTF8.
    address
        .is_ascii()
        .then_some(address)
        .ok_or(Invalid("must have only ASCII characters before the @"))
}
