//! The `[link]` settings.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use aipwatch_engine::Invalid;
use serde::{Deserialize, Serialize};

use super::{require, require_within};

/// The `[link]` settings.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LinkSettings {
    /// UDP is taken from these addresses alone; from any, if there are none.
    pub allowed_senders: Vec<IpAddr>,
    /// Frames or rows a second, averaged over ten seconds.
    pub max_rate_hz: f64,
    /// How long a frame that comes early waits for those before it.
    pub reorder_wait_s: f64,
    /// After this long without data the open stack is closed and the link is reported silent.
    pub silence_s: f64,
    /// Other programs may listen to our UDP ports, though only one gets a datagram for this machine alone.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub share_port: bool,
    /// All that the port of the gates gives is sent on to these, as UDP.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pass_on_to: Vec<SocketAddr>,
    /// Likewise for the NMEA port.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pass_nmea_on_to: Vec<SocketAddr>,
    /// This machine's address on the network that carries a multicast group.
    pub multicast_interface: Option<Ipv4Addr>,
}

impl Default for LinkSettings {
    fn default() -> Self {
        Self {
            allowed_senders: Vec::new(),
            max_rate_hz: 2000.0,
            reorder_wait_s: 0.3,
            silence_s: 3.0,
            share_port: false,
            pass_on_to: Vec::new(),
            pass_nmea_on_to: Vec::new(),
            multicast_interface: None,
        }
    }
}

impl LinkSettings {
    pub fn validate(&self) -> Result<(), Invalid> {
        for (key, targets) in [("pass_on_to", &self.pass_on_to), ("pass_nmea_on_to", &self.pass_nmea_on_to)] {
            let is_whole = |target: &SocketAddr| target.port() != 0 && !target.ip().is_unspecified();
            require(targets.iter().all(is_whole), key, "needs an address and a port, such as \"127.0.0.1:5001\"")?;
        }
        require_within("max_rate_hz", self.max_rate_hz, [1.0, 1e6])?;
        require_within("reorder_wait_s", self.reorder_wait_s, [0.0, 5.0])?;
        require_within("silence_s", self.silence_s, [0.1, 3600.0])
    }
}
