//! UDP sockets, TCP servers and serial devices, as sources of bytes that outlast a pulled cable.

use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::time::Duration;
use std::{fmt, io};

use anyhow::{Context, anyhow, bail};
use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::net::{TcpStream, UdpSocket};
use tokio_serial::SerialPortBuilderExt;

use super::relay::Relay;
use super::serial::SerialLine;
use super::udp;
use crate::settings::LinkSettings;

const RETRY: Duration = Duration::from_millis(250);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);
/// A server that has lost power closes nothing, and only a probe finds that out.
const KEEPALIVE: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, PartialEq)]
pub enum Port {
    Udp(SocketAddr),
    /// The address of a server.
    Tcp(SocketAddr),
    Serial(SerialLine),
}

impl fmt::Display for Port {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Udp(address) => write!(formatter, "udp {address}"),
            Self::Tcp(address) => write!(formatter, "tcp {address}"),
            Self::Serial(line) => line.fmt(formatter),
        }
    }
}

impl Port {
    /// Whether the two would get the same data, or take each other's.
    fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Udp(one), Self::Udp(other)) => udp::hears(*one, *other) || udp::hears(*other, *one),
            (Self::Serial(one), Self::Serial(other)) => {
                let real = |line: &SerialLine| {
                    std::fs::canonicalize(&line.device).unwrap_or_else(|_| line.device.clone().into())
                };
                real(one) == real(other)
            }
            _ => self == other,
        }
    }
}

/// Refuses ports that would take each other's data, or get back what they pass on.
pub fn check_ports(gates: &Port, nmea: Option<&Port>, settings: &LinkSettings) -> anyhow::Result<()> {
    if let Some(nmea) = nmea.filter(|nmea| nmea.overlaps(gates)) {
        bail!(
            "the gates ({gates}) and NMEA ({nmea}) have one port, where each would spoil the other; give each its own"
        );
    }
    if nmea.is_none() && !settings.pass_nmea_on_to.is_empty() {
        tracing::warn!("link.pass_nmea_on_to is set, but no NMEA port is given");
    }
    for target in settings.pass_on_to.iter().chain(&settings.pass_nmea_on_to) {
        let hears = |port: &&Port| matches!(port, Port::Udp(own) if udp::hears(*own, *target));
        if let Some(own) = [gates].into_iter().chain(nmea).find(hears) {
            bail!("what is passed on to {target} would come back on {own}; choose another port under [link]");
        }
    }
    Ok(())
}

/// Refuses a port of gates that another program holds, without keeping it open.
pub fn check_not_held(gates: &Port, settings: &LinkSettings) -> anyhow::Result<()> {
    match gates {
        Port::Udp(address) if udp::is_held(*address, settings) => Err(gates_are_held(gates)),
        _ => Ok(()),
    }
}

fn gates_are_held(port: &Port) -> anyhow::Error {
    anyhow!("cannot open {port}: {}", held_by_another("pass_on_to"))
}

/// Why a UDP port was not opened, and what to do. `key` is the setting that passes its datagrams on.
fn held_by_another(key: &str) -> String {
    format!(
        "another program holds it, and a datagram for this machine reaches only one listener. Move that program to a \
         new port and pass the datagrams on to it with `{key}` under [link]; or have the sender broadcast, and listen \
         on the broadcast address or set `share_port`"
    )
}

pub enum PortEvent<'a> {
    Datagram(&'a [u8]),
    Bytes(&'a [u8]),
    /// A datagram from a sender that is not allowed.
    Foreign(IpAddr),
    Lost,
    /// An attempt to open the port has ended, one way or the other.
    Tried,
}

enum Handle {
    Udp(UdpSocket),
    Stream(Box<dyn AsyncRead + Unpin + Send>),
}

enum State {
    Open(Handle),
    /// The attempt is kept here, so that it outlives a cancelled `next`.
    Closed {
        cause: String,
        attempt: Pin<Box<dyn Future<Output = io::Result<Handle>> + Send>>,
    },
    /// Another program's. It is never tried again, since that program may let go of it only to restart.
    Held(String),
}

pub struct OpenPort {
    /// With the port number that was granted.
    pub port: Port,
    settings: LinkSettings,
    state: State,
    relay: Relay,
    was_open: bool,
    buffer: Vec<u8>,
}

impl OpenPort {
    /// Refuses a socket or a device that cannot be opened now. A server may come up later.
    pub async fn for_gates(port: &Port, settings: &LinkSettings) -> anyhow::Result<Self> {
        let first = match connect(port, settings).await {
            Err(error) if is_held(port, &error) => return Err(gates_are_held(port)),
            Err(error) if !matches!(port, Port::Tcp(_)) => Err(error).with_context(|| format!("cannot open {port}"))?,
            first => first,
        };
        Ok(Self::after(first, port, Relay::open(&settings.pass_on_to, settings)?, settings))
    }

    /// The gates are worth recording without positions, so a port that cannot be opened is only a fault.
    pub async fn for_nmea(port: &Port, settings: &LinkSettings) -> anyhow::Result<Self> {
        let first = connect(port, settings).await;
        let is_held = first.as_ref().is_err_and(|error| is_held(port, error));
        let mut opened = Self::after(first, port, Relay::open(&settings.pass_nmea_on_to, settings)?, settings);
        if is_held {
            opened.state = State::Held(held_by_another("pass_nmea_on_to"));
        }
        Ok(opened)
    }

    fn after(first: io::Result<Handle>, port: &Port, relay: Relay, settings: &LinkSettings) -> Self {
        let port = match &first {
            Ok(Handle::Udp(socket)) => granted(port, socket),
            _ => port.clone(),
        };
        let was_open = first.is_ok();
        let state = first.map_or_else(|error| State::closed(error.to_string(), &port, settings), State::Open);
        Self { port, settings: settings.clone(), state, relay, was_open, buffer: vec![0; 65_536] }
    }

    pub fn fault(&self) -> Option<String> {
        Some(match &self.state {
            State::Open(_) => return None,
            State::Held(cause) => format!("cannot open {}: {cause}", self.port),
            State::Closed { cause, .. } if self.was_open => {
                format!("{} is lost ({cause}); waiting for it to return", self.port)
            }
            State::Closed { cause, .. } => format!("cannot open {} ({cause}); waiting for it", self.port),
        })
    }

    /// Loses nothing if it is cancelled.
    pub async fn next(&mut self) -> PortEvent<'_> {
        let cause = match &mut self.state {
            State::Open(Handle::Udp(socket)) => match socket.recv_from(&mut self.buffer).await {
                Ok((length, sender)) => {
                    self.relay.pass_on(&self.buffer[..length]);
                    let (sender, allowed) = (sender.ip().to_canonical(), &self.settings.allowed_senders);
                    return if allowed.is_empty() || allowed.iter().any(|allowed| allowed.to_canonical() == sender) {
                        PortEvent::Datagram(&self.buffer[..length])
                    } else {
                        PortEvent::Foreign(sender)
                    };
                }
                Err(error) => error.to_string(),
            },
            State::Open(Handle::Stream(stream)) => match stream.read(&mut self.buffer).await {
                Ok(0) => "the device hung up".to_owned(),
                Ok(length) => {
                    self.relay.pass_on(&self.buffer[..length]);
                    return PortEvent::Bytes(&self.buffer[..length]);
                }
                Err(error) => error.to_string(),
            },
            State::Held(_) => std::future::pending().await,
            State::Closed { cause, attempt } => {
                self.state = match attempt.await {
                    Ok(handle) => State::Open(handle),
                    Err(_) => State::closed(std::mem::take(cause), &self.port, &self.settings),
                };
                self.was_open |= matches!(self.state, State::Open(_));
                return PortEvent::Tried;
            }
        };
        // Letting go at once lets a USB adapter come back under the same name.
        self.state = State::closed(cause, &self.port, &self.settings);
        PortEvent::Lost
    }
}

impl State {
    fn closed(cause: String, port: &Port, settings: &LinkSettings) -> Self {
        let (port, settings) = (port.clone(), settings.clone());
        let attempt = async move {
            tokio::time::sleep(RETRY).await;
            connect(&port, &settings).await
        };
        Self::Closed { cause, attempt: Box::pin(attempt) }
    }
}

fn is_held(port: &Port, error: &io::Error) -> bool {
    matches!(port, Port::Udp(_)) && error.kind() == io::ErrorKind::AddrInUse
}

fn granted(port: &Port, socket: &UdpSocket) -> Port {
    match (port, socket.local_addr()) {
        (Port::Udp(asked), Ok(bound)) => Port::Udp(SocketAddr::new(asked.ip(), bound.port())),
        _ => port.clone(),
    }
}

async fn connect(port: &Port, settings: &LinkSettings) -> io::Result<Handle> {
    Ok(match port {
        Port::Udp(address) => Handle::Udp(UdpSocket::from_std(udp::listen(*address, settings)?)?),
        Port::Tcp(address) => {
            let stream = tokio::time::timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await??;
            // On one machine, a client that keeps trying a closed port is at last given that port as its own.
            if stream.local_addr()? == *address {
                return Err(io::ErrorKind::ConnectionRefused.into());
            }
            let keepalive = TcpKeepalive::new().with_time(KEEPALIVE).with_interval(KEEPALIVE);
            SockRef::from(&stream).set_tcp_keepalive(&keepalive)?;
            Handle::Stream(Box::new(stream))
        }
        Port::Serial(line) => Handle::Stream(Box::new(line.builder().open_native_async()?)),
    })
}
