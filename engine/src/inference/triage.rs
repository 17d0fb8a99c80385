//! Where work is worth spending: on more runs, on a rival, or on the guard.
//!
//! These margins decide no flag. They only have to send to the guard every sounding that the caller's policy could flag.

use crate::earth::Explanation;
use crate::posterior::{Inversion, Rival};

/// A body gets work only where its ln Bayes factor could be this much above the threshold for IP.
const BODY_LEAD: f64 = 3.0;
/// The χ² by which chargeable layers must beat all non-chargeable ground to be needed.
const PROOF_LEAD_CHI_SQUARE: f64 = 20.0;
/// Likewise, for the guard to have nothing to add.
/// A narrow proof can come from one noisy late gate, which plain ground with a zero level explains as well.
const CLEAR_LEAD_CHI_SQUARE: f64 = 40.0;

/// The ln Bayes factor against plain layers from which an explanation is worth work.
pub(super) fn notable_ln_factor(explanation: Explanation, ip_threshold: f64) -> f64 {
    ip_threshold + if explanation == Explanation::Body { BODY_LEAD } else { 0.0 }
}

impl Inversion {
    /// Whether the prior has chargeable layers. Without them BFIPD means nothing.
    pub fn seeks_ip(&self) -> bool {
        self.products.chargeable_layers.len() != 1
    }

    /// Whether BFIPD passes `threshold` by two standard errors, and the guard has not yet cast doubt on it.
    pub fn detects_ip(&self, threshold: f64) -> bool {
        self.ln_bfipd - 2.0 * self.ln_bfipd_se >= threshold && self.ip_doubt.is_none()
    }

    /// The same for the rival that is the likeliest explanation.
    pub fn detected_rival(&self, ip_threshold: f64) -> Option<&Rival> {
        self.rival.as_ref().filter(|rival| {
            rival.ln_factor - 2.0 * rival.ln_factor_se.min(1.0) >= notable_ln_factor(rival.explanation, ip_threshold)
                && rival.doubt.is_none()
        })
    }

    /// Whether nothing non-chargeable comes near the data.
    pub fn needs_chargeability(&self) -> bool {
        self.non_chargeable_misfit.is_some_and(|misfit| self.rules_out(misfit))
    }

    /// Whether non-chargeable ground that has this χ² per gate is ruled out.
    pub(super) fn rules_out(&self, misfit: f64) -> bool {
        self.leads_by(misfit, PROOF_LEAD_CHI_SQUARE)
    }

    /// Whether plain layers with the guard's faults are surely ruled out too.
    pub(super) fn is_beyond_the_guard(&self) -> bool {
        self.non_chargeable_misfit.is_some_and(|misfit| self.leads_by(misfit, CLEAR_LEAD_CHI_SQUARE))
    }

    fn leads_by(&self, misfit: f64, chi_square: f64) -> bool {
        let lead = (misfit - self.misfit) * self.gates_used.max(1) as f64;
        misfit > 1.0 && lead > chi_square * self.misfit.max(1.0)
    }
}
