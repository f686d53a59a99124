//! The SSRF guard: stops a URL that a tenant chose from reaching the operator's own network.

use std::{
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::Arc,
};

use ipnet::IpNet;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

/// A DNS resolver that checks each IP address. The client connects to exactly those addresses, so
/// DNS rebinding cannot bypass it.
#[derive(Clone)]
pub(super) struct Guard {
    pub(super) names: Arc<dyn Resolve>,
    pub(super) allowed: Arc<[IpNet]>,
}

impl Guard {
    /// Checks a URL whose host is an IP address, since such a host never reaches the resolver.
    pub(super) fn check_url(&self, url: &Url) -> Result<(), String> {
        match url.host() {
            Some(Host::Ipv4(address)) => self.check(address.into()),
            Some(Host::Ipv6(address)) => self.check(address.into()),
            _ => Ok(()),
        }
    }

    pub(super) fn check(&self, address: IpAddr) -> Result<(), String> {
        let address = address.to_canonical();
        let may_call =
            is_public(address) || self.allowed.iter().any(|network| network.contains(&address));
        may_call
            .then_some(())
            .ok_or_else(|| format!("{address} is not a public address, and not in tenant_networks"))
    }
}

impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = self.clone();
        Box::pin(async move {
            let addresses: Vec<SocketAddr> = guard.names.resolve(name).await?.collect();
            addresses.iter().try_for_each(|address| guard.check(address.ip()))?;
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}

pub(super) struct SystemNames;

impl Resolve for SystemNames {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let addresses: Vec<_> = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}

fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => {
            let is_reserved = matches!(
                address.octets(),
                [0 | 224.., ..] | [100, 64..128, ..] | [192, 0, 0, _] | [198, 18 | 19, ..]
            );
            !(is_reserved
                || address.is_private()
                || address.is_loopback()
                || address.is_link_local())
        }
        IpAddr::V6(address) => match address.segments() {
            // NAT64 carries an IPv4 address.
            [0x64, 0xff9b, 0, 0, 0, 0, ..] => {
                is_public(Ipv4Addr::from_bits(address.to_bits() as u32).into())
            }
            // So do Teredo and 6to4, which no provider uses.
            [0x2001, 0, ..] | [0x2002, ..] => false,
            [first, ..] => (0x2000..0x4000).contains(&first),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_global_addresses_are_public() {
        let guard = Guard { names: Arc::new(SystemNames), allowed: [].into() };
        let passes = |host| {
            guard.check_url(&Url::parse(&format!("https://{host}/")).expect("a URL")).is_ok()
        };
        for host in [
            "10.1.2.3",
            "172.16.0.1",
            "192.168.1.1",
            "127.0.0.9",
            "0x7f.1",
            "2130706433",
            "0.0.0.0",
            "169.254.1.1",
            "100.64.0.1",
            "255.255.255.255",
            "[::]",
            "[::1]",
            "[fe80::1]",
            "[fd00::1]",
            "[::ffff:10.0.0.1]",
            "[64:ff9b::10.0.0.1]",
            "[2002:a00:1::]",
        ] {
            assert!(!passes(host), "{host}");
        }
        for host in
            ["203.0.113.7", "172.32.0.1", "100.128.0.1", "[2001:db8::7]", "[64:ff9b::203.0.113.7]"]
        {
            assert!(passes(host), "{host}");
        }
    }
}
