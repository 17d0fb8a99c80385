//! From a sounding to its posterior.

mod flight;
mod guard;
mod likelihood;
mod moves;
mod non_chargeable;
mod published;
mod sampler;
mod settings;
mod signal;
#[cfg(test)]
mod testing;
mod triage;
mod weights;

use rand::SeedableRng;

use crate::Random;
use crate::earth::Ranges;
use crate::forward::{Geometry, Operator, Pose, System};
use crate::posterior::{Ensemble, Inversion, Summariser, Workings};
use likelihood::Nuisances;
pub(crate) use likelihood::{Gate, Likelihood};
pub use sampler::Sampler;
pub use settings::{InversionSettings, NoiseSettings};
pub use signal::signal_sds;
pub(crate) use weights::systematic;

const MIN_GATES: usize = 5;
/// The share of its effort that a published sampler gives to a run of the flight sampler first.
const PILOT_SHARE: f64 = 0.2;

/// One stacked measurement.
#[derive(Debug, Clone, PartialEq)]
pub struct Sounding {
    pub height_m: f64,
    pub geometry: Geometry,
    /// All moments in order, each in the unit of its field. NaN leaves a gate out.
    pub gates: Vec<f64>,
    /// Replaces the system's additive noise wherever it is finite and positive.
    pub additive_noise: Option<Vec<f64>>,
}

impl Sounding {
    /// With the system's own noise.
    pub fn at(pose: impl Into<Pose>, gates: Vec<f64>) -> Self {
        let Pose { height_m, geometry } = pose.into();
        Self { height_m, geometry, gates, additive_noise: None }
    }

    pub fn pose(&self) -> Pose {
        Pose { height_m: self.height_m, geometry: self.geometry }
    }
}

/// How to run one inversion. The same request on the same sounding gives the same result.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Request {
    pub seed: u64,
    /// Scales the work; 1 is mostly half a CPU second, and at most about 2, on a recent x86 core.
    pub effort: f64,
    pub sampler: Sampler,
    /// Whether the workings are to hold an ensemble. It changes nothing else.
    pub ensemble: bool,
}

impl Request {
    pub const EFFORT_RANGE: [f64; 2] = [0.005, 1000.0];

    /// For the flight sampler, without an ensemble.
    pub fn new(seed: u64, effort: f64) -> Self {
        Self { seed, effort, sampler: Sampler::Flight, ensemble: false }
    }
}

/// Why a sounding cannot be inverted.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("height {height_m:.1} m is outside the modelled {} to {} m", .range_m[0], .range_m[1])]
    Height { height_m: f64, range_m: [f64; 2] },
    #[error("{0}")]
    Geometry(String),
    #[error("the published samplers compare chargeable with plain ground, so they need max_chargeable_layers above 0")]
    NothingToCompare,
    #[error("only {0} usable gates")]
    TooFewGates(usize),
}

impl Refusal {
    /// Fails for a pose that the fast operator of `system` does not cover.
    pub fn check(system: &System, pose: Pose) -> Result<(), Self> {
        let (height_m, range_m) = (pose.height_m, system.height_range_m());
        if !(range_m[0]..=range_m[1]).contains(&height_m) {
            return Err(Self::Height { height_m, range_m });
        }
        system.check_geometry(pose).map_err(Self::Geometry)
    }

    /// Fails where too few gates have a value.
    pub fn check_gates(gates: impl Iterator<Item = f64>) -> Result<(), Self> {
        let used = gates.filter(|gate| gate.is_finite()).count();
        if used < MIN_GATES { Err(Self::TooFewGates(used)) } else { Ok(()) }
    }
}

/// Inverts the soundings of one survey, from any number of threads at once.
pub struct Inverter {
    operator: Operator,
    settings: InversionSettings,
    summariser: Summariser,
}

impl Inverter {
    /// Each part of `settings` must have passed its `validate`.
    pub fn new(operator: Operator, settings: InversionSettings) -> Self {
        Self { summariser: Summariser::new(&settings.prior, &settings.conductance), operator, settings }
    }

    pub fn operator(&self) -> &Operator {
        &self.operator
    }

    /// Runs on the calling thread.
    pub fn invert(&self, sounding: &Sounding, request: Request) -> Result<Inversion, Refusal> {
        self.invert_with_workings(sounding, request).map(|(inversion, _)| inversion)
    }

    /// As `invert`, with the sampler's diagnostics and any ensemble.
    pub fn invert_with_workings(
        &self,
        sounding: &Sounding,
        request: Request,
    ) -> Result<(Inversion, Workings), Refusal> {
        let pose = sounding.pose();
        Refusal::check(self.operator.system(), pose)?;
        let gates = Gate::all(self.operator.system(), sounding);
        Refusal::check_gates(gates.iter().map(|gate| gate.observed.into()))?;
        if request.sampler != Sampler::Flight && self.settings.prior.max_chargeable_layers == 0 {
            return Err(Refusal::NothingToCompare);
        }
        let effort = request.effort.clamp(Request::EFFORT_RANGE[0], Request::EFFORT_RANGE[1]);
        let mut rng = Random::seed_from_u64(request.seed);
        let likelihood = || self.likelihood(pose, &gates, &self.settings.noise);
        let fly = |effort: f64, rng: &mut Random| {
            let conductance_s = |model: &_| self.summariser.conductance_s(model);
            flight::sample(likelihood(), effort, self.settings.ip_threshold, conductance_s, rng)
        };
        let (posterior, diagnostics) = match published::method(request.sampler) {
            None => (fly(effort, &mut rng).0, None),
            Some(method) => {
                let pilot = fly(PILOT_SHARE * effort, &mut rng);
                let (posterior, diagnostics) = published::sample(method, likelihood(), pilot, effort, &mut rng);
                (posterior, Some(diagnostics))
            }
        };
        let mut inversion = self.summariser.summarise(&posterior, &mut likelihood(), &gates, &mut rng);
        let over_noise = |gates: &[Gate]| {
            gates
                .iter()
                .filter(|gate| gate.is_used())
                .map(|gate| f64::from(gate.observed) / f64::from(gate.additive))
                .collect()
        };
        inversion.signal_sds = Some(signal_sds(gates.chunk_by(|a, b| a.moment == b.moment).map(over_noise)));
        self.guard(&mut inversion, pose, &gates, effort, &mut rng);
        let ensemble = request.ensemble.then(|| Ensemble::new(&posterior.draws, &self.settings, &mut rng));
        Ok((inversion, Workings { sampler: request.sampler, diagnostics, ensemble }))
    }

    fn likelihood(&self, pose: Pose, gates: &[Gate], noise: &NoiseSettings) -> Likelihood {
        let nuisances = Nuisances::new(noise, self.operator.system(), pose);
        Likelihood::new(&self.operator, Ranges::new(&self.settings.prior), nuisances, pose, gates)
    }
}
