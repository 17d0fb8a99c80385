//! The flags that an inversion earns.

use aipwatch_engine::{Disagreement, Inversion};
use serde::{Deserialize, Serialize};

use super::explanation;
use crate::records::{Finding, Flag};
use crate::settings::FlagSettings;

/// `fault` is an acquisition finding that spoils the gates; `background_s` is the usual conductance just before.
pub fn findings(
    inversion: &Inversion,
    fault: Option<&Finding>,
    background_s: Option<f64>,
    limits: &FlagSettings,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    match unexplained(inversion, limits) {
        // A Bayes factor only compares two explanations, and a conductance means little without a fit.
        Some(finding) => findings.push(finding),
        None => {
            findings.extend(explanation::finding(inversion, fault, limits.ip_ln_bfipd));
            findings.extend(conductor(inversion, background_s, limits).filter(|_| fault.is_none()));
        }
    }
    if inversion.unconverged {
        findings.push(Flag::Unconverged.finding(why_unconverged(inversion), 1.0, 0.0));
    }
    findings
}

fn unexplained(inversion: &Inversion, limits: &FlagSettings) -> Option<Finding> {
    // With few gates, chance alone takes χ² per gate past the configured limit.
    let by_chance = 1.0 + 4.0 * (2.0 / inversion.gates_used.max(1) as f64).sqrt();
    let (misfit, limit) = (inversion.misfit, limits.misfit.max(by_chance));
    let reason = || format!("no ground was found to fit, chargeable or not: misfit {misfit:.1} is above {limit:.1}");
    (misfit > limit).then(|| Flag::Unexplained.finding(reason(), misfit, limit))
}

fn why_unconverged(inversion: &Inversion) -> String {
    let cause = |disagreement: &Disagreement| match disagreement {
        Disagreement::Bfipd => format!("ln BFIPD is uncertain by {:.1}", inversion.ln_bfipd_se),
        Disagreement::Conductance => "they found different conductances".to_owned(),
        Disagreement::Annealing => "one ran out of stages before it fitted the data".to_owned(),
        Disagreement::Posterior => "they found different posteriors".to_owned(),
    };
    let causes = inversion.unconverged_on.iter().map(cause);
    std::iter::once("independent runs of the inversion disagree".to_owned())
        .chain(causes)
        .collect::<Vec<_>>()
        .join("; ")
}

/// What a sounding's conductance is judged by, and offers to later ones as background.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Conductance {
    pub median_s: f64,
    /// The posterior lies above this with the probability that makes a conductor.
    assured_s: f64,
}

impl Conductance {
    pub fn of(inversion: &Inversion, limits: &FlagSettings) -> Self {
        let ascending = &inversion.products.conductance_ventiles_s;
        let above = (limits.conductor_probability * ascending.len() as f64 - 1e-9).ceil() as usize;
        let assured_s = ascending.get(ascending.len().saturating_sub(above)).map_or(0.0, |&value| value.into());
        Self { median_s: inversion.conductance_s.p50, assured_s }
    }

    pub fn is_conductor(self, background_s: Option<f64>, limits: &FlagSettings) -> bool {
        self.assured_s > conductor_limit_s(background_s, limits)
    }
}

fn conductor_limit_s(background_s: Option<f64>, limits: &FlagSettings) -> f64 {
    let standing_out_s = |usual_s: f64| (usual_s * limits.conductor_contrast).max(usual_s + limits.conductor_excess_s);
    background_s.map_or(f64::INFINITY, standing_out_s).min(limits.conductor_s)
}

fn conductor(inversion: &Inversion, background_s: Option<f64>, limits: &FlagSettings) -> Option<Finding> {
    Conductance::of(inversion, limits).is_conductor(background_s, limits).then(|| {
        let (conductance_s, limit_s) = (inversion.conductance_s.p50, conductor_limit_s(background_s, limits));
        let against =
            background_s.map_or_else(String::new, |usual_s| format!(" against a background of {usual_s:.1} S"));
        let percent = 100.0 * inversion.products.probability_conductance_above(limit_s);
        let reason = format!(
            "conductance {conductance_s:.1} S{against}: {percent:.0}% of the posterior is above {limit_s:.1} S"
        );
        Flag::Conductor.finding(reason, conductance_s, limit_s)
    })
}
