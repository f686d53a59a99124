use std::{
    fmt::Debug,
    net::{IpAddr, Ipv6Addr},
};

use super::secrets::Secret;

/// What the request reveals about its sender: IP address, user agent and cookies.
#[derive(Clone, Debug, Default)]
pub struct Caller {
    pub ip_address: Option<IpAddr>,
    pub user_agent: Option<String>,
    pub request_id: Option<String>,
    /// The cookie of a trusted device.
    pub device_token: Option<Secret>,
    /// The cookie of an invite that this browser has accepted.
    pub invite_pass: Option<Secret>,
}

impl Caller {
    pub(crate) fn attempt_key(&self, what: &str) -> String {
        format!("{what} from {}", self.source())
    }

    /// Returns the IP address that rate limits count by as text, or an empty string if it is
    /// unknown.
    pub fn source(&self) -> String {
        self.subscriber().map(|address| address.to_string()).unwrap_or_default()
    }

    /// Returns the IP address that rate limits count by. An IPv6 address is cut to its /64 prefix,
    /// because one subscriber can send from the whole prefix.
    pub fn subscriber(&self) -> Option<IpAddr> {
        self.ip_address.map(|address| match address {
            IpAddr::V4(_) => address,
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        })
    }
}
