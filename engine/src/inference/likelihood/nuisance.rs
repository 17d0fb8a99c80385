//! Unknowns of the measurement: the loop's height, zero levels, gains, the receiver's place and pitch, the primary field
//! that is left, lateral change, how a body couples to each coil, noise scales and gate correlation.

use rand_distr::{Beta, Distribution};
use tinyvec::ArrayVec;

use crate::Random;
use crate::earth::{MAX_NUISANCES, Model, Span};
use crate::forward::{Component, Displacement, Pose, System};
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

/// The mean and standard deviation of a body's coupling to a coil that is not coincident with the loop, against the most
/// that it could be. Its sign depends on where the body lies, and is that of layered ground three times in four.
const BODY_COUPLING: [f32; 2] = [0.4, 0.6];

const LATERAL_STEPS: usize = 3;

/// The nuisances that move the prediction, each in units of its own usual size.
pub(crate) type Departures = ArrayVec<[f32; MAX_NUISANCES]>;

/// The prior of the altimeter's error.
#[derive(Debug, Clone, Copy)]
enum Height {
    Bell {
        sd_m: f32,
    },
    /// Usually within `usual_m`, and otherwise beyond it, up to `most_m`; uniform in both parts.
    Occasional {
        usual_m: f32,
        most_m: f32,
    },
}

/// Which nuisances a model has, and where each lies in `Model::nuisances`: those that move the prediction come first.
#[derive(Debug, Clone)]
pub(crate) struct Nuisances {
    height: Height,
    most_shift_m: f64,
    zero_level_sd: f32,
    gain_sd: f32,
    heights: usize,
    zero_levels: usize,
    /// The first moment has none: it is what the others are measured against.
    gains: usize,
    /// Standard deviations; each that is above 0 makes an unknown.
    pub displacement_sds: Displacement,
    displacements: usize,
    pub primary_sd: f32,
    /// The moments whose gates hold some of the primary field.
    pub primaries: ArrayVec<[usize; 8]>,
    pub lateral_sd: f32,
    /// Steps of time, over each of which X takes on another share of Z.
    pub laterals: usize,
    /// The components to which a body may couple with either sign.
    pub couplings: ArrayVec<[Component; 2]>,
    scales: usize,
    correlations: usize,
    ln_scale: Span,
}

impl Nuisances {
    pub fn new(settings: &NoiseSettings, system: &System, pose: Pose) -> Self {
        let (moments, height_m) = (system.moments.len(), lowest_m(system, pose));
        let offset_sd_m = settings.receiver_offset_sd_m.min(MAX_SHIFT_SHARE * height_m / 2.0);
        let displacement_sds = [offset_sd_m, offset_sd_m, settings.receiver_pitch_sd_deg];
        let has_primary = |&moment: &usize| settings.primary_sd > 0.0 && system.moments[moment].holds_primary();
        let may_reverse = |&component: &Component| {
            system.moments.iter().any(|moment| moment.component == component && system.may_reverse(moment))
        };
        let has_pair = system.moments.iter().any(|moment| system.z_beside(moment).is_some());
        Self {
            displacement_sds,
            displacements: displacement_sds.iter().filter(|&&sd| sd > 0.0).count(),
            primary_sd: settings.primary_sd as f32,
            primaries: (0..moments).filter(has_primary).collect(),
            lateral_sd: settings.lateral_sd as f32,
            laterals: LATERAL_STEPS * usize::from(settings.lateral_sd > 0.0 && has_pair),
            couplings: [Component::Z, Component::X].into_iter().filter(may_reverse).collect(),
            most_shift_m: MAX_SHIFT_SHARE * height_m,
            height: Height::Bell { sd_m: settings.height_sd_m.min(MAX_SHIFT_SHARE * height_m / 4.0) as f32 },
            zero_level_sd: settings.zero_level_sd as f32,
            gain_sd: settings.gain_sd as f32,
            gains: (moments - 1) * usize::from(settings.gain_sd > 0.0),
            heights: usize::from(settings.height_sd_m > 0.0),
            zero_levels: moments * usize::from(settings.zero_level_sd > 0.0),
            scales: moments * usize::from(settings.infer_scale),
            correlations: usize::from(settings.infer_correlation),
            ln_scale: Span::new(NOISE_SCALE.map(f64::ln)),
        }
    }

    /// Lets the height now and then be off by up to `most_m`, unless its usual error reaches that far already.
    pub fn doubting_height(self, most_m: f64) -> Self {
        let (Height::Bell { sd_m }, most_m) = (self.height, most_m.min(self.most_shift_m) as f32) else { return self };
        // A uniform distribution this wide has the same standard deviation.
        let usual_m = 3_f32.sqrt() * sd_m;
        if usual_m >= most_m {
            return self;
        }
        Self { heights: 1, height: Height::Occasional { usual_m, most_m }, ..self }
    }

    pub fn count(&self) -> usize {
        self.predictive_count() + self.scales + self.correlations
    }

    /// How many move the prediction, rather than the noise round it.
    pub fn predictive_count(&self) -> usize {
        self.first_coupling() + self.couplings.len()
    }

    /// How many of those, the first, move it so little that the effect is nearly the same on all earths that fit.
    pub fn slight_count(&self) -> usize {
        self.heights + self.zero_levels + self.gains + self.displacements
    }

    /// Which of those is the receiver's pitch. It adds Z to X, where the rest scale the response.
    pub fn pitch_index(&self) -> Option<usize> {
        (self.displacement_sds[2] > 0.0).then(|| self.slight_count() - 1)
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

    /// One of the `Departures`, and its derivative by its share.
    #[inline(always)]
    pub fn departure_at(&self, share: f32, index: usize) -> (f32, f32) {
        let centred = share - 0.5;
        let (0, Height::Occasional { usual_m, most_m }) = (index, self.height) else {
            return (BELL_WIDTH_SDS * centred, BELL_WIDTH_SDS);
        };
        let (usual, usual_shares) = (usual_m / most_m, 0.5 * (1.0 - WRONG_HEIGHT_CHANCE));
        let beyond = centred.abs() - usual_shares;
        let slope = if beyond > 0.0 { (1.0 - usual) / (0.5 * WRONG_HEIGHT_CHANCE) } else { usual / usual_shares };
        ((usual + slope * beyond) * centred.signum(), slope)
    }

    pub fn departures(&self, model: &Model) -> Departures {
        (0..self.predictive_count()).map(|index| self.departure_at(model.nuisances[index], index).0).collect()
    }

    /// How far the loop is above the altimeter's value.
    pub fn height_shift_of_m(&self, departures: &Departures) -> f32 {
        let (Height::Bell { sd_m: unit_m } | Height::Occasional { most_m: unit_m, .. }) = self.height;
        departures[..self.heights].first().map_or(0.0, |departure| unit_m * departure)
    }

    /// `None` unless the height is an unknown.
    pub fn height_shift_m(&self, model: &Model) -> Option<f32> {
        (self.heights > 0).then(|| self.height_shift_of_m(&self.departures(model)))
    }

    /// Each moment's zero level, in units of each gate's additive noise; none unless they are unknowns.
    pub fn zero_levels<'a>(&'a self, departures: &'a Departures) -> impl Iterator<Item = f32> + 'a {
        departures[self.heights..][..self.zero_levels].iter().map(|departure| self.zero_level_sd * departure)
    }

    /// The moments whose gain is an unknown, each with its gain less 1.
    pub fn gain_excesses<'a>(&'a self, departures: &'a Departures) -> impl Iterator<Item = (usize, f32)> + 'a {
        let departures = &departures[self.heights + self.zero_levels..][..self.gains];
        (1..).zip(departures.iter().map(|departure| self.gain_sd * departure))
    }

    /// The receiver's displacement over its standard deviations; 0 where it is known.
    pub fn displacement_departures(&self, departures: &Departures) -> [f32; 3] {
        let mut own = departures[self.heights + self.zero_levels + self.gains..].iter().copied();
        self.displacement_sds.map(|sd| if sd > 0.0 { own.next().unwrap_or(0.0) } else { 0.0 })
    }

    /// Metres forward, metres up and degrees of pitch; `None` for a part that is known.
    pub fn displacement(&self, model: &Model) -> [Option<f32>; 3] {
        let (departures, sds) = (self.displacement_departures(&self.departures(model)), self.displacement_sds);
        std::array::from_fn(|part| (sds[part] > 0.0).then(|| sds[part] as f32 * departures[part]))
    }

    /// Where the first of `couplings` lies among the departures. `primaries` and then `laterals` start at `slight_count`.
    pub fn first_coupling(&self) -> usize {
        self.slight_count() + self.primaries.len() + self.laterals
    }

    /// A body's coupling to a component, and its derivative by the departure.
    pub fn body_coupling(departure: f32) -> (f32, f32) {
        (BODY_COUPLING[0] + BODY_COUPLING[1] * departure, BODY_COUPLING[1])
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

/// The height of the loop, or of a bird that hangs below it.
fn lowest_m(system: &System, pose: Pose) -> f64 {
    pose.height_m + if system.towed { system.receiver_position_m(&pose.geometry)[2].min(0.0) } else { 0.0 }
}
