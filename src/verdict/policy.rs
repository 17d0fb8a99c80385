//! Every margin and threshold of a verdict.

use aipwatch_engine::InversionSettings;

use crate::settings::{FlagSettings, Settings};

#[derive(Debug, Clone, Copy)]
pub struct Policy {
    /// Gates that stand out of their noise by fewer standard deviations hold no signal. Noise alone seldom gives 4.
    pub signal_sds: f64,

    /// The χ² per gate above which the ground that was found does not fit: `flags.misfit`.
    pub misfit: f64,
    /// With few gates chance alone passes that, so the limit is at least this many standard deviations of χ² above 1.
    pub misfit_sds: f64,

    /// The ln Bayes factor against plain layers that chargeable ground needs: `flags.ip_ln_bfipd`. Viscous soil needs
    /// the same.
    pub ln_factor: f64,
    /// A body is rare, and free enough to mend small errors in the description of a system, so it needs twenty times
    /// the evidence.
    pub body_ln_factor: f64,
    /// A factor must pass by this many of the sampler's errors, so that another seed seldom gives another flag.
    pub errors: f64,
    /// A rival's error counts up to this. A larger one comes from runs that missed its mode, which understates it.
    pub most_rival_error: f64,
    /// What must be left of ln BFIPD once plain ground is allowed ordinary faults. That tests the evidence and is no
    /// second decision, so chargeable ground need only stay the likelier: a third of the threshold.
    pub guarded_ln_factor: f64,
    /// A body keeps its handicap in that test, since it can stand in for a wrong height at no cost.
    pub guarded_body_ln_factor: f64,

    /// Non-chargeable ground of any shape is ruled out only if it misses by more than the noise, in χ² per gate,
    pub proof_misfit: f64,
    /// and its χ² is this much above that of chargeable layers, which is 4.5 standard deviations.
    pub proof_lead: f64,
    /// Proof outlasts noise that is more than was stated, up to this misfit, which is five times the noise,
    pub noisy_misfit: f64,
    /// if non-chargeable ground misses by this many times as much again, so that a spike cannot be the proof,
    pub noisy_proof_ratio: f64,
    /// and neighbouring residuals correlate less than this. Of 45 gates of noise, that is three standard deviations.
    pub noise_correlation: f64,

    /// A factor within this many errors of its threshold is worth more effort.
    pub open_errors: f64,
    /// A body that surely decays this slowly is a good conductor: `flags.body_decay_s`.
    pub slow_decay_s: f64,
}

impl Policy {
    pub fn new(limits: &FlagSettings) -> Self {
        let (guarded_ln_factor, body_handicap) = (limits.ip_ln_bfipd / 3.0, 3.0);
        Self {
            signal_sds: 5.0,
            misfit: limits.misfit,
            misfit_sds: 4.0,
            ln_factor: limits.ip_ln_bfipd,
            body_ln_factor: limits.ip_ln_bfipd + body_handicap,
            errors: 2.0,
            most_rival_error: 1.0,
            guarded_ln_factor,
            guarded_body_ln_factor: guarded_ln_factor + body_handicap,
            proof_misfit: 1.0,
            proof_lead: 20.0,
            noisy_misfit: 25.0,
            noisy_proof_ratio: 5.0,
            noise_correlation: 0.45,
            open_errors: 3.0,
            slow_decay_s: limits.body_decay_s,
        }
    }

    pub fn misfit_limit(&self, gates: usize) -> f64 {
        self.misfit.max(1.0 + self.misfit_sds * (2.0 / gates as f64).sqrt())
    }
}

/// Hands the engine the levels at which it is to spend its work and to test the evidence.
pub fn inversion_settings(settings: &Settings) -> InversionSettings {
    let policy = Policy::new(&settings.flags);
    InversionSettings {
        prior: settings.prior.clone(),
        conductance: settings.conductance.clone(),
        noise: settings.noise.clone(),
        ip_threshold: policy.ln_factor,
        guarded_ln_bfipd: policy.guarded_ln_factor,
        guarded_body_ln_factor: policy.guarded_body_ln_factor,
    }
}
