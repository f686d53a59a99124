use std::{
    io,
    net::SocketAddr,
    sync::{Arc, Mutex},
};

use mail_parser::{Message, MessageParser};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
};

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum SmtpMode {
    #[default]
    Working,
    WithoutUtf8,
    HangingUp,
    /// Answers each recipient with this line.
    Refusing(&'static str),
}

pub(crate) struct Mail {
    /// The `MAIL` and `RCPT` lines.
    pub(crate) envelope: String,
    pub(crate) message: Message<'static>,
}

impl Mail {
    pub(crate) fn text(&self) -> String {
        self.message.body_text(0).unwrap().into_owned()
    }

    pub(crate) fn link(&self) -> String {
        self.link_if_any().unwrap()
    }

    pub(crate) fn link_if_any(&self) -> Option<String> {
        self.text().lines().find(|line| line.starts_with("https://")).map(str::to_owned)
    }

    /// The token in the mail's link, whatever its parameter is called.
    pub(crate) fn token(&self) -> String {
        self.link().split_once('=').unwrap().1.to_owned()
    }

    pub(crate) fn code(&self) -> String {
        self.code_if_any().unwrap()
    }

    pub(crate) fn code_if_any(&self) -> Option<String> {
        let is_code =
            |line: &&str| !line.is_empty() && line.bytes().all(|byte| byte.is_ascii_digit());
        self.text().lines().find(is_code).map(str::to_owned)
    }
}

#[derive(Default)]
struct State {
    mode: SmtpMode,
    received: Vec<Mail>,
}

pub(crate) struct SmtpServer {
    address: SocketAddr,
    state: Arc<Mutex<State>>,
}

impl SmtpServer {
    pub(crate) async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let server = Self { address: listener.local_addr().unwrap(), state: Arc::default() };
        let state = server.state.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(converse(stream, state.clone()));
            }
        });
        server
    }

    pub(crate) fn url(&self) -> String {
        format!("smtp://{}", self.address)
    }

    pub(crate) fn set(&self, mode: SmtpMode) {
        self.state.lock().unwrap().mode = mode;
    }

    pub(crate) fn take(&self) -> Vec<Mail> {
        std::mem::take(&mut self.state.lock().unwrap().received)
    }
}

async fn converse(stream: TcpStream, state: Arc<Mutex<State>>) -> io::Result<()> {
    let (reader, mut writer) = stream.into_split();
    let (mut lines, mut envelope) = (BufReader::new(reader).lines(), String::new());
    writer.write_all(b"220 ready\r\n").await?;
    while let Some(line) = lines.next_line().await? {
        let mode = state.lock().unwrap().mode;
        let answer = match (&line[..4], mode) {
            (_, SmtpMode::HangingUp) => return Ok(()),
            ("EHLO", SmtpMode::WithoutUtf8) => "250 hello",
            ("EHLO", _) => "250-hello\r\n250-8BITMIME\r\n250 SMTPUTF8",
            ("RCPT", SmtpMode::Refusing(answer)) => answer,
            ("MAIL" | "RCPT", _) => {
                envelope += &line;
                "250 ok"
            }
            ("DATA", _) => {
                writer.write_all(b"354 go on\r\n").await?;
                let mut data = String::new();
                while let Some(line) = lines.next_line().await?.filter(|line| line != ".") {
                    data += &format!("{}\r\n", line.strip_prefix('.').unwrap_or(&line));
                }
                let message = MessageParser::new().parse(&data).unwrap().into_owned();
                state
                    .lock()
                    .unwrap()
                    .received
                    .push(Mail { envelope: std::mem::take(&mut envelope), message });
                "250 kept"
            }
            _ => "250 ok",
        };
        writer.write_all(format!("{answer}\r\n").as_bytes()).await?;
    }
    Ok(())
}
