//! Notices from the running residuals that the settings misdescribe the instrument.

use aipwatch_engine::Inversion;
use serde::{Deserialize, Serialize};

use super::gates::Gates;
use crate::records::statistics::Tally;

pub const CALL_FOR_CALIBRATION: &str =
    "run `aipwatch calibrate --from-ground` on the flight folder, or on the survey file with its `--config`";

/// Soundings on which a verdict rests: more than a kilometre, so more than one patch of ground.
const BLOCK: u32 = 40;
/// Noise that is stated too high shows at once, so it gets a first look after this many.
const FIRST_LOOK: u32 = 8;
/// A gate's mean residual that raises the call for calibration, and under which all must fall to clear it. The mean
/// of a block has a standard error of 0.16.
const LEANING: [f64; 2] = [0.8, 0.5];
/// A gate's root mean square residual under which it is too quiet, and over which it is so no longer.
const QUIET: [f64; 2] = [0.4, 0.55];
const QUIET_SHARE: f64 = 0.25;
/// So that a few wild soundings cannot make a gate lean.
const MOST_SIGMAS: f64 = 3.0;

/// The gates that raised a warning. It keeps its words until it clears, so that it is told once.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Raised {
    /// The worst first.
    gates: Vec<usize>,
    sigmas: f64,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct ResidualWatch {
    /// Of each gate, over the block so far.
    residuals: Vec<Tally>,
    soundings: u32,
    leaning: Option<Raised>,
    quiet: Option<Raised>,
}

impl ResidualWatch {
    /// Takes each sounding with sound data once.
    pub fn add(&mut self, inversion: &Inversion) {
        let residuals = &inversion.products.predictive.residuals;
        self.residuals.resize(self.residuals.len().max(residuals.len()), Tally::default());
        for (tally, residual) in self.residuals.iter_mut().zip(residuals) {
            tally.add(residual.map_or(f64::NAN, f64::from).clamp(-MOST_SIGMAS, MOST_SIGMAS));
        }
        self.soundings += 1;
        if self.soundings == BLOCK || (self.soundings == FIRST_LOOK && self.quiet.is_none()) {
            let found = self.quiet_gates(QUIET[usize::from(self.quiet.is_some())]);
            self.quiet = found.map(|found| self.quiet.take().unwrap_or(found));
        }
        if self.soundings == BLOCK {
            let found = self.leaning_gates(LEANING[usize::from(self.leaning.is_some())]);
            self.leaning = found.map(|found| self.leaning.take().unwrap_or(found));
            self.residuals.clear();
            self.soundings = 0;
        }
    }

    /// Each gate that most of the soundings had, with the mean and variance of its residuals.
    fn moments(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let usual = self.residuals.iter().enumerate().filter(|(_, tally)| tally.count >= 0.75 * self.soundings as f64);
        usual.filter_map(|(gate, tally)| Some((gate, tally.mean()?, tally.variance()?)))
    }

    fn leaning_gates(&self, limit: f64) -> Option<Raised> {
        let leaning = self.moments().filter(|(_, mean, variance)| mean.abs() > limit * variance.sqrt().max(1.0));
        let mut leaning: Vec<(usize, f64)> = leaning.map(|(gate, mean, _)| (gate, mean.abs())).collect();
        leaning.sort_by(|one, other| other.1.total_cmp(&one.1));
        Some(Raised { sigmas: leaning.first()?.1, gates: leaning.iter().map(|(gate, _)| *gate).collect() })
    }

    fn quiet_gates(&self, limit: f64) -> Option<Raised> {
        let sizes = self.moments().map(|(gate, mean, variance)| (gate, (mean * mean + variance).sqrt()));
        let mut quiet: Vec<(usize, f64)> = sizes.filter(|(_, size)| *size < limit).collect();
        quiet.sort_by(|one, other| one.1.total_cmp(&other.1));
        let sigmas = quiet.get(quiet.len() / 2)?.1;
        (quiet.len() as f64 >= QUIET_SHARE * self.moments().count() as f64)
            .then(|| Raised { sigmas, gates: quiet.iter().map(|(gate, _)| *gate).collect() })
    }

    pub fn warnings(&self, names: &Gates) -> impl Iterator<Item = String> + use<> {
        let leaning = self.leaning.as_ref().map(|Raised { gates, sigmas }| {
            format!(
                "the fits miss {} to one side along the line, by up to {sigmas:.1} standard deviations, which can \
                 imitate IP; {CALL_FOR_CALIBRATION}",
                names.list(gates)
            )
        });
        let quiet = self.quiet.as_ref().map(|Raised { gates, sigmas }| {
            let middle = gates[gates.len() / 2];
            format!(
                "{} scatter by only {sigmas:.2} of the stated noise, so the noise is set too high or the data were \
                 smoothed, and weak IP may be missed; unless they were, multiply the noise of those gates by {sigmas:.2} \
                 (one of them, {}, then has an `additive_noise` of {:.1e}), or let `aipwatch calibrate` measure it",
                names.list(gates),
                names.list(&[middle]),
                sigmas * names.additive_noise[middle]
            )
        });
        leaning.into_iter().chain(quiet)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::settings::Settings;

    /// From a gate and a normal draw.
    type Residual = fn(usize, f32) -> f32;

    /// Flies each stretch of so many soundings. Returns the warnings each time that they change.
    fn told(stretches: &[(usize, Residual)]) -> Vec<Vec<String>> {
        let (gates, mut rng) = (Gates::new(&Settings::skytem().system), Xoshiro256PlusPlus::seed_from_u64(1));
        let (mut watch, mut inversion, mut told) = (ResidualWatch::default(), Inversion::default(), vec![Vec::new()]);
        for residual in stretches.iter().flat_map(|&(count, residual)| std::iter::repeat_n(residual, count)) {
            let draws = (0..gates.count()).map(|gate| Some(residual(gate, rng.sample(StandardNormal))));
            inversion.products.predictive.residuals = draws.collect();
            watch.add(&inversion);
            told.push(watch.warnings(&gates).collect());
        }
        told.dedup();
        told
    }

    const SOUND: Residual = |_, draw| 0.9 * draw;

    #[test]
    fn sound_residuals_raise_nothing_in_300_km() {
        assert_eq!(told(&[(10_000, SOUND)]), [[""; 0]]);
    }

    #[test]
    fn a_short_body_is_no_fault_of_the_instrument() {
        assert_eq!(told(&[(50, SOUND), (8, |_, draw| draw + 20.0), (50, SOUND)]), [[""; 0]]);
    }

    #[test]
    fn a_leaning_gate_is_told_once_and_clears() {
        let told = told(&[(200, |gate, draw| draw + if gate == 2 { 1.3 } else { 0.0 }), (80, SOUND)]);
        assert_eq!(told.iter().map(Vec::len).collect::<Vec<_>>(), [0, 1, 0]);
        assert!(told[1][0].contains("gate LM 3 to one side") && told[1][0].contains("--from-ground"), "{told:?}");
    }

    #[test]
    fn overstated_noise_in_the_late_gates_is_told_at_once_and_clears() {
        let quiet: Residual = |gate, draw| if gate >= 26 { 0.1 * draw } else { draw };
        let first = &told(&[(8, quiet)])[1][0];
        assert!(first.contains("noise is set too high") && first.contains("those gates by 0.1"), "{first}");
        assert_eq!(told(&[(200, quiet), (80, SOUND)]).iter().map(Vec::len).collect::<Vec<_>>(), [0, 1, 0]);
    }
}
