//! The warnings that a command would print, kept for a caller that shows them in its own way.

use std::io::Write;

use crossbeam_channel::{Receiver, Sender};
use tracing::level_filters::LevelFilter;

pub struct Warnings {
    log: tracing::Dispatch,
    logged: Receiver<String>,
}

impl Default for Warnings {
    fn default() -> Self {
        let (sender, logged) = crossbeam_channel::unbounded();
        let log = tracing_subscriber::fmt().with_max_level(LevelFilter::WARN).with_ansi(false).without_time();
        let log = log.with_target(false).with_level(false).with_writer(move || Messages(sender.clone()));
        Self { log: log.finish().into(), logged }
    }
}

impl Warnings {
    /// Keeps what this thread logs during `work`.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        tracing::dispatcher::with_default(&self.log, work)
    }

    /// Those since the last call. The zone is named as the keyword argument and the setting spell it.
    pub fn take(&self) -> Vec<String> {
        self.logged.try_iter().map(|message| message.replace("--utm-zone", "utm_zone")).collect()
    }
}

/// The log writes each message in one piece.
struct Messages(Sender<String>);

impl Write for Messages {
    fn write(&mut self, message: &[u8]) -> std::io::Result<usize> {
        self.0.send(String::from_utf8_lossy(message).trim().to_owned()).ok();
        Ok(message.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
