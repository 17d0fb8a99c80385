//! The annealer on a problem whose evidences are known in closed form.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::*;

/// Two measured values with standard normal priors; the first stratum fixes the second at 0. The rough likelihood is
/// off centre and changes at each stage, and the start is tilted, so that the weights have work to do.
struct Nested {
    observed: [f32; 2],
    jumps: bool,
    lure: f32,
    rough_offset: f32,
    work: u64,
}

const NOISE: f32 = 0.05;
const TILT: f32 = 0.5;

impl Nested {
    fn misfit(&mut self, (first, second): (f32, Option<f32>), offset: f32) -> f32 {
        self.work += 1;
        -0.5 * ((first - self.observed[0] - offset).powi(2) + (second.unwrap_or(0.0) - self.observed[1]).powi(2))
            / NOISE.powi(2)
    }

    fn step(&self, model: &mut (f32, Option<f32>), powers: Powers, rng: &mut Random) -> Option<f32> {
        let normal: f32 = rng.sample(StandardNormal);
        let value = match rng.random_range(0..3) {
            0 => &mut model.0,
            1 => model.1.as_mut()?,
            _ => {
                model.1 = model.1.xor(Some(normal));
                return self.jumps.then(|| if model.1.is_some() { 4_f32.ln() } else { -4_f32.ln() });
            }
        };
        let before = *value;
        *value += 2.0 * normal / (1.0 + powers.rough / NOISE.powi(2)).sqrt();
        Some(0.5 * (before * before - *value * *value))
    }

    fn ln_evidence(&self) -> [f64; 2] {
        let variance = 1.0 + NOISE * NOISE;
        let free = |value: f32| NOISE.ln() - 0.5 * (variance.ln() + value * value / variance);
        let [first, second] = self.observed;
        [free(first) - 0.5 * (second / NOISE).powi(2), free(first) + free(second)].map(f64::from)
    }
}

impl Target for Nested {
    type Model = (f32, Option<f32>);

    fn prior_shares(&self) -> [f64; STRATA] {
        [0.2, 0.8, 0.0, 0.0]
    }

    fn draw(&self, stratum: usize, rng: &mut Random) -> Self::Model {
        (TILT + rng.sample::<f32, _>(StandardNormal), (stratum == 1).then(|| rng.sample(StandardNormal)))
    }

    fn stratum(model: &Self::Model) -> usize {
        usize::from(model.1.is_some())
    }

    fn tilts(&self, model: &Self::Model) -> Tilts {
        Tilts { depths: TILT * model.0 - 0.5 * TILT * TILT, thinness: model.0.sin(), lure: self.lure * model.0 }
    }

    fn has_lure(&self) -> bool {
        self.lure != 0.0
    }

    fn final_tilt(&self) -> f32 {
        0.0
    }

    fn rough(&mut self, models: &[Self::Model], chosen: &[usize], found: &mut [f32]) {
        chosen.iter().for_each(|&index| found[index] = self.misfit(models[index], self.rough_offset));
    }

    fn exact(&mut self, model: &Self::Model) -> f32 {
        self.misfit(*model, 0.0)
    }

    fn rough_limit(&self) -> f32 {
        0.5
    }

    fn precision(&self, _model: &Self::Model) -> f32 {
        1.0
    }

    fn review(&mut self, _models: &[Self::Model], _power: f32, _rng: &mut Random) -> bool {
        self.rough_offset *= 0.97;
        true
    }

    fn propose(
        &mut self,
        models: &mut [Self::Model],
        ln_ratios: &mut [Option<f32>],
        _beat: usize,
        powers: Powers,
        rng: &mut Random,
    ) {
        models.iter_mut().zip(ln_ratios).for_each(|(model, ln_ratio)| *ln_ratio = self.step(model, powers, rng));
    }

    fn observe(&mut self, _accepted: &[bool]) {}

    fn retune(&mut self, _powers: Powers) {}

    fn work(&self) -> u64 {
        self.work
    }
}

fn anneal(target: &mut Nested) -> Outcome<(f32, Option<f32>)> {
    run(
        target,
        Size { chains: 4000, work: 2.4e7, evidence_only: false, contends_from: [f64::INFINITY; STRATA] },
        &mut Random::seed_from_u64(3),
    )
}

#[test]
fn evidences_match_the_closed_form_with_and_without_jumps_or_a_lure() {
    // The last odds are e^9, which counts of 4,000 chains could never show.
    let cases = [(0.02, true, 0.0), (0.02, false, 0.0), (0.25, true, 0.0), (0.25, false, 0.0), (0.25, true, 5.0)];
    for (second, jumps, lure) in cases {
        let mut target = Nested { observed: [-1.0, second], jumps, lure, rough_offset: 2.0 * NOISE, work: 0 };
        let outcome = anneal(&mut target);
        for (found, wanted) in outcome.ln_evidence.into_iter().zip(target.ln_evidence()) {
            assert!((found - wanted).abs() < 0.15, "{found} against {wanted} at {second}, jumps {jumps}, lure {lure}");
        }
        let mean = outcome.models[1].iter().map(|model| model.0).sum::<f32>() / outcome.models[1].len() as f32;
        assert!((mean + 1.0 / (1.0 + NOISE * NOISE)).abs() < 0.1 * NOISE && !outcome.decisive);
    }
}

#[test]
fn a_hopeless_stratum_is_given_up_with_a_true_lower_bound() {
    let mut target = Nested { observed: [0.3, 1.5], jumps: true, lure: 0.0, rough_offset: 2.0 * NOISE, work: 0 };
    let (outcome, wanted) = (anneal(&mut target), target.ln_evidence());
    assert!(outcome.decisive && outcome.models[0].is_empty());
    assert!((ANNEALING.decisive..wanted[1] - wanted[0]).contains(&(outcome.ln_evidence[1] - outcome.ln_evidence[0])));
    assert!((outcome.ln_evidence[1] - wanted[1]).abs() < 0.15);
}

#[test]
fn the_families_of_one_run_show_the_scatter_between_runs() {
    let size = Size { chains: 192, work: 1e5, evidence_only: false, contends_from: [f64::INFINITY; STRATA] };
    for jumps in [false, true] {
        let (mut squares, mut stated) = (0.0, 0.0);
        for seed in 0..200 {
            let mut target = Nested { observed: [-1.0, 0.15], jumps, lure: 0.0, rough_offset: 0.0, work: 0 };
            let (outcome, wanted) = (run(&mut target, size, &mut Random::seed_from_u64(seed)), target.ln_evidence());
            squares += (outcome.ln_evidence[1] - outcome.ln_evidence[0] - wanted[1] + wanted[0]).powi(2);
            stated += outcome.families.iter().map(|shares| (shares[1] - shares[0]).powi(2)).sum::<f64>();
        }
        assert!((0.6..1.2).contains(&(squares / stated).sqrt()), "{squares} against {stated}, jumps {jumps}");
    }
}
