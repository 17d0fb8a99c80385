//! A running daemon, and a pseudo-terminal to stand in for its serial device.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::ops::Range;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

#[cfg(unix)]
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use super::{eventually, row};

/// Killed when dropped.
pub struct Daemon {
    child: Child,
    /// Standard output and standard error, line by line as they come.
    said: Arc<Mutex<String>>,
    readers: Vec<JoinHandle<()>>,
    socket: UdpSocket,
}

impl Daemon {
    /// Returns once it is listening.
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        let mut daemon = Self::spawn(command.stdout(Stdio::piped()).stderr(Stdio::piped()));
        let said = daemon.said.clone();
        let is_listening = || said.lock().unwrap().contains("listening");
        eventually(|| is_listening() || daemon.child.try_wait().unwrap().is_some());
        assert!(is_listening(), "the daemon did not start: {:?}", daemon.wait());
        daemon
    }

    /// Reads whichever outputs the command pipes.
    pub fn spawn(command: &mut Command) -> Self {
        let (mut child, said) = (command.spawn().unwrap(), Arc::<Mutex<String>>::default());
        let collect = |output: Box<dyn Read + Send>| {
            let said = said.clone();
            let keep = move |line: String| said.lock().unwrap().push_str(&(line + "\n"));
            std::thread::spawn(move || BufReader::new(output).lines().map_while(Result::ok).for_each(keep))
        };
        let stdout = child.stdout.take().map(|stdout| collect(Box::new(stdout)));
        let readers = stdout.into_iter().chain(child.stderr.take().map(|stderr| collect(Box::new(stderr)))).collect();
        Self { child, said, readers, socket: UdpSocket::bind("127.0.0.1:0").unwrap() }
    }

    /// Takes lines that the test has read itself.
    pub fn hear(&self, lines: &str) {
        self.said.lock().unwrap().push_str(lines);
    }

    pub fn said(&self) -> String {
        self.said.lock().unwrap().clone()
    }

    #[track_caller]
    pub fn wait_for(&self, words: &str) {
        assert!(eventually(|| self.said().contains(words)), "no {words:?} in:\n{}", self.said());
    }

    /// The address that it printed after `words`.
    pub fn address_after(&self, words: &str) -> SocketAddr {
        let said = self.said.lock().unwrap();
        said.split_once(words).unwrap().1.split([' ', '/', '\n']).next().unwrap().parse().unwrap()
    }

    pub fn address(&self) -> SocketAddr {
        self.address_after("listening on udp ")
    }

    pub fn send(&self, datagram: impl AsRef<[u8]>) {
        self.socket.send_to(datagram.as_ref(), self.address()).unwrap();
    }

    /// In few datagrams, which no socket's buffer overflows with.
    pub fn send_rows(&self, indices: Range<usize>) {
        indices.map(row).collect::<Vec<_>>().chunks(20).for_each(|rows| self.send(rows.concat()));
    }

    pub fn get(&self, route: &str) -> Value {
        let address = self.address_after("page at http://");
        let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
        stream.write_all(format!("GET {route} HTTP/1.0\r\nHost: {address}\r\n\r\n").as_bytes()).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1).unwrap_or_default()
    }

    /// Returns the health that met the condition.
    #[track_caller]
    pub fn wait_until(&self, condition: impl Fn(&Value) -> bool) -> Value {
        let mut health = Value::Null;
        let held = eventually(|| {
            health = self.get("/health");
            condition(&health)
        });
        assert!(held, "the health stayed at {health}:\n{}", self.said());
        health
    }

    /// Waits until the flight has this many samples in its log.
    #[track_caller]
    pub fn wait_for_samples(&self, samples: usize) -> Value {
        self.wait_until(|health| health["samples"] == samples)
    }

    #[cfg(unix)]
    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    #[cfg(unix)]
    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    /// The exit status, and all that it said.
    #[track_caller]
    pub fn wait(&mut self) -> (Option<i32>, String) {
        assert!(eventually(|| self.child.try_wait().unwrap().is_some()), "it does not end:\n{}", self.said());
        self.readers.drain(..).for_each(|reader| reader.join().unwrap());
        (self.child.wait().unwrap().code(), self.said())
    }

    /// Stops it as an operator would, and returns all that it said.
    #[track_caller]
    pub fn stop(mut self) -> String {
        #[cfg(unix)]
        self.signal(Signal::TERM);
        #[cfg(windows)]
        super::succeed(Command::new("taskkill").args(["/PID", &self.child.id().to_string()]));
        let (status, said) = self.wait();
        assert_eq!(status, Some(0), "{said}");
        said
    }

    /// A field of `/proc/PID/status` in megabytes, such as `VmHWM` for the most memory it has held.
    pub fn memory_mb(&self, field: &str) -> f64 {
        self.try_memory_mb(field).unwrap()
    }

    /// `None` once the process has ended.
    pub fn try_memory_mb(&self, field: &str) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        Some(status.split_once(field)?.1.split_whitespace().nth(1)?.parse::<f64>().ok()? * 1.024e-3)
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// Makes a pseudo-terminal appear at `link`, and returns its far end. Dropping that pulls the cable.
#[cfg(unix)]
pub fn plug_in(link: &std::path::Path) -> std::fs::File {
    use rustix::pty::{self, OpenptFlags};
    // On macOS this flag has no name among those of `openpt`.
    let close_on_exec = OpenptFlags::from_bits_retain(rustix::fs::OFlags::CLOEXEC.bits());
    let far_end = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | close_on_exec).unwrap();
    pty::grantpt(&far_end).and_then(|()| pty::unlockpt(&far_end)).unwrap();
    std::os::unix::fs::symlink(pty::ptsname(&far_end, Vec::new()).unwrap().to_str().unwrap(), link).unwrap();
    far_end.into()
}
