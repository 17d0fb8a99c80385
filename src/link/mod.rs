//! From bytes on a port to samples in order.

mod assembler;
mod datagrams;
mod duplicates;
mod first_row;
mod listener;
mod order;
pub mod player;
mod port;
mod relay;
mod serial;
#[cfg(test)]
mod tests;
mod udp;
mod wire;

pub use assembler::SampleAssembler;
pub use listener::{Listener, Stopper};
pub use port::{Port, check_not_held, check_ports};
pub use serial::{Framing, SerialLine};
pub use wire::{Wire, WireEncoder};
