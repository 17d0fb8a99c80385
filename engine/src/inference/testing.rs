//! A small system and soundings for the unit tests.

use std::sync::LazyLock;

use rand::SeedableRng;

use super::likelihood::{Nuisances, Reduction, RoughLikelihood};
use super::{Gate, Likelihood, NoiseSettings, Sounding};
use crate::Random;
use crate::earth::{Earth, Model, Prior, Ranges};
use crate::forward::{Moment, Operator, System};

static OPERATOR: LazyLock<Operator> = LazyLock::new(|| {
    let edge_s = |index: i32| 3e-5 * 1.3_f64.powi(index);
    let moment = Moment {
        base_frequency_hz: 25.0,
        waveform: vec![[-0.005, 0.0], [-0.004, 1.0], [-0.0003, 1.0], [0.0, 0.0]],
        gates: (0..21).map(|index| [edge_s(index), edge_s(index + 1)]).collect(),
        additive_noise: (0..21).map(|index| 0.05 * 0.8_f64.powi(index)).collect(),
        ..Moment::default()
    };
    Operator::fit(&System {
        name: "test".to_owned(),
        loop_radius_m: 13.0,
        receiver_offset_m: [0.0; 3],
        towed: false,
        moments: vec![moment],
    })
});

pub fn mixed_earth() -> Earth {
    Earth::plain(&[0.02, 0.2, 0.005], &[15.0, 25.0]).chargeable(&[0.0, 0.3, 0.0], 1e-3, 0.6)
}

/// Without noise.
pub fn sounding(earth: &Earth) -> Sounding {
    Sounding::at(35.0, OPERATOR.gates(earth, 35.0))
}

pub fn likelihood(sounding: &Sounding, noise: &NoiseSettings) -> Likelihood {
    let (ranges, nuisances) =
        (Ranges::new(&Prior::default()), Nuisances::new(noise, OPERATOR.system(), sounding.pose()));
    Likelihood::new(&OPERATOR, ranges, nuisances, sounding.pose(), &Gate::all(OPERATOR.system(), sounding))
}

/// Taught on draws from the prior.
pub fn rough_likelihood(sounding: &Sounding, noise: &NoiseSettings) -> RoughLikelihood {
    let (mut exact, mut rng) = (likelihood(sounding, noise), Random::seed_from_u64(1));
    let draw = |index: usize| {
        let mut model = Model::draw(&exact.ranges, index % 7, index % 3, &mut rng);
        exact.nuisances.draw(&mut model, &mut rng);
        model
    };
    let models: Vec<Model> = (0..256).map(draw).collect();
    Reduction::new(&mut exact, &models, 1e-3, models.len()).1
}

pub fn operator() -> &'static Operator {
    &OPERATOR
}
