//! Moves on a body or on viscous soil, and jumps between either and plain ground.

use rand::RngExt;

use super::{pick, shift_share};
use crate::Random;
use crate::earth::{Explanation, Model, Ranges, RivalValues};

pub(crate) fn shift_value(model: &mut Model, _: &Ranges, rng: &mut Random) -> Option<f32> {
    let index = pick(model.rival.len(), rng)?;
    shift_share(&mut model.rival[index], rng)
}

/// Gives plain ground a rival from the prior, or takes it away.
pub(crate) fn birth_or_death(model: &mut Model, _: &Ranges, rng: &mut Random) -> Option<f32> {
    let kind = if rng.random() { Explanation::Body } else { Explanation::Viscous };
    match model.explanation() {
        Explanation::Plain => model.rival = RivalValues::draw(kind, rng),
        present if present == kind => model.rival = RivalValues::None,
        _ => return None,
    }
    Some(0.0)
}
