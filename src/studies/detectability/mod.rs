//! What a system can detect: inversions of synthetic soundings over a grid of targets.

mod plot;
mod table;
mod target;

use std::sync::atomic::{AtomicUsize, Ordering};

use aipwatch_engine::{Inversion, Inverter, Request, Sounding};
use anyhow::{anyhow, ensure};
use indicatif::ProgressBar;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

use crate::records::{Quality, Verdict};
use crate::solve::SolveOptions;
use crate::verdict::{Evidence, Policy, decide, detects_ip};
use target::Target;
pub use target::TargetOptions;

const MAX_CASES: usize = 5000;

/// One synthetic sounding.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Case {
    basement_s_per_m: f64,
    depth_m: f64,
    chargeability: f64,
    noise_floor: f64,
}

/// What a case's inversion found. The field names are the columns that users rely on.
#[derive(Debug, Clone, Serialize)]
struct Row {
    basement_s_per_m: f64,
    depth_m: f64,
    chargeability: f64,
    noise_floor: f64,
    ln_bfipd: f64,
    ln_bfipd_se: f64,
    ln_bfipd_is_lower_bound: bool,
    /// Whether ln BFIPD passes the `ip` flag's threshold by two errors, and no ordinary fault would explain it.
    detected: bool,
    unconverged: bool,
    misfit: f64,
    depth_of_investigation_m: f32,
    /// It has reached the prior's greatest depth.
    depth_of_investigation_is_lower_bound: bool,
    /// What the data add to the prior on conductivity, at the target's middle.
    target_information_nats: f32,
    /// What this sounding would be called in flight.
    verdict: Verdict,
}

/// A target, and the cases that map it.
pub struct Study {
    pub target: Target,
    cases: Vec<Case>,
}

pub struct Findings {
    study: Study,
    /// One for each of the study's cases.
    rows: Vec<Row>,
    ip_threshold: f64,
}

impl Study {
    /// Each chargeability at the stated noise, and the plain target at each noise floor.
    pub fn new(target: Target) -> anyhow::Result<Self> {
        let target = target.sorted();
        let mut variants: Vec<(f64, f64)> = target.chargeabilities.iter().map(|&value| (value, 1.0)).collect();
        let has_plain = target.chargeabilities.contains(&0.0);
        variants
            .extend(target.noise_floors.iter().filter(|&&floor| floor != 1.0 || !has_plain).map(|&floor| (0.0, floor)));
        let count = target.basements_s_per_m.len() * target.depths_m.len() * variants.len();
        ensure!(count <= MAX_CASES, "these lists make {count} inversions, and the limit is {MAX_CASES}");
        let mut cases = Vec::new();
        for &basement_s_per_m in &target.basements_s_per_m {
            for &depth_m in &target.depths_m {
                let case =
                    |&(chargeability, noise_floor)| Case { basement_s_per_m, depth_m, chargeability, noise_floor };
                cases.extend(variants.iter().map(case));
            }
        }
        Ok(Self { target, cases })
    }

    /// With `noisy`, every case gets the same draw of standardised noise, so that differences are the ground's.
    pub fn run(
        self,
        inverter: &Inverter,
        solving: SolveOptions,
        noisy: bool,
        policy: &Policy,
    ) -> anyhow::Result<Findings> {
        let (next, bar) = (AtomicUsize::new(0), ProgressBar::new(self.cases.len() as u64));
        let solve = |index: usize| {
            let case = *self.cases.get(index)?;
            let sounding = self.sounding(case, inverter, noisy.then_some(solving.request.seed));
            let request =
                Request { seed: solving.request.seed.wrapping_add((index as u64 + 1) << 32), ..solving.request };
            let row = inverter.invert(&sounding, request).map(|inversion| self.row(case, &inversion, policy));
            bar.inc(1);
            Some((index, row))
        };
        let work = || std::iter::from_fn(|| solve(next.fetch_add(1, Ordering::Relaxed))).collect::<Vec<_>>();
        let done = std::thread::scope(|scope| {
            let workers: Vec<_> = (0..solving.threads.min(self.cases.len())).map(|_| scope.spawn(work)).collect();
            workers.into_iter().map(|worker| worker.join().ok()).collect::<Vec<_>>()
        });
        bar.finish_and_clear();
        let done = done.into_iter().collect::<Option<Vec<_>>>();
        let mut done = done.ok_or_else(|| anyhow!("an inversion failed with an internal error"))?.concat();
        done.sort_by_key(|(index, _)| *index);
        let rows = done.into_iter().map(|(_, row)| row).collect::<Result<_, _>>()?;
        Ok(Findings { study: self, rows, ip_threshold: policy.ln_factor })
    }

    fn sounding(&self, case: Case, inverter: &Inverter, noise_seed: Option<u64>) -> Sounding {
        let (operator, height_m) = (inverter.operator(), self.target.height_m);
        let earth = self.target.earth(case.basement_s_per_m, case.depth_m, case.chargeability);
        let noise = || operator.system().noise().map(|(additive, share)| (case.noise_floor * additive, share));
        let mut gates = operator.gates(&earth, height_m);
        if let Some(mut rng) = noise_seed.map(Xoshiro256PlusPlus::seed_from_u64) {
            for (gate, (additive, share)) in gates.iter_mut().zip(noise()) {
                *gate += additive.hypot(share * *gate) * rng.sample::<f64, _>(StandardNormal);
            }
        }
        Sounding {
            additive_noise: Some(noise().map(|(additive, _)| additive).collect()),
            ..Sounding::at(height_m, gates)
        }
    }

    fn row(&self, case: Case, inversion: &Inversion, policy: &Policy) -> Row {
        let Case { basement_s_per_m, depth_m, chargeability, noise_floor } = case;
        let (edges_m, profile) = (&inversion.products.depth_edges_m, &inversion.products.log10_conductivity);
        let cell = edges_m[1..].partition_point(|&edge_m| f64::from(edge_m) < depth_m + 0.5 * self.target.thickness_m);
        let evidence = Evidence::of(inversion);
        Row {
            basement_s_per_m,
            depth_m,
            chargeability,
            noise_floor,
            ln_bfipd: inversion.ln_bfipd,
            ln_bfipd_se: inversion.ln_bfipd_se,
            ln_bfipd_is_lower_bound: inversion.ln_bfipd_is_lower_bound,
            detected: detects_ip(&evidence, policy),
            unconverged: inversion.unconverged,
            misfit: inversion.misfit,
            depth_of_investigation_m: profile.depth_of_investigation_m,
            depth_of_investigation_is_lower_bound: edges_m.last() <= Some(&profile.depth_of_investigation_m),
            target_information_nats: profile.information.get(cell).copied().unwrap_or(0.0),
            verdict: decide(&evidence, Quality::Sound, policy),
        }
    }
}

impl Findings {
    fn row(&self, basement_s_per_m: f64, depth_m: f64, chargeability: f64, noise_floor: f64) -> &Row {
        let wanted = Case { basement_s_per_m, depth_m, chargeability, noise_floor };
        &self.rows
            [self.study.cases.iter().position(|case| *case == wanted).expect("the study has every case of its lists")]
    }
}

impl Row {
    /// ln BFIPD for people, with > for a lower bound and ? where the run did not converge.
    fn label(&self) -> String {
        let (bound, doubt) =
            (if self.ln_bfipd_is_lower_bound { ">" } else { "" }, if self.unconverged { "?" } else { "" });
        let decimals = usize::from(self.ln_bfipd.abs() < 9.95);
        format!("{bound}{:.decimals$}{doubt}", self.ln_bfipd)
    }
}
