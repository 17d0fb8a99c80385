//! What the engine measured of one sounding.

use aipwatch_engine::{Disagreement, Explanation, Explanations, Inversion, Quantiles, Section, Spike};

/// The Bayes factor of one explanation against plain layers.
#[derive(Debug, Clone, Copy)]
pub struct Factor<'a> {
    pub ln: f64,
    /// The sampler's standard error.
    pub se: f64,
    /// An ordinary fault, in words, with which plain layers explain the data as well.
    pub fault: Option<&'a str>,
}

/// All that a verdict may depend on, besides the quality of the data.
#[derive(Debug, Clone)]
pub struct Evidence<'a> {
    pub gates: usize,
    /// By how many standard deviations they stand out of the noise.
    pub signal_sds: Option<f64>,
    /// χ² per gate of the ground that was found.
    pub misfit: f64,
    /// Between the residuals of neighbouring gates: near 0 for noise, and near 1 for a decay of another shape.
    pub residual_correlation: Option<f64>,
    /// The misfit of the best non-chargeable ground of any shape, where that can be known.
    pub non_chargeable_misfit: Option<f64>,
    /// What that misfit leaves out.
    pub spikes: &'a [Spike],
    /// Those that the posterior surely predicts to be negative.
    pub negative_gates: usize,
    /// Whether the prior has chargeable layers. Without them BFIPD means nothing.
    pub seeks_ip: bool,
    pub bfipd: Factor<'a>,
    pub bfipd_is_lower_bound: bool,
    /// This and the next are set only for the likeliest explanation.
    pub body: Option<Factor<'a>>,
    pub viscous: Option<Factor<'a>>,
    pub probabilities: Explanations,
    /// A wire or a plate that the line shows here, and that accounts for any negative gates, in words.
    pub on_line: Option<&'a str>,
    pub body_decay_s: Option<Quantiles>,
    pub conductance_s: Quantiles,
    /// Under plain layers alone, unless they were given up.
    pub plain: Option<&'a Section>,
    /// What independent runs disagree on; `None` if they agree. Release 0.1.0 did not say on what.
    pub disagreements: Option<&'a [Disagreement]>,
    pub bfipd_has_converged: bool,
}

impl<'a> Evidence<'a> {
    pub fn of(inversion: &'a Inversion) -> Self {
        let rival = |explanation| {
            let rival = inversion.rival.as_ref().filter(|rival| rival.explanation == explanation)?;
            Some(Factor { ln: rival.ln_factor, se: rival.ln_factor_se, fault: rival.doubt.as_deref() })
        };
        let predictive = &inversion.products.predictive;
        let used = predictive.p95.iter().zip(&predictive.residuals).filter(|(_, residual)| residual.is_some());
        Self {
            gates: inversion.gates_used.max(1),
            signal_sds: inversion.signal_sds,
            misfit: inversion.misfit,
            residual_correlation: neighbour_correlation(&predictive.residuals),
            non_chargeable_misfit: inversion.non_chargeable_misfit,
            spikes: &inversion.spikes,
            negative_gates: used.filter(|(highest, _)| **highest < 0.0).count(),
            seeks_ip: inversion.seeks_ip(),
            bfipd: Factor { ln: inversion.ln_bfipd, se: inversion.ln_bfipd_se, fault: inversion.ip_doubt.as_deref() },
            bfipd_is_lower_bound: inversion.ln_bfipd_is_lower_bound,
            body: rival(Explanation::Body),
            viscous: rival(Explanation::Viscous),
            on_line: None,
            probabilities: inversion.explanations.unwrap_or_default(),
            body_decay_s: inversion.body_decay_constant_s,
            conductance_s: inversion.conductance_s,
            plain: inversion.products.if_plain.as_ref(),
            disagreements: inversion.unconverged.then_some(&inversion.unconverged_on),
            bfipd_has_converged: !inversion.unconverged || inversion.unconverged_on == [Disagreement::Conductance],
        }
    }
}

fn neighbour_correlation(residuals: &[Option<f32>]) -> Option<f64> {
    let used: Vec<f64> = residuals.iter().flatten().map(|&residual| residual.into()).collect();
    let squares: f64 = used.iter().map(|residual| residual * residual).sum();
    (squares > 0.0).then(|| used.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / squares)
}
