//! Passes on what a port gives, so that another program can have it too.

use std::net::{SocketAddr, UdpSocket};

use anyhow::Context;

use super::udp;
use crate::settings::LinkSettings;

/// The most that a datagram holds over IPv4. A stream can give more in one read.
const MAX_DATAGRAM_BYTES: usize = 65_507;

pub struct Relay(Vec<Target>);

struct Target {
    address: SocketAddr,
    socket: UdpSocket,
    is_failing: bool,
}

impl Relay {
    pub fn open(addresses: &[SocketAddr], settings: &LinkSettings) -> anyhow::Result<Self> {
        let target = |&address: &SocketAddr| {
            let socket =
                udp::sender(address, settings).and_then(|socket| socket.set_nonblocking(true).map(|()| socket));
            let socket = socket.with_context(|| format!("cannot pass datagrams on to {address}"))?;
            Ok(Target { address, socket, is_failing: false })
        };
        addresses.iter().map(target).collect::<anyhow::Result<_>>().map(Self)
    }

    /// Never waits. A failure is logged when it begins.
    pub fn pass_on(&mut self, bytes: &[u8]) {
        for Target { address, socket, is_failing } in &mut self.0 {
            let sent = bytes.chunks(MAX_DATAGRAM_BYTES).try_for_each(|part| socket.send_to(part, *address).map(drop));
            if let (false, Err(error)) = (std::mem::replace(is_failing, sent.is_err()), sent) {
                tracing::warn!("datagrams are not being passed on to {address}: {error}");
            }
        }
    }
}
