//! The early gates that evidence for IP must do without.

use crate::forward::{Moment, System};
use crate::inference::Gate;

/// How long after the turn-off a system's own response may last.
const OWN_RESPONSE_S: f32 = 1e-4;
/// A decay rises if a later gate is above its first by this many standard deviations.
const RISE_SDS: f32 = 2.0;

/// The gates that are set aside, and all of `gates` with those left out. They are the first `count` of each moment, and
/// any that may hold the system's own response. A count of 0 trusts them all.
pub(super) fn set_aside(system: &System, gates: &[Gate], count: usize) -> (Vec<Gate>, Vec<Gate>) {
    let doubted = |(moment, gates): (&Moment, &[Gate])| {
        let used = || gates.iter().copied().filter(Gate::is_used);
        let early: Vec<Gate> = used().take_while(|gate| gate.delay_s < OWN_RESPONSE_S).collect();
        let should_fall = !system.may_reverse(moment) && !moment.holds_primary();
        let own = if count > 0 && should_fall && rises(&early) { early.len() } else { 0 };
        used().take(own.max(count)).collect::<Vec<_>>()
    };
    let moments = system.moments.iter().zip(gates.chunk_by(|a, b| a.moment == b.moment));
    let aside: Vec<Gate> = moments.flat_map(doubted).collect();
    let mut trusted = gates.to_vec();
    aside.iter().for_each(|gate| trusted[gate.index].observed = f32::NAN);
    (aside, trusted)
}

/// A system's own response dies away soon after the turn-off, and does not weaken with height as the ground's does.
/// Where it is negative, it shows as a decay that starts low. IP with a very short time constant looks the same.
fn rises(early: &[Gate]) -> bool {
    let [first, later @ ..] = early else { return false };
    later.iter().any(|gate| gate.observed - first.observed > RISE_SDS * first.noise(first.observed))
}
