//! Sferics: how many samples the stacks have had to reject of late.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::records::{Finding, Flag, Stack};
use crate::settings::FlagSettings;

/// Samples that a share rests on. One stack has too few to tell a storm from chance.
const WINDOW: usize = 30;

#[derive(Default, Serialize, Deserialize)]
pub struct Spikes {
    /// Spikes and samples of the newest stacks.
    recent: VecDeque<(usize, usize)>,
}

impl Spikes {
    pub fn check(&mut self, stack: &Stack, limits: &FlagSettings) -> Option<Finding> {
        self.recent.push_front((stack.spikes, stack.station.samples.max(1)));
        let (mut spikes, mut samples) = (0, 0);
        self.recent.retain(|stack| {
            let is_needed = samples < WINDOW;
            if is_needed {
                (spikes, samples) = (spikes + stack.0, samples + stack.1);
            }
            is_needed
        });
        let (share, limit) = (spikes as f64 / samples.max(WINDOW) as f64, limits.spike_share);
        let reason = || format!("spikes in {spikes} of the last {samples} samples, more than {:.0}%", 100.0 * limit);
        (stack.spikes > 0 && share > limit).then(|| Flag::Spikes.finding(reason(), share, limit))
    }
}
