//! Verdicts from evidence made by hand.

use aipwatch_engine::{Explanation, Inversion, Rival};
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
    for verdict in Verdict::ALL {
        assert!(verdict.flag().is_none_or(|flag| flag.to_string() == verdict.to_string()), "{verdict:?}");
    }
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
