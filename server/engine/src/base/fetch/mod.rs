//! HTTP calls to providers, with time and size limits. Errors are messages for the log.

mod cache;
mod guard;

#[cfg(test)]
mod tests;

use std::{
    error::Error,
    net::IpAddr,
    sync::{Arc, OnceLock},
    time::Duration,
};

use cache::Cache;
use guard::{Guard, SystemNames};
use ipnet::IpNet;
use reqwest::{Client, Method, RequestBuilder, StatusCode, header, redirect::Policy};
use url::Url;

use super::clock::Clock;

const TIME_LIMIT: Duration = Duration::from_secs(5);
const SIZE_LIMIT: usize = 1024 * 1024;
const MAX_REDIRECTS: usize = 3;
const USER_AGENT: &str = concat!("Postern/", env!("CARGO_PKG_VERSION"));

pub(crate) struct Fetcher {
    guard: Guard,
    /// One client for the operator's URLs and one for tenants'. Each loads the root certificates on
    /// first use.
    clients: [OnceLock<Result<Client, String>>; 2],
    cache: Cache,
}

/// The HTTP client for one provider, with or without the SSRF guard.
#[derive(Clone, Copy)]
pub(crate) struct ProviderClient<'a> {
    pub(crate) fetcher: &'a Fetcher,
    pub(crate) is_guarded: bool,
}

pub(crate) struct Answer {
    pub(crate) status: StatusCode,
    pub(crate) body: Vec<u8>,
    location: Option<Url>,
}

impl Fetcher {
    /// `allowed` are the private networks that tenants' URLs may reach.
    pub(crate) fn new(allowed: Vec<IpNet>, clock: Arc<dyn Clock>) -> Self {
        Self {
            guard: Guard { names: Arc::new(SystemNames), allowed: allowed.into() },
            clients: Default::default(),
            cache: Cache::new(clock),
        }
    }

    /// Resolves a host that a tenant chose. Fails unless the SSRF guard allows all of its IP
    /// addresses.
    pub(crate) async fn look_up(&self, host: &str) -> Result<Vec<IpAddr>, String> {
        let addresses = match host.parse() {
            Ok(address) => vec![address],
            Err(_) => {
                let name = host.parse().map_err(|_| format!("{host} is not a host name"))?;
                let found = self
                    .guard
                    .names
                    .resolve(name)
                    .await
                    .map_err(|error| format!("{host}: {error}"))?;
                found.map(|address| address.ip()).collect()
            }
        };
        addresses.iter().try_for_each(|address| self.guard.check(*address)).map(|()| addresses)
    }
}

impl ProviderClient<'_> {
    /// Sends a request. Redirects are not followed, since they could leak a secret.
    pub(crate) async fn call(
        self,
        method: Method,
        url: &str,
        prepare: impl FnOnce(RequestBuilder) -> RequestBuilder,
    ) -> Result<Answer, String> {
        // The query may hold a secret.
        let name = url.split('?').next().unwrap_or_default();
        self.exchange(method, url, prepare).await.map_err(|cause| format!("{name}: {cause}"))
    }

    /// Fetches a public document from a URL or a file. It is cached for an hour, and longer while
    /// its source fails. `is_suspect` asks for an early reload, as when a key is missing from it.
    pub(crate) async fn document<T>(
        self,
        source: &str,
        is_suspect: bool,
        parse: impl Fn(&[u8]) -> Result<T, String>,
    ) -> Result<T, String> {
        let parse = |body: &[u8]| parse(body).map_err(|cause| format!("{source}: {cause}"));
        self.fetcher
            .cache
            .get((source.to_owned(), self.is_guarded), is_suspect, self.load(source), parse)
            .await
    }

    async fn load(self, source: &str) -> Result<Vec<u8>, String> {
        if let Some(path) =
            source.strip_prefix("file:").filter(|_| !self.is_guarded).map(str::to_owned)
        {
            let read = tokio::task::spawn_blocking(|| std::fs::read(path)).await;
            return read
                .map_err(std::io::Error::other)
                .flatten()
                .map_err(|error| format!("{source}: {error}"));
        }
        let mut url = source.to_owned();
        for _ in 0..=MAX_REDIRECTS {
            match self.call(Method::GET, &url, |request| request).await? {
                Answer { status, body, .. } if status.is_success() => return Ok(body),
                Answer { location: Some(next), .. }
                    if next.scheme() == "https" || url.starts_with("http:") =>
                {
                    url = next.into()
                }
                Answer { status, .. } => return Err(format!("{url}: answered {status}")),
            }
        }
        Err(format!("{source}: too many redirects"))
    }

    async fn exchange(
        self,
        method: Method,
        url: &str,
        prepare: impl FnOnce(RequestBuilder) -> RequestBuilder,
    ) -> Result<Answer, String> {
        let url = Url::parse(url).map_err(|error| error.to_string())?;
        if self.is_guarded {
            self.fetcher.guard.check_url(&url)?;
        }
        let mut response =
            prepare(self.client()?.request(method, url.clone())).send().await.map_err(describe)?;
        let location = response
            .headers()
            .get(header::LOCATION)
            .and_then(|target| url.join(target.to_str().ok()?).ok());
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(describe)? {
            body.extend_from_slice(&chunk);
            if body.len() > SIZE_LIMIT {
                return Err("the reply is larger than 1 MiB".into());
            }
        }
        let status = response.status();
        Ok(Answer { status, body, location: location.filter(|_| status.is_redirection()) })
    }

    fn client(self) -> Result<Client, String> {
        let build = || {
            let builder = Client::builder()
                .timeout(TIME_LIMIT)
                .user_agent(USER_AGENT)
                .redirect(Policy::none());
            // A proxy would resolve the name itself, bypassing the SSRF guard.
            let builder = if self.is_guarded {
                builder.no_proxy().dns_resolver(self.fetcher.guard.clone())
            } else {
                builder
            };
            builder.build().map_err(describe)
        };
        self.fetcher.clients[usize::from(self.is_guarded)].get_or_init(build).clone()
    }
}

fn describe(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |error| (*error).source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
