use std::{
    io::Write,
    net::SocketAddr,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use clap::Args;
use postern_engine::base::{
    email::Email,
    mail::{Sender, SmtpServer},
    redirect::parse_origin,
};
use serde_json::json;
use url::Url;

use super::{
    checked,
    files::{finish_file, temp_file_beside},
};
use crate::config::{DEFAULT_FILE, parse_listen};

#[derive(Args)]
#[command(after_help = "Example:
  postern init --issuer https://login.example.com --admin you@example.com \\
    --smtp smtp://user:password@smtp.example.com:587 --from login@example.com")]
pub(super) struct Options {
    /// The server's public URL
    #[arg(long, value_name = "URL", default_value = "http://localhost:8080", value_parser = parse_origin)]
    issuer: String,
    /// Where to listen [default: 127.0.0.1, on port 8080 or on that of an http issuer]
    #[arg(long, value_name = "ADDRESS:PORT", value_parser = parse_listen)]
    listen: Option<SocketAddr>,
    /// The email address of an operator, who may open the console; may be repeated
    #[arg(long = "admin", value_name = "ADDRESS", value_parser = checked::<Email>)]
    admins: Vec<String>,
    /// The SMTP server that sends the mail
    #[arg(long, value_name = "URL", default_value = "smtp://localhost:25", value_parser = checked::<SmtpServer>)]
    smtp: String,
    /// The sender of the mail
    #[arg(long, value_name = "ADDRESS", default_value = "login@example.com", value_parser = checked::<Sender>)]
    from: String,
    /// The folder for the database and the secret key
    #[arg(long, value_name = "FOLDER", default_value = "data")]
    data_dir: String,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

pub(super) fn run(options: Options, path: Option<PathBuf>) -> Result<()> {
    let file = path.as_deref().unwrap_or(Path::new(DEFAULT_FILE));
    ensure!(
        options.force || !file.exists(),
        "{} exists; add --force to replace it",
        file.display()
    );
    let write = || {
        file.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        let mut unfinished = temp_file_beside(file)?;
        unfinished.write_all(settings(&options).as_bytes())?;
        finish_file(unfinished, file)
    };
    write().with_context(|| format!("cannot write {}", file.display()))?;

    let config =
        path.as_ref().map(|path| format!(" --config {}", path.display())).unwrap_or_default();
    let first = if options.admins.is_empty() {
        "Add your email address to its admins, and check its [mail]. Then:"
    } else {
        "Next:"
    };
    let (file, issuer) = (file.display(), &options.issuer);
    Ok(writeln!(
        std::io::stdout(),
        "Wrote {file}. {first}\n\n  postern doctor{config}\n  postern serve{config}\n\nThe console is then at {issuer}/admin"
    )?)
}

fn settings(options: &Options) -> String {
    let port = Url::parse(&options.issuer)
        .ok()
        .filter(|url| url.scheme() == "http")
        .and_then(|url| url.port_or_known_default());
    let listen = options.listen.unwrap_or(([127, 0, 0, 1], port.unwrap_or(8080)).into());
    // JSON writes strings and lists as TOML reads them.
    format!(
        include_str!("init.toml"),
        issuer = json!(options.issuer),
        listen = json!(listen),
        data_dir = json!(options.data_dir),
        admins = json!(options.admins),
        smtp = json!(options.smtp),
        from = json!(options.from),
    )
}
