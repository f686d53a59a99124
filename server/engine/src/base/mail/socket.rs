//! The connection to an SMTP server. lettre buffers lines of any length, and a tenant may choose
//! the server, so we limit how much is read between commands.

use std::{
    fmt::Debug,
    io,
    net::SocketAddr,
    pin::Pin,
    task::{Context, Poll},
};

use lettre::transport::smtp::client::{AsyncTokioStream, TlsParameters};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf, Take},
    net::{TcpStream, ToSocketAddrs},
};
use tokio_util::compat::FuturesAsyncReadCompatExt;

/// Enough for the certificates that follow STARTTLS.
const LONGEST_REPLY: u64 = 128 * 1024;

/// Opens a connection. With `tls`, it is encrypted from the first byte.
pub(super) async fn open(
    address: impl ToSocketAddrs,
    tls: Option<TlsParameters>,
) -> io::Result<Box<dyn AsyncTokioStream>> {
    let stream = TcpStream::connect(address).await?;
    stream.set_nodelay(true)?;
    let peer = stream.peer_addr()?;
    let Some(parameters) = tls else {
        return Ok(Box::new(Bounded { stream: stream.take(LONGEST_REPLY), peer }));
    };
    #[expect(deprecated, reason = "lettre has no other way to put its TLS around a given socket")]
    let stream = {
        let mut stream = lettre::transport::smtp::client::AsyncNetworkStream::use_existing_tokio1(
            Box::new(stream),
        );
        stream.upgrade_tls(parameters).await.map_err(io::Error::other)?;
        stream.compat()
    };
    Ok(Box::new(Bounded { stream: stream.take(LONGEST_REPLY), peer }))
}

#[derive(Debug)]
struct Bounded<S> {
    stream: Take<S>,
    peer: SocketAddr,
}

impl<S: AsyncRead + AsyncWrite + Send + Sync + Unpin + Debug> AsyncTokioStream for Bounded<S> {
    fn peer_addr(&self) -> io::Result<SocketAddr> {
        Ok(self.peer)
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Bounded<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        if self.stream.limit() == 0 {
            return Poll::Ready(Err(io::Error::other("the reply is too long")));
        }
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Bounded<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.stream.set_limit(LONGEST_REPLY);
        Pin::new(self.stream.get_mut()).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(self.stream.get_mut()).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(self.stream.get_mut()).poll_shutdown(context)
    }
}
