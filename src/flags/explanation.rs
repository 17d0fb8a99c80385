//! The one flag, if any, that says why plain layers do not explain a sounding.

use aipwatch_engine::{Explanation, Inversion, Rival};

use crate::records::{Finding, Flag};

/// `fault` is an acquisition finding that spoils the gates.
pub fn finding(inversion: &Inversion, fault: Option<&Finding>, threshold: f64) -> Option<Finding> {
    let rival = inversion.detected_rival(threshold).filter(|_| fault.is_none() && !inversion.needs_chargeability());
    match rival {
        Some(rival) => Some(of_rival(inversion, rival, threshold)),
        None => of_ip(inversion, fault, threshold),
    }
}

fn of_rival(inversion: &Inversion, rival: &Rival, threshold: f64) -> Finding {
    let shares = inversion.explanations.unwrap_or_default();
    let evidence = |probability: f64| {
        let (own, chargeable) = (100.0 * probability, 100.0 * shares.chargeable);
        format!("probability {own:.0}%, against {chargeable:.0}% for chargeable layers")
    };
    let (flag, reason) = if rival.explanation == Explanation::Body {
        let decay = inversion.body_decay_constant_s.map_or_else(String::new, |decay_s| {
            let [low, middle, high] = [decay_s.p05, decay_s.p50, decay_s.p95].map(|seconds| 1e3 * seconds);
            format!(", decay constant {middle:.2} ms ({low:.2} to {high:.2})")
        });
        (Flag::Body, format!("a confined conductor{decay}: {}", evidence(shares.body)))
    } else {
        (Flag::Viscous, format!("the late decay is that of superparamagnetic soil: {}", evidence(shares.viscous)))
    };
    flag.finding(reason, rival.ln_factor, rival.explanation.threshold(threshold))
}

fn of_ip(inversion: &Inversion, fault: Option<&Finding>, threshold: f64) -> Option<Finding> {
    let (ln_bfipd, se) = (inversion.ln_bfipd, inversion.ln_bfipd_se);
    let at_least = if inversion.ln_bfipd_is_lower_bound { "at least " } else { "" };
    let evidence = format!("ln BFIPD is {at_least}{ln_bfipd:.1} ± {se:.1}, above {threshold}");
    let rival_doubt = inversion.rival.as_ref().and_then(|rival| rival.doubt.as_ref());
    let (flag, reason) = match (inversion.ip_doubt.as_ref(), fault) {
        (Some(doubt), _) => (Flag::IpDoubt, format!("{evidence}, but a fault would explain it as well: {doubt}")),
        _ if !inversion.detects_ip(threshold) => return None,
        (None, Some(fault)) => (Flag::IpDoubt, format!("{evidence}, but the data have a fault: {}", fault.reason)),
        _ if inversion.needs_chargeability() => {
            let misfit = inversion.non_chargeable_misfit.unwrap_or_default();
            let proof = format!("no other ground, of any shape, fits better than a misfit of {misfit:.1}");
            (Flag::Ip, format!("the ground is chargeable: {proof}; {evidence}{}", negative_gates(inversion)))
        }
        _ if inversion.rival.is_some() => {
            let doubt = rival_doubt.map_or_else(String::new, |doubt| format!(", though {doubt}"));
            (Flag::IpDoubt, format!("{evidence}, but ground that is not chargeable explains it as well{doubt}"))
        }
        _ => {
            let other = "ground of another shape could give this decay without IP";
            (Flag::IpIfLayered, format!("chargeable if the ground is layered: {evidence}, but {other}"))
        }
    };
    Some(flag.finding(reason, ln_bfipd, threshold))
}

fn negative_gates(inversion: &Inversion) -> String {
    let predictive = &inversion.products.predictive;
    let used = predictive.p95.iter().zip(&predictive.residuals).filter(|(_, residual)| residual.is_some());
    match used.filter(|(highest, _)| **highest < 0.0).count() {
        0 => String::new(),
        1 => "; 1 gate is negative".to_owned(),
        count => format!("; {count} gates are negative"),
    }
}
