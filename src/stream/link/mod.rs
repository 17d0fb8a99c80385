//! From bytes on a port to samples in order.

mod listener;
mod order;
mod port;
mod receiver;
mod repeats;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::BTreeMap;
use std::net::IpAddr;

use aipwatch_engine::Invalid;
use serde::{Deserialize, Serialize};

use super::require_within;
pub use listener::{Listener, Reports, Stopper};
pub use port::Port;
pub use receiver::Receiver;
pub use wire::{Encoder, Wire};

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
}

impl Default for LinkSettings {
    fn default() -> Self {
        Self { allowed_senders: Vec::new(), max_rate_hz: 2000.0, reorder_wait_s: 0.3, silence_s: 3.0 }
    }
}

impl LinkSettings {
    pub fn validate(&self) -> Result<(), Invalid> {
        require_within("max_rate_hz", self.max_rate_hz, [1.0, 1e6])?;
        require_within("reorder_wait_s", self.reorder_wait_s, [0.0, 5.0])?;
        require_within("silence_s", self.silence_s, [0.1, 3600.0])
    }
}

/// What a link has seen. A frame is a binary frame or a text row.
///
/// Flight folders store these fields in this order, so a change needs a new version of the sample log.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkCounts {
    /// Passed on to be stacked.
    pub samples: u64,
    /// Frames that failed their check or could not be read.
    pub corrupt: u64,
    /// Frames that ended early.
    pub cut: u64,
    pub repeated: u64,
    /// Frames that came too late to be stacked.
    pub late: u64,
    /// Sequence numbers that never came.
    pub missing: u64,
    /// Frames refused for coming faster than the limit.
    pub excess: u64,
    /// Datagrams from a sender that is not allowed.
    pub foreign: u64,
    /// Times that the sender's sequence started again.
    pub restarts: u64,
    /// Times that the port was lost.
    pub outages: u64,
}

impl LinkCounts {
    /// Frames whose data reached no stack.
    pub fn lost(&self) -> u64 {
        // A damaged binary frame also leaves a hole in the sequence.
        self.missing.max(self.corrupt + self.cut + self.excess) + self.late
    }

    /// Those that are not zero, by name.
    pub fn errors(&self) -> BTreeMap<&'static str, u64> {
        let Self { samples: _, corrupt, cut, repeated, late, missing, excess, foreign, restarts, outages } = *self;
        let names = ["corrupt", "cut", "repeated", "late", "missing", "excess", "foreign", "restarts", "outages"];
        let counts = [corrupt, cut, repeated, late, missing, excess, foreign, restarts, outages];
        names.into_iter().zip(counts).filter(|&(_, count)| count > 0).collect()
    }
}

/// Such as `3 corrupt, 1 late`.
pub fn describe_errors(errors: &BTreeMap<&str, u64>) -> String {
    let parts: Vec<_> = errors.iter().map(|(name, count)| format!("{count} {name}")).collect();
    if parts.is_empty() { "none".to_owned() } else { parts.join(", ") }
}
