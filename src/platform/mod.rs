//! All that differs between operating systems. Nothing else names one.
//!
//! `unix` and `windows` offer the same items.

mod files;
mod program;
mod sockets;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
use unix as os;
#[cfg(windows)]
use windows as os;

#[cfg(test)]
pub use files::FileIdentity;
pub use files::{FileStamp, replace_file, replace_file_with, sync_folder};
pub use os::files::{FolderLock, free_bytes, open_to_record, read_at, write_at};
pub use os::process::{FlightMode, arguments, enable_colour, lower_thread_priority, open_in_browser};
pub use os::serial::{SERIAL_EXAMPLE, serial_device_name, serial_ports};
pub use os::signals::{on_stop_signal, survive_file_size_limit};
pub use os::tell_service_manager;
pub use program::{program, set_program};
pub use sockets::{BINDS_OVER_WILDCARD, drop_when_unread, share_port};

/// The exit status after a second signal, as a shell reports a process that SIGINT ended.
const INTERRUPTED: i32 = 130;

/// What a closed terminal or a lost remote session does. Windows ends the process either way, so there it stops.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnHangUp {
    CarryOn,
    Stop,
}

#[derive(Debug, Clone, Copy)]
pub enum ServiceState {
    Ready,
    /// Holds off the watchdog.
    Alive,
    Stopping,
    /// Asks for more time to stop in.
    StillStopping,
}
