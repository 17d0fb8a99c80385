//! One sounding to invert, and how it becomes a result.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use aipwatch_engine::{Inversion, Inverter, Operator, Refusal, Request, Sounding, Workings};
use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;
use serde::{Deserialize, Serialize};

use super::depth_seen::Search;
use crate::records::{DepthSeen, Finding, SoundingResult, Station};
use crate::settings::Settings;
use crate::verdict::inversion_settings;

/// The inversion that workers run. The number is the sounding's measured noise over its stated noise.
pub type Solver =
    Arc<dyn Fn(&Sounding, f64, Request) -> Result<(Inversion, Workings, DepthSeen), Refusal> + Send + Sync>;

pub fn solver(operator: Operator, settings: &Settings) -> Solver {
    let inverter = Inverter::new(operator, inversion_settings(settings));
    let search = Search::new(settings);
    Arc::new(move |sounding, noise_ratio, request| {
        let (inversion, workings) = inverter.invert_with_workings(sounding, request)?;
        let seen = |search: &Search| search.depth_seen(inverter.operator(), sounding, noise_ratio, &inversion.products);
        let depth_seen = search.as_ref().map(seen).unwrap_or_default();
        Ok((inversion, workings, depth_seen))
    })
}

/// A stack that has been through the acquisition rules.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Job {
    pub station: Station,
    pub gates: Vec<f64>,
    pub noise: Option<Vec<f64>>,
    pub findings: Vec<Finding>,
    /// Why it is not to be inverted.
    pub refusal: Option<String>,
}

impl Job {
    pub fn without_inversion(self, reason: &str) -> SoundingResult {
        SoundingResult {
            station: self.station,
            gates: self.gates,
            not_inverted: Some(self.refusal.unwrap_or_else(|| reason.to_owned())),
            findings: self.findings,
            ..SoundingResult::default()
        }
    }

    /// `request` has the run's seed. A panic costs this sounding alone.
    pub fn solve(self, solver: &Solver, request: Request) -> SoundingResult {
        let Some(pose) = self.station.pose().filter(|_| self.refusal.is_none()) else {
            return self.without_inversion("no height");
        };
        let sounding = Sounding { additive_noise: self.noise.clone(), ..Sounding::at(pose, self.gates.clone()) };
        let own = Request { seed: sounding_seed(request.seed, self.station.sounding), ..request };
        let noise_ratio = self.station.readings.noise_ratio.unwrap_or(1.0);
        match catch_unwind(AssertUnwindSafe(|| solver(&sounding, noise_ratio, own))) {
            Ok(Ok((inversion, workings, depth_seen))) => SoundingResult {
                depth_seen,
                workings,
                seed: request.seed,
                effort: request.effort,
                inversion: Some(inversion),
                not_inverted: None,
                ..self.without_inversion("")
            },
            Ok(Err(refusal)) => self.unusable(&refusal.to_string()),
            Err(_) => self.unusable("the inversion failed with an internal error"),
        }
    }

    /// The finding keeps the ledger from accepting a sounding that the rules passed but the solver could not answer.
    fn unusable(mut self, reason: &str) -> SoundingResult {
        self.findings.push(Finding::unusable(reason.to_owned()));
        self.without_inversion(reason)
    }
}

/// Unrelated between soundings and between runs, so that neighbours' errors are independent.
fn sounding_seed(run_seed: u64, sounding: u64) -> u64 {
    let scramble = |value| SplitMix64::seed_from_u64(value).next_u64();
    scramble(scramble(run_seed) ^ sounding)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_soundings_of_nearby_runs_share_a_seed() {
        let seeds = (0..20).flat_map(|run| (0..500).map(move |sounding| sounding_seed(run, sounding)));
        assert_eq!(seeds.collect::<std::collections::HashSet<_>>().len(), 10_000);
    }
}
