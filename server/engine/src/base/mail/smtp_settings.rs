use std::{net::IpAddr, str::FromStr};

use lettre::transport::smtp::{
    authentication::Credentials,
    client::{Certificate, Tls, TlsParameters},
    extension::ClientId,
};
use percent_encoding::percent_decode_str;
use postern_models::Invalid;
use url::{Host, Url};

use crate::base::email::Email;

/// An SMTP server's URL: `smtp://user:password@host:587`, or `smtps://…`.
pub struct SmtpServer {
    host: String,
    port: u16,
    encryption: Encryption,
    credentials: Option<Credentials>,
}

enum Encryption {
    Off,
    StartTls,
    Tls,
}

impl FromStr for SmtpServer {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        const FORM: Invalid = Invalid(
            "must look like smtp://user:password@host:587 or smtps://user:password@host:465, \
             with /, ?, # and % in the password percent-encoded",
        );
        let url = Url::parse(text)
            .ok()
            .filter(|url| url.path().len() <= 1 && url.fragment().is_none())
            .ok_or(FORM)?;
        let host = match url.host().ok_or(FORM)? {
            Host::Ipv6(address) => address.to_string(),
            host => host.to_string().to_ascii_lowercase(),
        };
        let on_loopback =
            host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback());
        let (encryption, default_port) = match (url.scheme(), url.query()) {
            ("smtps", None) => (Encryption::Tls, 465),
            ("smtp", Some("tls=off")) => (Encryption::Off, 25),
            ("smtp", None) if on_loopback => (Encryption::Off, 25),
            ("smtp", None | Some("tls=required")) => (Encryption::StartTls, 587),
            ("smtp" | "smtps", Some(_)) => {
                return Err(Invalid("may end in ?tls=off or ?tls=required, and only with smtp://"));
            }
            _ => return Err(FORM),
        };
        let decode = |part| percent_decode_str(part).decode_utf8_lossy().into_owned();
        let credentials = (!url.username().is_empty()).then(|| {
            Credentials::new(decode(url.username()), decode(url.password().unwrap_or_default()))
        });
        Ok(Self { host, port: url.port().unwrap_or(default_port), encryption, credentials })
    }
}

/// The From address. Its display name is that of the app that the mail is about.
pub struct Sender(pub(super) lettre::Address);

impl FromStr for Sender {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let bracketed = text.strip_suffix('>').and_then(|rest| rest.rsplit_once('<'));
        let address = bracketed.map_or(text, |(_, address)| address).parse::<Email>().ok();
        address.and_then(|address| address.canonical().parse().ok()).map(Self).ok_or(Invalid(
            "must be an address, such as login@example.com or Example <login@example.com>",
        ))
    }
}

pub struct SmtpSettings {
    pub(super) address: (String, u16),
    pub(super) tls: Tls,
    pub(super) credentials: Option<Credentials>,
    pub(super) hello: ClientId,
    pub(super) sender: Sender,
}

impl SmtpSettings {
    /// `authority` is a certificate in PEM form, to trust beside the system's.
    pub fn new(
        server: SmtpServer,
        sender: Sender,
        authority: Option<&[u8]>,
    ) -> Result<Self, lettre::transport::smtp::Error> {
        let parameters = || {
            let builder = TlsParameters::builder(server.host.clone());
            match authority {
                Some(pem) => builder.add_root_certificate(Certificate::from_pem(pem)?).build(),
                None => builder.build(),
            }
        };
        let tls = match server.encryption {
            Encryption::Off => Tls::None,
            Encryption::StartTls => Tls::Required(parameters()?),
            Encryption::Tls => Tls::Wrapper(parameters()?),
        };
        let hello = ClientId::Domain(sender.0.domain().to_owned());
        Ok(Self {
            address: (server.host, server.port),
            tls,
            credentials: server.credentials,
            hello,
            sender,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{Encryption, SmtpServer};

    #[test]
    fn only_loopback_or_an_explicit_choice_goes_unencrypted() {
        let parse = |url: &str| {
            url.parse::<SmtpServer>().map(|server| (server.encryption, server.port)).unwrap()
        };
        assert!(matches!(parse("smtp://mail.example.com"), (Encryption::StartTls, 587)));
        assert!(matches!(parse("smtp://localhost.example.com:25"), (Encryption::StartTls, 25)));
        assert!(matches!(parse("smtp://mail.example.com?tls=off"), (Encryption::Off, 25)));
        assert!(matches!(parse("smtp://127.0.0.1:1025"), (Encryption::Off, 1025)));
        assert!(matches!(parse("smtp://[::1]"), (Encryption::Off, 25)));
        assert!(matches!(parse("smtps://localhost"), (Encryption::Tls, 465)));
    }
}
