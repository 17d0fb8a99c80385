//! Options that several commands share.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::num::NonZero;
use std::path::PathBuf;

use aipwatch_engine::Request;
use anyhow::ensure;

use crate::batch::Survey;
use crate::link::{Framing, Port, SerialLine, Wire};
use crate::records::Stack;
use crate::settings::{Settings, number_within};
use crate::solve::SolveOptions;
use crate::web::live::{PageState, Server, serve};

const MAX_THREADS: i64 = 1024;

#[derive(clap::Args)]
pub struct Recording {
    /// Survey files or flight folders, which make one survey; - is standard input
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
    /// The settings file [default: a flight folder's own]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl Recording {
    pub fn settings(&self) -> anyhow::Result<Settings> {
        self.survey().settings(self.config.as_deref())
    }

    pub fn survey(&self) -> Survey<'_> {
        Survey(&self.paths)
    }
}

#[derive(clap::Args)]
pub struct Work {
    /// Seed of the run; each sounding's is derived from it
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Work for each sounding; 1 is about one CPU second, and the error falls as it rises. `auto` spends little,
    /// and more only where a flag or convergence depends on it
    #[arg(long, value_name = "X", default_value = "1", value_parser = Effort::parse)]
    effort: Effort,
    /// Soundings inverted at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS))]
    threads: Option<u16>,
}

impl Work {
    pub fn options(&self) -> SolveOptions {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        let (effort, is_auto) = match self.effort {
            Effort::Auto => (1.0, true),
            Effort::Even(effort) => (effort, false),
        };
        SolveOptions {
            request: Request::new(self.seed, effort),
            is_auto,
            threads: self.threads.map_or_else(cores, usize::from),
        }
    }
}

#[derive(Clone, Copy)]
enum Effort {
    Auto,
    Even(f64),
}

impl Effort {
    fn parse(text: &str) -> Result<Self, String> {
        match text {
            "auto" => Ok(Self::Auto),
            _ => number_within(text, Request::EFFORT_RANGE).map(Self::Even).map_err(|why| format!("{why}, or auto")),
        }
    }
}

#[derive(clap::Args)]
#[group(skip)]
#[command(group = clap::ArgGroup::new("port").required(true))]
pub struct Link {
    /// The daemon's UDP address, such as 127.0.0.1:5000; or a broadcast address, or a multicast group
    #[arg(long, value_name = "ADDR", group = "port", value_parser = address)]
    udp: Option<SocketAddr>,
    /// The address of a TCP server: `run` connects to it, again if need be, and `send` is it
    #[arg(long, value_name = "ADDR", group = "port", value_parser = address)]
    tcp: Option<SocketAddr>,
    /// A serial device, such as /dev/ttyUSB0 or COM3; `aipwatch ports` lists them
    #[arg(long, value_name = "DEV", group = "port")]
    serial: Option<String>,
    /// Baud rate of the serial device
    #[arg(long, value_name = "N", default_value_t = 115_200, value_parser = baud(), conflicts_with_all = ["udp", "tcp"])]
    baud: u32,
    /// Data bits, parity (N, E or O) and stop bits of the serial device
    #[arg(long, value_name = "DPS", default_value_t, conflicts_with_all = ["udp", "tcp"])]
    framing: Framing,
    /// The wire format
    #[arg(long, value_enum, default_value_t = Wire::Binary)]
    pub wire: Wire,
}

impl Link {
    pub fn port(&self) -> anyhow::Result<Port> {
        let (baud, framing) = (self.baud, self.framing);
        ensure!(
            self.wire == Wire::Text || framing.carries_whole_bytes(),
            "binary frames need 8 data bits, not {framing}"
        );
        let serial = || Port::Serial(SerialLine { device: self.serial.clone().unwrap_or_default(), baud, framing });
        Ok(self.udp.map(Port::Udp).or(self.tcp.map(Port::Tcp)).unwrap_or_else(serial))
    }
}

#[derive(clap::Args)]
#[group(skip)]
#[command(group = clap::ArgGroup::new("nmea"))]
pub struct NmeaLink {
    /// Take NMEA positions (GGA, GNS, GLL or RMC) from this UDP address
    #[arg(long, value_name = "ADDR", group = "nmea", value_parser = address)]
    nmea_udp: Option<SocketAddr>,
    /// Take NMEA positions from this TCP server
    #[arg(long, value_name = "ADDR", group = "nmea", value_parser = address)]
    nmea_tcp: Option<SocketAddr>,
    /// Take NMEA positions from this serial device
    #[arg(long, value_name = "DEV", group = "nmea")]
    nmea_serial: Option<String>,
    /// Baud rate of the NMEA device
    #[arg(long, value_name = "N", default_value_t = 4800, value_parser = baud(), conflicts_with_all = ["nmea_udp", "nmea_tcp"])]
    nmea_baud: u32,
    /// Data bits, parity and stop bits of the NMEA device
    #[arg(long, value_name = "DPS", default_value_t, conflicts_with_all = ["nmea_udp", "nmea_tcp"])]
    nmea_framing: Framing,
}

impl NmeaLink {
    pub fn port(&self) -> Option<Port> {
        let serial = |device| Port::Serial(SerialLine { device, baud: self.nmea_baud, framing: self.nmea_framing });
        self.nmea_udp.map(Port::Udp).or(self.nmea_tcp.map(Port::Tcp)).or(self.nmea_serial.clone().map(serial))
    }
}

#[derive(clap::Args)]
pub struct PageOptions {
    /// Serve the live page here; beyond loopback it needs a token in the environment variable AIPWATCH_TOKEN
    /// [default: 127.0.0.1:8080, or a free port if that is taken]
    #[arg(long, value_name = "ADDR", value_parser = address)]
    pub http: Option<SocketAddr>,
    /// Serve no page
    #[arg(long, conflicts_with = "http")]
    no_http: bool,
}

impl PageOptions {
    pub fn serve(&self, page_state: &PageState) -> anyhow::Result<Option<Server>> {
        (!self.no_http).then(|| serve_page(self.http, page_state)).transpose()
    }
}

pub fn serve_page(address: Option<SocketAddr>, page_state: &PageState) -> anyhow::Result<Server> {
    let token = std::env::var("AIPWATCH_TOKEN").ok().filter(|token| !token.is_empty());
    let serve = |address| serve(address, token.clone(), page_state.clone());
    let loopback = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    address.map_or_else(|| serve(loopback(8080)).or_else(|_| serve(loopback(0))), serve)
}

/// A name with addresses of both kinds means its IPv4 one, on which most instruments send.
pub fn address(text: &str) -> Result<SocketAddr, String> {
    let addresses =
        text.to_socket_addrs().map_err(|error| format!("{error}; give HOST:PORT, such as 127.0.0.1:5000"))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| "the host has no address".to_owned())
}

fn baud() -> clap::builder::RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(50..=20_000_000)
}

/// Which soundings to invert. They keep their numbers, and so their seeds.
#[derive(Default, clap::Args, serde::Serialize)]
pub struct Selection {
    /// Only this line; may be given again
    #[arg(long = "line", value_name = "NAME")]
    lines: Vec<String>,
    /// Only the sounding that holds this fiducial, or those that reach into FIRST..LAST; may be given again
    #[arg(long = "fiducial", value_name = "F", value_parser = fiducials, value_delimiter = ',', allow_hyphen_values = true)]
    fiducials: Vec<[f64; 2]>,
}

impl Selection {
    pub fn holds(&self, stack: &Stack) -> bool {
        let station = &stack.station;
        let is_number = |name: &str| name.parse::<f64>().is_ok_and(|number| station.line.parse() == Ok(number));
        let ends = [station.first_fiducial, station.last_fiducial];
        // The table rounds fiducials to two decimals, and they are copied from there.
        let shown = (station.fiducial * 100.0).round_ties_even() / 100.0;
        let reaches = |&[first, last]: &[f64; 2]| {
            (first <= ends[0].max(ends[1]) && ends[0].min(ends[1]) <= last) || (first..=last).contains(&shown)
        };
        (self.lines.is_empty() || self.lines.iter().any(|name| *name == station.line || is_number(name)))
            && (self.fiducials.is_empty() || self.fiducials.iter().any(reaches))
    }
}

fn fiducials(text: &str) -> Result<[f64; 2], &'static str> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    match [first, last].map(|end| end.trim().parse::<f64>().ok().filter(|end| end.is_finite())) {
        [Some(first), Some(last)] if first <= last => Ok([first, last]),
        _ => Err("must be a number, or FIRST..LAST with FIRST no greater than LAST"),
    }
}
