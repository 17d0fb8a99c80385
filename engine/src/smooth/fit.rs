//! One sounding's best earth on fixed layers, under a penalty on its roughness.

use nalgebra::{DMatrix, DVector, Matrix2};

use super::measurement::Measurement;
use crate::earth::Earth;
use crate::forward::{FastModel, Operator, Pose};
use crate::vector::InstructionSet;

const LAYERS: usize = 18;
const FIRST_THICKNESS_M: f64 = 2.0;
const THICKENING: f64 = 1.25;
/// Ten microsiemens to a hundred siemens a metre.
const LN_CONDUCTIVITY: [f64; 2] = [-11.5, 4.6];
/// Of ln σ round the reference: loose, so that it only settles what the data cannot see.
const LN_CONDUCTIVITY_SD: f64 = 6.0;
/// Of the logarithm of a factor on all thicknesses, by which an interface can meet a sharp conductor.
const STRETCH_SD: f64 = 0.15;
/// Likewise, of a factor on one thickness that is free.
const FREE_THICKNESS_SD: f64 = 1.0;
/// What is left of a layer that has been pushed below the floor.
const THINNEST_M: f64 = 0.01;
/// This many layers share a chargeability.
const ZONE_LAYERS: usize = 3;
/// Mean and standard deviation of the priors on the logit of m, on ln τ and on the logit of c.
const CHARGEABILITY_PRIOR: [f64; 2] = [-2.0, 2.5];
const TIME_CONSTANT_PRIOR: [f64; 2] = [-7.5, 3.0];
const EXPONENT_PRIOR: [f64; 2] = [0.5, 1.5];
/// Misfits beyond this many standard deviations count in proportion and not in square, so one bad gate cannot lead.
const OUTLIER: f64 = 3.0;
/// Likewise for steps in ln σ, so that an interface may be sharp.
const SHARP: f64 = 1.0;
/// Large enough to stand clear of the fast model's rounding.
const DIFFERENCE_STEP: f64 = 0.02;
const LONGEST_STEP: f64 = 2.0;
/// A step that lowers the cost by less ends the fit.
const CONVERGED: f64 = 0.02;

/// Layers that thicken downwards to about 350 m, all of one conductivity.
pub(super) fn half_space(conductivity_s_per_m: f64) -> Earth {
    let thickness_m: Vec<f64> =
        (0..LAYERS as i32 - 1).map(|layer| FIRST_THICKNESS_M * THICKENING.powi(layer)).collect();
    Earth::plain(&[conductivity_s_per_m; LAYERS], &thickness_m)
}

/// The unknowns are ln σ of each layer, the stretch and any free thicknesses; for chargeable ground, then m of each zone,
/// τ and c; and last the errors.
#[derive(Clone)]
pub(super) struct SmoothFit {
    pub measurement: Measurement,
    /// What the earth is to give, on the measurement's scale.
    pub wanted: DVector<f64>,
    /// A column for each error of the measurement that is allowed: what one standard deviation of it does.
    errors: DMatrix<f64>,
    layers: Earth,
    free_thicknesses: usize,
    /// No interface lies deeper.
    floor_m: f64,
    most_ln_conductivity: f64,
    zones: usize,
    unknowns: DVector<f64>,
    prior_mean: DVector<f64>,
    prior_sd: DVector<f64>,
    step_sd: f64,
}

/// The fit near its unknowns, with robust weights.
pub(super) struct Linearised {
    /// Wanted less predicted, in standard deviations.
    pub residuals: DVector<f64>,
    /// The roots of the robust weights.
    pub weights: DVector<f64>,
    /// Of the weighted prediction by each unknown.
    pub jacobian: DMatrix<f64>,
    /// Half the second derivatives of the cost, and minus half its gradient.
    pub curvature: DMatrix<f64>,
    pub descent: DVector<f64>,
}

impl SmoothFit {
    /// Starts at `reference`, and penalises steps of `step_sd` in ln σ that it does not have.
    pub fn plain(measurement: Measurement, reference: &Earth, step_sd: f64) -> Self {
        let count = reference.conductivity_s_per_m.len();
        let prior_mean = DVector::from_iterator(count, reference.conductivity_s_per_m.iter().map(|sigma| sigma.ln()));
        let prior_mean = prior_mean.push(0.0);
        Self {
            wanted: measurement.observed(),
            errors: DMatrix::zeros(measurement.readings.len(), 0),
            measurement,
            layers: Earth::plain(&reference.conductivity_s_per_m, &reference.thickness_m),
            free_thicknesses: 0,
            floor_m: f64::INFINITY,
            most_ln_conductivity: LN_CONDUCTIVITY[1],
            zones: 0,
            unknowns: prior_mean.clone(),
            prior_mean,
            prior_sd: DVector::from_element(count, LN_CONDUCTIVITY_SD).push(STRETCH_SD),
            step_sd,
        }
    }

    /// The smooth plain earth that fits `measurement`, from the best half-space on.
    pub fn of(measurement: Measurement, model: &mut FastModel, step_sd: f64) -> Self {
        let observed = measurement.observed();
        let mut misfit =
            |sigma: f64| (&observed - measurement.scaled(model.gates(&Earth::plain(&[sigma], &[])))).norm();
        let trials = (0..9).map(|step| 1e-3 * 3.0_f64.powi(step)).map(|sigma| (misfit(sigma), sigma));
        let (_, sigma) = trials.min_by(|one, other| one.0.total_cmp(&other.0)).unwrap_or((0.0, 0.01));
        let mut fit = Self::plain(measurement, &half_space(sigma), step_sd);
        // Rough earths have many false minima, so the penalty starts high.
        for (stiffness, steps) in [(10.0, 4), (3.0, 4), (1.0, 15)] {
            fit.step_sd = step_sd / stiffness;
            fit.improve(model, steps);
        }
        fit
    }

    /// The fast model for this fit, with room for a target and a basement.
    pub fn model(operator: &Operator, pose: impl Into<Pose>) -> FastModel {
        operator.at_height(pose, LAYERS + 4, InstructionSet::best())
    }

    /// Lets the last `count` thicknesses of a plain fit change each on its own.
    pub fn freeing_thicknesses(mut self, count: usize) -> Self {
        self.free_thicknesses = count;
        (0..count).for_each(|_| self.insert_unknown(self.layer_count() + 1, 0.0, FREE_THICKNESS_SD));
        self
    }

    /// Keeps all interfaces above `floor_m`, and conductivities under `most_s_per_m` or the highest of the start.
    pub fn within(self, floor_m: f64, most_s_per_m: f64) -> Self {
        let most_s_per_m = self.layers.conductivity_s_per_m.iter().copied().fold(most_s_per_m, f64::max);
        Self { floor_m, most_ln_conductivity: most_s_per_m.ln(), ..self }
    }

    /// Lets a plain fit be chargeable, starting from `time_constant_s`.
    pub fn chargeable(mut self, time_constant_s: f64) -> Self {
        let first = self.layer_count() + 1 + self.free_thicknesses;
        self.zones = self.layer_count().div_ceil(ZONE_LAYERS);
        let zones = std::iter::repeat_n(CHARGEABILITY_PRIOR, self.zones);
        for (index, [mean, sd]) in (first..).zip(zones.chain([TIME_CONSTANT_PRIOR, EXPONENT_PRIOR])) {
            self.insert_unknown(index, mean, sd);
        }
        self.unknowns[first + self.zones] = time_constant_s.ln();
        self
    }

    /// Allows an error of the measurement, of which one standard deviation changes the scaled gates by `effect`.
    pub fn allow_error(&mut self, effect: &DVector<f64>) {
        let column = self.errors.ncols();
        self.errors.resize_horizontally_mut(column + 1, 0.0);
        self.errors.set_column(column, effect);
        self.insert_unknown(self.unknowns.len(), 0.0, 1.0);
    }

    fn insert_unknown(&mut self, index: usize, mean: f64, sd: f64) {
        self.unknowns = self.unknowns.clone().insert_row(index, mean);
        self.prior_mean = self.prior_mean.clone().insert_row(index, mean);
        self.prior_sd = self.prior_sd.clone().insert_row(index, sd);
    }

    /// Fits without this reading from now on.
    pub fn leave_out(&mut self, row: usize) {
        self.measurement.readings.remove(row);
        self.wanted = self.wanted.clone().remove_row(row);
        self.errors = self.errors.clone().remove_row(row);
    }

    fn layer_count(&self) -> usize {
        self.layers.conductivity_s_per_m.len()
    }

    pub fn earth(&self) -> Earth {
        self.earth_at(&self.unknowns)
    }

    fn earth_at(&self, unknowns: &DVector<f64>) -> Earth {
        let (ln_sigma, rest) = unknowns.as_slice().split_at(self.layer_count());
        let mut earth = self.layers.clone();
        earth.conductivity_s_per_m.iter_mut().zip(ln_sigma).for_each(|(sigma, ln_sigma)| *sigma = ln_sigma.exp());
        let factor = |unknown: f64| unknown.clamp(-1.0, 1.0).exp();
        let (stretch, (free, rest)) = (factor(rest[0]), rest[1..].split_at(self.free_thicknesses));
        earth.thickness_m.iter_mut().for_each(|thickness_m| *thickness_m *= stretch);
        earth.thickness_m.iter_mut().rev().zip(free).for_each(|(thickness_m, &free)| *thickness_m *= factor(free));
        let mut left_m = self.floor_m;
        for thickness_m in &mut earth.thickness_m {
            *thickness_m = thickness_m.min(left_m.max(THINNEST_M));
            left_m -= *thickness_m;
        }
        if self.zones > 0 {
            let share = |logit: f64| 1.0 / (1.0 + (-logit).exp());
            earth.chargeability = (0..ln_sigma.len()).map(|layer| 0.95 * share(rest[layer / ZONE_LAYERS])).collect();
            earth.time_constant_s = rest[self.zones].exp().clamp(3e-6, 1.0);
            earth.frequency_exponent = share(rest[self.zones + 1]);
        }
        earth
    }

    fn residuals_at(&self, unknowns: &DVector<f64>, model: &mut FastModel) -> DVector<f64> {
        let errors = unknowns.rows(unknowns.len() - self.errors.ncols(), self.errors.ncols());
        &self.wanted - self.measurement.scaled(model.gates(&self.earth_at(unknowns))) - &self.errors * errors
    }

    /// Of these readings, under the earth and errors of a fit to some of them.
    pub fn residuals_under(&self, other: &Self, model: &mut FastModel) -> DVector<f64> {
        self.residuals_at(&other.unknowns, model)
    }

    fn cost_at(&self, unknowns: &DVector<f64>, residuals: &DVector<f64>) -> f64 {
        let departure = unknowns - &self.prior_mean;
        let roughness: f64 = self.steps(&departure).map(|step| robust_square(step, SHARP)).sum();
        robust_squares(residuals) + roughness + departure.component_div(&self.prior_sd).norm_squared()
    }

    /// From each layer to the next, in standard deviations.
    fn steps<'a>(&'a self, departure: &'a DVector<f64>) -> impl Iterator<Item = f64> + 'a {
        departure.as_slice()[..self.layer_count()].windows(2).map(|pair| (pair[1] - pair[0]) / self.step_sd)
    }

    /// Of the quadratic that touches the penalty at `departure`.
    fn prior_precision(&self, departure: &DVector<f64>) -> DMatrix<f64> {
        let mut precision = DMatrix::from_diagonal(&self.prior_sd.map(|sd| sd.powi(-2)));
        for (layer, step) in self.steps(departure).enumerate() {
            let mut pair = precision.fixed_view_mut::<2, 2>(layer, layer);
            pair += Matrix2::new(1.0, -1.0, -1.0, 1.0) * (robust_weight(step, SHARP) / self.step_sd.powi(2));
        }
        precision
    }

    /// χ² a gate, without the penalty.
    pub fn misfit(&self, model: &mut FastModel) -> f64 {
        robust_squares(&self.residuals_at(&self.unknowns, model)) / self.wanted.len().max(1) as f64
    }

    pub fn linearise(&self, model: &mut FastModel) -> Linearised {
        let residuals = self.residuals_at(&self.unknowns, model);
        let weights = residuals.map(|residual| robust_weight(residual, OUTLIER).sqrt());
        let here = model.gates(&self.earth()).to_vec();
        let noise = self.measurement.map(|reading| reading.noise(here[reading.gate].into()));
        let mut jacobian = DMatrix::zeros(residuals.len(), self.unknowns.len());
        let of_earth = self.unknowns.len() - self.errors.ncols();
        let mut moved = self.unknowns.clone();
        for (index, mut column) in jacobian.column_iter_mut().enumerate().take(of_earth) {
            moved[index] += DIFFERENCE_STEP;
            let there = model.gates(&self.earth_at(&moved));
            moved[index] = self.unknowns[index];
            for ((slope, reading), noise) in column.iter_mut().zip(&self.measurement.readings).zip(&noise) {
                *slope = f64::from(there[reading.gate] - here[reading.gate]) / (DIFFERENCE_STEP * noise);
            }
        }
        jacobian.columns_mut(of_earth, self.errors.ncols()).copy_from(&self.errors);
        jacobian.column_iter_mut().for_each(|mut column| column.component_mul_assign(&weights));
        let departure = &self.unknowns - &self.prior_mean;
        let precision = self.prior_precision(&departure);
        Linearised {
            descent: jacobian.tr_mul(&residuals.component_mul(&weights)) - &precision * departure,
            curvature: jacobian.tr_mul(&jacobian) + precision,
            residuals,
            weights,
            jacobian,
        }
    }

    /// Takes up to `steps` Levenberg-Marquardt steps. Returns the cost: robust χ² and the penalty.
    pub fn improve(&mut self, model: &mut FastModel, steps: usize) -> f64 {
        let mut cost = self.cost_at(&self.unknowns, &self.residuals_at(&self.unknowns, model));
        let mut damping = 0.1;
        for _ in 0..steps {
            let near = self.linearise(model);
            let Some((unknowns, lower)) = self.step_down(&near, cost, &mut damping, model) else { break };
            let gained = cost - lower;
            (self.unknowns, cost) = (unknowns, lower);
            if gained < CONVERGED {
                break;
            }
        }
        cost
    }

    fn step_down(
        &self,
        near: &Linearised,
        cost: f64,
        damping: &mut f64,
        model: &mut FastModel,
    ) -> Option<(DVector<f64>, f64)> {
        let count = self.unknowns.len();
        for _ in 0..7 {
            let step = (&near.curvature + DMatrix::identity(count, count) * *damping).cholesky()?.solve(&near.descent);
            let mut trial = &self.unknowns + &step * (LONGEST_STEP / step.amax()).min(1.0);
            let ln_sigma = trial.iter_mut().take(self.layer_count());
            ln_sigma.for_each(|value| *value = value.clamp(LN_CONDUCTIVITY[0], self.most_ln_conductivity));
            let trial_cost = self.cost_at(&trial, &self.residuals_at(&trial, model));
            if trial_cost < cost {
                *damping /= 4.0;
                return Some((trial, trial_cost));
            }
            *damping = (*damping * 6.0).max(0.1);
        }
        None
    }
}

/// The pseudo-Huber loss: the square of a value well under `knee`, and in proportion to one far beyond it.
fn robust_square(value: f64, knee: f64) -> f64 {
    2.0 * knee * knee * (robust_weight(value, knee).recip() - 1.0)
}

/// The slope of `robust_square` over that of the square.
fn robust_weight(value: f64, knee: f64) -> f64 {
    (1.0 + (value / knee).powi(2)).sqrt().recip()
}

fn robust_squares(residuals: &DVector<f64>) -> f64 {
    residuals.iter().map(|&residual| robust_square(residual, OUTLIER)).sum()
}
