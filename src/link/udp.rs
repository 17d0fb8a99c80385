//! UDP sockets for unicast, broadcast and multicast.
//!
//! Every socket on a port hears a broadcast or a group, but a datagram for this machine alone goes to just one of them.
//! So a socket that could get such a datagram keeps its port to itself, unless `share_port` is set.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use socket2::{Domain, Socket, Type};

use crate::platform::{BINDS_OVER_WILDCARD, share_port};
use crate::settings::LinkSettings;

/// Asked of the kernel, which may grant less.
const SOCKET_BUFFER_BYTES: usize = 8 << 20;

/// A socket that does not block. Fails with `AddrInUse` rather than take another program's datagrams.
pub fn listen(address: SocketAddr, settings: &LinkSettings) -> io::Result<UdpSocket> {
    let is_for_many = is_for_many(address);
    let socket = match open(address, is_for_many || settings.share_port) {
        // Windows cannot bind to a group or a broadcast address, so it cannot tell a broadcast from other datagrams.
        Err(error) if is_for_many && error.kind() == ErrorKind::AddrNotAvailable => {
            open(wildcard(address), address.ip().is_multicast() || settings.share_port)?
        }
        opened => opened?,
    };
    match address.ip() {
        IpAddr::V4(group) if group.is_multicast() => socket.join_multicast_v4(&group, &interface(settings))?,
        IpAddr::V6(group) if group.is_multicast() => socket.join_multicast_v6(&group, 0)?,
        _ => {}
    }
    socket.set_nonblocking(true)?;
    if let Err(error) = socket.set_recv_buffer_size(SOCKET_BUFFER_BYTES) {
        tracing::debug!("the socket keeps its default buffer: {error}");
    }
    Ok(socket.into())
}

/// Whether `listen` would leave the port to another program. One that may be shared is not joined to find out.
pub fn is_held(address: SocketAddr, settings: &LinkSettings) -> bool {
    let is_in_use = || bind_alone(address).is_err_and(|error| error.kind() == ErrorKind::AddrInUse);
    !settings.share_port && !is_for_many(address) && is_in_use()
}

/// A socket that can send to `address`, of whichever kind that is.
pub fn sender(address: SocketAddr, settings: &LinkSettings) -> io::Result<UdpSocket> {
    let socket = bind(any_port(wildcard(address)), false)?;
    if address.is_ipv4() {
        socket.set_broadcast(true)?;
        socket.set_multicast_if_v4(&interface(settings))?;
    }
    Ok(socket.into())
}

/// Whether a socket that listens on `listening` would get what is sent to `target`.
pub fn hears(listening: SocketAddr, target: SocketAddr) -> bool {
    let is_on_this_machine = || is_for_many(target) || bind(any_port(target), false).is_ok();
    listening.port() == target.port()
        && listening.port() != 0
        && (listening.ip() == target.ip() || listening.ip().is_unspecified() && is_on_this_machine())
}

fn open(address: SocketAddr, may_share: bool) -> io::Result<Socket> {
    match bind_alone(address) {
        // Bound alone first, since a shared socket that asks for any port may be given one that is in use.
        Ok(alone) if may_share => {
            let granted = UdpSocket::from(alone).local_addr()?;
            bind(granted, true)
        }
        Err(held) if may_share && held.kind() == ErrorKind::AddrInUse => {
            let socket = bind(address, true).map_err(|_| held)?;
            if !is_for_many(address) {
                tracing::warn!(
                    "udp {address} is shared with another program; both hear what is broadcast, \
                     but only one hears what is sent to this machine alone"
                );
            }
            Ok(socket)
        }
        bound => bound,
    }
}

fn bind_alone(address: SocketAddr) -> io::Result<Socket> {
    if BINDS_OVER_WILDCARD && address.port() != 0 && !is_for_many(address) {
        bind(wildcard(address), false)?;
    }
    bind(address, false)
}

fn bind(address: SocketAddr, is_shared: bool) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    if is_shared {
        share_port(&socket)?;
    }
    socket.bind(&address.into())?;
    Ok(socket)
}

/// A group, or the broadcast address of any or of one network.
fn is_for_many(address: SocketAddr) -> bool {
    // Connecting sends nothing. Only to a broadcast address does it need SO_BROADCAST (EACCES in Linux's connect(2)).
    let connects = |may_broadcast: bool| {
        let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
        socket.set_broadcast(may_broadcast).and_then(|()| socket.connect(&address.into()))
    };
    let is_broadcast = || address.is_ipv4() && connects(false).is_err() && connects(true).is_ok();
    address.ip().is_multicast() || address.ip() == Ipv4Addr::BROADCAST || is_broadcast()
}

/// The same port on every address of this machine.
fn wildcard(address: SocketAddr) -> SocketAddr {
    let any: IpAddr = if address.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    SocketAddr::new(any, address.port())
}

fn any_port(address: SocketAddr) -> SocketAddr {
    SocketAddr::new(address.ip(), 0)
}

fn interface(settings: &LinkSettings) -> Ipv4Addr {
    settings.multicast_interface.unwrap_or(Ipv4Addr::UNSPECIFIED)
}
