//! Socket options that only some systems have.

use std::time::Duration;

/// Ends a connection whose peer takes no data for `timeout`, where the system can.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
pub fn drop_when_unread(stream: &tokio::net::TcpStream, timeout: Duration) {
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(stream).set_tcp_user_timeout(Some(timeout)).ok();
}

/// Lets other sockets bind to the same port, by either of the options that programs use for it.
pub fn share_port(socket: &socket2::Socket) -> std::io::Result<()> {
    #[cfg(unix)]
    socket.set_reuse_port(true)?;
    socket.set_reuse_address(true)
}

/// Windows lets a socket bind to one address of a port that another holds on all addresses, and so take its datagrams.
/// See "Using SO_REUSEADDR and SO_EXCLUSIVEADDRUSE" in the Winsock manual.
pub const BINDS_OVER_WILDCARD: bool = cfg!(windows);
