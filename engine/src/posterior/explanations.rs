//! How the explanations of a sounding compare.

use serde::{Deserialize, Serialize};

use crate::earth::Explanation;

/// Of one explanation against plain layers.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BayesFactor {
    pub ln: f64,
    pub se: f64,
    pub is_lower_bound: bool,
}

/// The probability of each explanation, if all were equally likely beforehand.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Explanations {
    pub plain: f64,
    pub chargeable: f64,
    pub body: f64,
    pub viscous: f64,
}

impl Explanations {
    pub(crate) fn of(factors: &[BayesFactor; Explanation::ALL.len()]) -> Self {
        let best = factors[likeliest(factors) as usize].ln;
        let odds = factors.map(|factor| (factor.ln - best).exp());
        let [plain, chargeable, body, viscous] = odds.map(|own| (1e4 * own / odds.iter().sum::<f64>()).round() / 1e4);
        Self { plain, chargeable, body, viscous }
    }
}

/// A body or viscous soil, where it is the likeliest explanation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rival {
    pub explanation: Explanation,
    /// Its Bayes factor against plain layers. It is a lower bound where BFIPD is.
    pub ln_factor: f64,
    pub ln_factor_se: f64,
    /// As `Inversion::ip_doubt`, for a body.
    pub doubt: Option<String>,
}

impl Rival {
    pub(crate) fn leading(factors: &[BayesFactor; Explanation::ALL.len()]) -> Option<Self> {
        let explanation = likeliest(factors);
        let BayesFactor { ln, se, .. } = factors[explanation as usize];
        explanation.is_rival().then_some(Self { explanation, ln_factor: ln, ln_factor_se: se, doubt: None })
    }
}

fn likeliest(factors: &[BayesFactor; Explanation::ALL.len()]) -> Explanation {
    let ln_factor = |explanation: &Explanation| factors[*explanation as usize].ln;
    Explanation::ALL.into_iter().max_by(|a, b| ln_factor(a).total_cmp(&ln_factor(b))).unwrap_or(Explanation::Plain)
}
