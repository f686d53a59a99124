//! The guard, against a stub resolver and servers of the tests' own on loopback.

use std::{
    net::SocketAddr,
    sync::atomic::{AtomicUsize, Ordering},
};

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpListener,
};

use super::*;
use crate::base::clock::SystemClock;

/// `inside.test` and `mixed.test` also have the IPv6 loopback address, which no test allows.
struct Stub;

impl Resolve for Stub {
    fn resolve(&self, name: Name) -> Resolving {
        let addresses: &[&str] = match name.as_str() {
            "inside.test" => &["[::1]:0"],
            "mixed.test" => &["127.0.0.1:0", "[::1]:0"],
            _ => &["127.0.0.1:0"],
        };
        let addresses: Addrs =
            Box::new(addresses.iter().filter_map(|address| address.parse::<SocketAddr>().ok()));
        Box::pin(async { Ok(addresses) })
    }
}

/// Redirects `/to/HOST` to that host on its own port, and counts its connections.
async fn serve() -> (u16, Arc<AtomicUsize>) {
    let (listener, count) =
        (TcpListener::bind("127.0.0.1:0").await.expect("a port"), Arc::new(AtomicUsize::new(0)));
    let (port, counter) = (listener.local_addr().expect("an address").port(), count.clone());
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            counter.fetch_add(1, Ordering::SeqCst);
            let mut request = [0; 1024];
            _ = stream.read(&mut request).await;
            let request = String::from_utf8_lossy(&request);
            let head = match request.split(' ').nth(1).and_then(|path| path.strip_prefix("/to/")) {
                Some(host) => format!("302 Found\r\nlocation: http://{host}:{port}/"),
                None => "200 OK".to_owned(),
            };
            _ = stream
                .write_all(
                    format!("HTTP/1.1 {head}\r\nconnection: close\r\ncontent-length: 2\r\n\r\nhi")
                        .as_bytes(),
                )
                .await;
        }
    });
    (port, count)
}

async fn fetch(url: &str, allowed: &[&str]) -> Result<Vec<u8>, String> {
    let allowed = allowed.iter().filter_map(|network| network.parse().ok()).collect();
    let mut fetcher = Fetcher::new(allowed, SystemClock::start());
    fetcher.guard.names = Arc::new(Stub);
    ProviderClient { fetcher: &fetcher, is_guarded: true }.load(url).await
}

#[track_caller]
fn assert_guarded(outcome: Result<Vec<u8>, String>) {
    assert!(
        outcome.as_ref().is_err_and(|cause| cause.contains("is not a public address")),
        "{outcome:?}"
    );
}

#[tokio::test]
async fn loopback_is_out_of_reach_by_name_and_by_number_until_it_is_allowed() {
    let (port, connections) = serve().await;
    let urls = ["idp.test", "127.0.0.1"].map(|host| format!("http://{host}:{port}/"));
    for url in &urls {
        assert_guarded(fetch(url, &[]).await);
    }
    assert_eq!(connections.load(Ordering::SeqCst), 0);
    for url in &urls {
        assert_eq!(fetch(url, &["127.0.0.1/32"]).await, Ok(b"hi".to_vec()));
    }
}

#[tokio::test]
async fn each_redirect_and_each_address_of_a_name_is_checked() {
    let (port, _) = serve().await;
    let via =
        async |host| fetch(&format!("http://idp.test:{port}/to/{host}"), &["127.0.0.1/32"]).await;
    assert_eq!(via("other.test").await, Ok(b"hi".to_vec()));
    for host in ["inside.test", "mixed.test", "[::1]"] {
        assert_guarded(via(host).await);
    }
}

#[tokio::test]
async fn a_tenant_cannot_name_a_file() {
    assert!(fetch(concat!("file:", env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"), &[]).await.is_err());
}
