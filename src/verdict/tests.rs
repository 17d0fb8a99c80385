//! Verdicts from evidence made by hand.

use aipwatch_engine::{Explanation, Inversion, Quantiles, Rival, Section};
use proptest::prelude::*;

use super::*;
use crate::settings::FlagSettings;

fn policy() -> Policy {
    Policy::new(&FlagSettings::default())
}

fn fitted(ln_bfipd: f64) -> Inversion {
    Inversion { ln_bfipd, ln_bfipd_se: 0.5, misfit: 1.0, gates_used: 45, ..Inversion::default() }
}

fn judged(inversion: &Inversion) -> Judgement {
    judge(inversion, Quality::Sound, &policy()).0
}

#[test]
fn near_the_threshold_nothing_is_claimed_and_more_effort_is_asked_for() {
    let found = [1.0, 1.9, 2.1, 3.9, 4.0, 4.6].map(|ln_bfipd| judged(&fitted(ln_bfipd)));
    let names = ["clear", "clear", "undecided", "undecided", "ip_if_layered", "ip_if_layered"];
    assert_eq!(found.map(|found| found.verdict.to_string()), names);
    assert_eq!(found.map(|found| found.is_open), [false, true, true, true, true, false]);
}

#[test]
fn a_verdict_is_spelt_as_its_flag() {
    for verdict in Verdict::FLAGGED {
        assert!(verdict.flag().is_some_and(|flag| flag.to_string() == verdict.to_string()), "{verdict:?}");
    }
}

#[test]
fn proof_outlasts_excess_noise_but_not_a_decay_of_another_shape() {
    let verdict = |misfit: f64, non_chargeable_misfit: f64, residual: fn(usize) -> f32| {
        let mut inversion = Inversion { misfit, non_chargeable_misfit: Some(non_chargeable_misfit), ..fitted(40.0) };
        inversion.products.predictive.residuals = (0..45).map(|gate| Some(residual(gate))).collect();
        judged(&inversion).verdict
    };
    let noise = |gate: usize| [2.0, 2.0, -2.0, -2.0][gate % 4];
    assert_eq!(verdict(4.0, 300.0, noise), Verdict::Ip);
    assert_eq!(verdict(4.0, 12.0, noise), Verdict::Unexplained, "a spike");
    assert_eq!(verdict(40.0, 3000.0, noise), Verdict::Unexplained);
    assert_eq!(verdict(4.0, 300.0, |gate| 3.0 * (gate as f32 / 4.0).sin()), Verdict::Unexplained, "ringing");
}

#[test]
fn conductance_rests_on_plain_layers_where_they_fit_and_the_ground_is_not_called_chargeable() {
    let conductance_s = |ln_bfipd: f64, plain_misfit: f64| {
        let around = |p50: f64| Quantiles { p05: 0.9 * p50, p50, p95: 1.1 * p50 };
        let mut inversion = Inversion { conductance_s: around(45.0), ..fitted(ln_bfipd) };
        inversion.products.if_plain =
            Some(Section { misfit: plain_misfit, conductance_s: around(24.0), ..Section::default() });
        let judgement = judged(&inversion);
        (judgement.conductance_s, judgement.plain_fits)
    };
    assert_eq!(conductance_s(3.0, 1.2), (24.0, true));
    assert_eq!(conductance_s(9.0, 1.2), (45.0, true));
    assert_eq!(conductance_s(3.0, 2.2), (45.0, false));
}

fn any_inversion() -> impl Strategy<Value = Inversion> {
    let explanation = prop_oneof![Just(Explanation::Body), Just(Explanation::Viscous)];
    let rival = (explanation, 0.0..12.0, 0.0..2.0).prop_map(|(explanation, ln_factor, ln_factor_se)| Rival {
        explanation,
        ln_factor,
        ln_factor_se,
        doubt: None,
    });
    (-3.0..12.0, 0.0..2.0, 0.3..3.0, prop::option::of(0.0..6.0), 5..60_usize, prop::option::of(rival)).prop_map(
        |(ln_bfipd, ln_bfipd_se, misfit, non_chargeable_misfit, gates_used, rival)| Inversion {
            ln_bfipd_se,
            misfit,
            non_chargeable_misfit,
            gates_used,
            rival,
            ..fitted(ln_bfipd)
        },
    )
}

proptest! {
    #[test]
    fn the_engine_sends_to_the_guard_all_that_could_raise_an_alert_without_proof(inversion in any_inversion()) {
        let is_guarded = match judged(&inversion).verdict {
            Verdict::IpIfLayered => inversion.detects_ip(3.0) && !inversion.needs_chargeability(),
            Verdict::Body => inversion.detected_rival(3.0).is_some() && !inversion.needs_chargeability(),
            _ => true,
        };
        prop_assert!(is_guarded);
    }

    #[test]
    fn a_verdict_has_its_finding_and_is_recalled_from_it(inversion in any_inversion()) {
        let (judgement, findings) = judge(&inversion, Quality::Sound, &policy());
        prop_assert_eq!(findings.first().map(|finding| finding.flag), judgement.verdict.flag());
        prop_assert_eq!(recall(&findings, &inversion, &policy()), judgement);
    }
}
