use std::{net::Ipv4Addr, sync::Arc};

use anyhow::{Context, Result};
use postern_engine::base::mail::{MailSettings, Sender, SmtpServer};

use super::{checked, serve};
use crate::{config::Config, dev::DEMO_CLIENT_ID};

#[derive(clap::Args)]
pub(super) struct Options {
    /// The port on localhost; 0 picks a free one
    #[arg(long, default_value_t = 8080)]
    port: u16,
    /// Send real mail through this server, in place of the mailbox
    #[arg(long, value_name = "URL", value_parser = checked::<SmtpServer>)]
    smtp: Option<String>,
    /// The sender of that mail
    #[arg(long, value_name = "ADDRESS", default_value = "login@example.com", requires = "smtp", value_parser = checked::<Sender>)]
    from: String,
}

const ADMIN: &str = "admin@example.com";

pub(super) async fn run(Options { port, smtp, from }: Options) -> Result<()> {
    let listener = serve::bind((Ipv4Addr::LOCALHOST, port).into())
        .context("choose another port with --port")?;
    let issuer = format!("http://localhost:{}", listener.local_addr()?.port());
    let folder = tempfile::Builder::new().prefix("postern-dev-").tempdir()?;
    let settings = format!(
        r#"
        issuer = "{issuer}"
        admins = ["{ADMIN}"]
        log = {{ format = "text", level = "warn" }}

        [[apps]]
        id = "{DEMO_CLIENT_ID}"
        name = "Postern Demo"
        redirect_uris = ["{issuer}/demo/callback", "http://localhost/callback", "http://127.0.0.1/callback"]
        post_logout_redirect_uris = ["{issuer}/demo?signed-out", "http://localhost/", "http://127.0.0.1/"]
        methods = ["email_code", "magic_link", "password", "passkey"]
        remember_device = true
        grants = ["authorization_code", "refresh_token", "device_code"]
        "#
    );
    let keeps_mail = smtp.is_none();
    let mail = [
        ("POSTERN_MAIL__SMTP".into(), smtp.unwrap_or("smtp://localhost".into())),
        ("POSTERN_MAIL__FROM".into(), from),
    ];
    let mut config = Config::parse(settings.as_bytes(), &folder.path().join("dev.toml"), mail)?;
    config.serves_demo = true;
    if keeps_mail {
        config.engine.mail = MailSettings::Mailbox(Arc::default());
    }

    let announce = || {
        println!("Postern is running for development. Its data is deleted when you stop it.\n");
        println!("  Demo app   {issuer}/demo");
        if keeps_mail {
            println!("  Mailbox    {issuer}/dev/mail");
        }
        println!("  Console    {issuer}/admin, as {ADMIN}");
        println!("  Client id  {DEMO_CLIENT_ID}\n");
    };
    serve::until_signalled(serve::open(config).await?, listener, None, announce).await
}
