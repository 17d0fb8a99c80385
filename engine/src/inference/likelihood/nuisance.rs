//! Unknowns of the measurement: the loop's height, zero levels, noise scales and gate correlation.

use rand_distr::{Beta, Distribution};

use crate::Random;
use crate::earth::{Model, Span};
use crate::inference::NoiseSettings;

/// A share with this symmetric beta prior is nearly normal, and ends four standard deviations either side.
const BELL: f32 = 7.5;
const BELL_WIDTH_SDS: f32 = 8.0;
/// The noise may be from a third to ten times what the settings say, uniformly in the logarithm.
const NOISE_SCALE: [f64; 2] = [1.0 / 3.0, 10.0];
const MAX_CORRELATION: f32 = 0.95;

/// The height may be off by this share of itself; beyond, the kernel's wavenumbers would not serve.
const MAX_SHIFT_SHARE: f64 = 1.0 / 3.0;
/// How often the guard takes the altimeter to be wrong.
const WRONG_HEIGHT_CHANCE: f32 = 0.25;

/// The prior of the altimeter's error.
#[derive(Debug, Clone, Copy)]
enum Height {
    Bell {
        sd_m: f32,
    },
    /// Usually none, and otherwise uniform.
    Occasional {
        most_m: f32,
    },
}

/// Which nuisances a model has, and where each lies in `Model::nuisances`: those that move the prediction come first.
#[derive(Debug, Clone)]
pub(crate) struct Nuisances {
    height: Height,
    zero_level_sd: f32,
    heights: usize,
    zero_levels: usize,
    scales: usize,
    correlations: usize,
    ln_scale: Span,
}

impl Nuisances {
    pub fn new(settings: &NoiseSettings, moments: usize, height_m: f64) -> Self {
        Self {
            height: Height::Bell { sd_m: settings.height_sd_m.min(MAX_SHIFT_SHARE * height_m / 4.0) as f32 },
            zero_level_sd: settings.zero_level_sd as f32,
            heights: usize::from(settings.height_sd_m > 0.0),
            zero_levels: moments * usize::from(settings.zero_level_sd > 0.0),
            scales: moments * usize::from(settings.infer_scale),
            correlations: usize::from(settings.infer_correlation),
            ln_scale: Span::new(NOISE_SCALE.map(f64::ln)),
        }
    }

    /// Unless the height is an unknown already, lets it now and then be off by up to `most_m`.
    pub fn doubting_height(self, most_m: f64, height_m: f64) -> Self {
        if self.heights > 0 || most_m == 0.0 {
            return self;
        }
        Self {
            heights: 1,
            height: Height::Occasional { most_m: most_m.min(MAX_SHIFT_SHARE * height_m) as f32 },
            ..self
        }
    }

    pub fn count(&self) -> usize {
        self.predictive_count() + self.scales + self.correlations
    }

    /// How many move the prediction, rather than the noise round it.
    pub fn predictive_count(&self) -> usize {
        self.heights + self.zero_levels
    }

    /// The prior of nuisance `index` is beta, with this for both parameters.
    pub fn prior_shape(&self, index: usize) -> f32 {
        let is_occasional = index == 0 && matches!(self.height, Height::Occasional { .. });
        if index < self.predictive_count() && !is_occasional { BELL } else { 1.0 }
    }

    pub fn draw(&self, model: &mut Model, rng: &mut Random) {
        let draw =
            |index| Beta::new(self.prior_shape(index), self.prior_shape(index)).map_or(0.5, |beta| beta.sample(rng));
        model.nuisances = (0..self.count()).map(draw).collect();
    }

    /// Where the height is an unknown: how far the loop is above the altimeter's value, and that shift's derivative by
    /// its share.
    pub fn height_shift_and_slope_m(&self, model: &Model) -> Option<(f32, f32)> {
        let centred = model.nuisances[..self.heights].first()? - 0.5;
        Some(match self.height {
            Height::Bell { sd_m } => (BELL_WIDTH_SDS * sd_m * centred, BELL_WIDTH_SDS * sd_m),
            Height::Occasional { most_m } => {
                let beyond = centred.abs() - 0.5 * (1.0 - WRONG_HEIGHT_CHANCE);
                let slope_m = if beyond > 0.0 { 2.0 * most_m / WRONG_HEIGHT_CHANCE } else { 0.0 };
                (slope_m * beyond * centred.signum(), slope_m)
            }
        })
    }

    pub fn height_shift_m(&self, model: &Model) -> Option<f32> {
        Some(self.height_shift_and_slope_m(model)?.0)
    }

    pub fn zero_level_span(&self) -> f32 {
        BELL_WIDTH_SDS * self.zero_level_sd
    }

    /// Each moment's zero level, in units of each gate's additive noise; none unless they are unknowns.
    pub fn zero_levels<'a>(&'a self, model: &'a Model) -> impl ExactSizeIterator<Item = f32> + 'a {
        model.nuisances[self.heights..self.predictive_count()]
            .iter()
            .map(|share| self.zero_level_span() * (share - 0.5))
    }

    /// The logarithm of each moment's noise scale; none unless they are unknowns.
    pub fn ln_scales<'a>(&'a self, model: &'a Model) -> impl ExactSizeIterator<Item = f32> + 'a {
        model.nuisances[self.predictive_count()..][..self.scales].iter().map(|&share| self.ln_scale.at(share))
    }

    pub fn correlation(&self, model: &Model) -> Option<f32> {
        (self.correlations > 0).then(|| MAX_CORRELATION * model.nuisances[self.count() - 1])
    }

    /// The least precision, against the stated noise, that any model can give to a smooth misfit.
    pub fn least_precision(&self) -> f32 {
        let scaled = if self.scales > 0 { NOISE_SCALE[1].powi(-2) as f32 } else { 1.0 };
        if self.correlations > 0 { 0.1 * scaled } else { scaled }
    }

    /// The precision, against the stated noise, that `model` gives to a smooth misfit.
    pub fn precision(&self, model: &Model) -> f32 {
        let mean_ln_scale = self.ln_scales(model).sum::<f32>() / self.scales.max(1) as f32;
        let correlation = self.correlation(model).unwrap_or(0.0);
        (-2.0 * mean_ln_scale).exp() * (1.0 - correlation) / (1.0 + correlation)
    }

    pub fn shapes_noise(&self) -> bool {
        self.scales + self.correlations > 0
    }
}
