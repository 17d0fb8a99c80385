//! A Bayes factor with its error, and the small statistics behind it.

use crate::inference::weights::ln_sum_exp;

/// Beyond this error, errors in a logarithm are too skewed to be quoted as one number.
const VAGUE_SE: f64 = 1.0;
/// With no visit in n, the share may still be 3 / n at 95%; this puts that bound two errors below the estimate.
pub(super) const SATURATED_SE: f64 = 0.55;

/// Of the alternative against the null hypothesis.
#[derive(Debug, Clone, Copy)]
pub(super) struct Factor {
    pub ln: f64,
    pub se: f64,
    pub is_lower_bound: bool,
}

impl Factor {
    /// From the alternative's share of a sample, which cannot resolve less than one of its `effective` members.
    pub fn from_share(share: f64, share_se: f64, effective: f64, ln_prior_odds: f64) -> Self {
        let least = (effective.max(1.0) + 1.0).recip();
        let resolved = share.clamp(least, 1.0 - least);
        let se = share_se / (resolved * (1.0 - resolved));
        let is_lower_bound = share > resolved;
        Self {
            ln: (resolved / (1.0 - resolved)).ln() - ln_prior_odds,
            se: match (is_lower_bound, share < resolved) {
                (true, _) => SATURATED_SE,
                // Results have no way to say "at most".
                (_, true) => se.max(2.0 * VAGUE_SE),
                _ => se.max((effective.max(1.0) * resolved * (1.0 - resolved)).sqrt().recip()),
            },
            is_lower_bound,
        }
    }

    /// Independent runs all lag alike behind the true odds, so their scatter does not show it. `memory` is the share of
    /// the hypothesis's variance that chains never forget; such chains shift the log odds by about its own odds.
    pub fn allowing_for(self, memory: f64) -> Self {
        let memory = memory.clamp(0.0, 0.9);
        Self { se: self.se.hypot(memory / (1.0 - memory)), ..self }
    }

    /// Too uncertain to quote, and not so far from even odds that this does not matter.
    pub fn is_vague(self) -> bool {
        self.se > VAGUE_SE && self.ln < 10.0 + 4.0 * self.se
    }
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sample variance; 0 of a single value.
pub(super) fn variance(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1).max(1) as f64
}

/// The standard error of the mean of independent values.
pub(super) fn standard_error(values: &[f64]) -> f64 {
    (variance(values) / values.len() as f64).sqrt()
}

pub(super) fn ln_mean_exp(ln_values: &[f64]) -> f64 {
    ln_sum_exp(ln_values) - (ln_values.len() as f64).ln()
}
