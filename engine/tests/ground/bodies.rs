//! Non-chargeable cylinders, modelled in three dimensions by SimPEG (`make_simpeg_bodies.py`).

use aipwatch_engine::{ExactModel, Explanation, Inversion, Sounding};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use serde::Deserialize;

use crate::common::{self, Response};
use crate::{OPERATOR, Random, invert};

const THRESHOLD: f64 = 3.0;

/// The earth of `response` is the host alone.
#[derive(Deserialize)]
struct Case {
    #[serde(flatten)]
    response: Response,
    body: Option<serde::de::IgnoredAny>,
}

fn cases(with_body: bool) -> Vec<Response> {
    let lines = std::fs::read_to_string(common::data("simpeg-bodies.jsonl")).unwrap();
    let cases = lines.lines().map(|line| serde_json::from_str::<Case>(line).unwrap());
    cases.filter(|case| case.body.is_some() == with_body).map(|case| case.response).collect()
}

fn invert_noisy((seed, case): (u64, Response)) -> Inversion {
    let mut rng = Random::seed_from_u64(seed);
    let noisy = |(gate, (additive, share)): (f64, (f64, f64))| {
        gate + additive.hypot(share * gate) * rng.sample::<f64, _>(StandardNormal)
    };
    let gates = case.gates.into_iter().zip(OPERATOR.system().noise()).map(noisy).collect();
    invert(&Sounding::at(case.height_m, gates), seed, 0.2)
}

fn is_body(found: &Inversion) -> bool {
    found.detected_rival(THRESHOLD).is_some_and(|rival| rival.explanation == Explanation::Body)
}

#[test]
fn without_a_body_the_mesh_gives_the_layered_response_and_nothing_is_found() {
    let (exact, controls) = (ExactModel::new(OPERATOR.system()), cases(false));
    assert_eq!(controls.len(), 2);
    for control in &controls {
        let error =
            common::worst_gate(OPERATOR.system(), &control.gates, &exact.gates(&control.earth, control.height_m));
        assert!(error < 0.5, "{error} standard deviations");
    }
    assert!(!(1..).zip(controls).map(invert_noisy).any(|found| is_body(&found) || found.detects_ip(THRESHOLD)));
}

#[test]
fn no_cylinder_is_proof_of_ip_and_most_are_bodies() {
    let found: Vec<Inversion> = (1..).zip(cases(true)).map(invert_noisy).collect();
    let shown: Vec<_> = found.iter().map(|one| (one.ln_bfipd, one.explanations, one.non_chargeable_misfit)).collect();
    assert_eq!(found.len(), 8);
    assert!(!found.iter().any(Inversion::needs_chargeability), "{shown:?}");
    assert!(found.iter().filter(|found| is_body(found)).count() >= 6, "{shown:?}");
}
