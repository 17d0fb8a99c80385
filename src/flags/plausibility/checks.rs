//! The mistakes that a window of samples can show, each with the setting that mends it.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

use super::Suspicion;
use super::figures::{GateScale, SIGNAL, SampleFigures, Scales};
use super::nulls::undeclared_null;
use super::signs::Overlap;
use crate::records::Sample;
use crate::records::statistics::median_in_place;
use crate::settings::{GateUnit, HeightUnit, Settings};

/// The receiver's own noise keeps some gate near 1, so a loudest gate under this share of its noise is in a wrong unit.
const INAUDIBLE: f64 = 0.01;
/// The share of the ceiling that is too strong. It allows the altimeter 6%, since the ceiling goes by the cube.
const ABOVE_CEILING: f64 = 1.2;
/// Beyond doubt: it would take a height that is 44% too great.
const FAR_ABOVE_CEILING: f64 = 3.0;
/// Shares of the ceiling from very resistive ground to sea water, with room for a wrong height.
const ORDINARY_STRENGTH: RangeInclusive<f64> = 1e-4..=1.5;
/// No loop is flown lower, so a height that would be less as feet is not in feet.
const LOWEST_SURVEY_M: f64 = 15.0;
/// Share of the ceiling that early gates reach over ordinary ground, but not by polarisation alone.
const STRONG: f64 = 0.05;
/// Noise alone seldom takes all the early gates below this many times the stacked noise.
const CLEARLY_NEGATIVE: f64 = -2.0;
/// Steps between samples, in units of the stacked noise. Real ones are over 1, and those of gates a thousand times too
/// small near 0.003; this lies between.
const QUIET_STEP: f64 = 0.03;
/// Noise reverses two steps in three, and a smooth synthetic line hardly any. Fewer reversals than this prove neither.
const LEAST_REVERSALS: usize = 5;
/// A pilot keeps within about a third of the planned height.
const NEAR_PLAN: Range<f64> = 0.65..1.35;
/// A step of under 5 mm between samples is one of up to 500 m, if the coordinates are degrees.
const DEGREE_STEP: f64 = 0.005;
/// Samples 5 s apart at under 0.1 m/s are samples 5 ms apart at under 100 m/s, if the times are milliseconds.
const MILLISECOND_STEP: f64 = 5.0;
const MILLISECOND_SPEED: f64 = 0.1;

/// Samples that were flown at survey height.
#[derive(Serialize, Deserialize)]
pub struct Window {
    pub scales: Scales,
    /// That of the first moment's source, with its size in the unit of its field.
    unit: (GateUnit, f64),
    /// What turns each gate back into the source's number.
    as_written: Vec<f64>,
    overlaps: Vec<Overlap>,
    has_two_components: bool,
    planned_height_m: f64,
    figures: Vec<SampleFigures>,
    /// Those of each sample in turn.
    gates: Vec<f64>,
}

impl Window {
    pub fn new(settings: &Settings) -> Self {
        let (moments, first) = (&settings.system.moments, &settings.system.moments[0]);
        let unit = settings.input.assumed_unit(first);
        let factor = |moment| settings.input.gate_factor(settings.input.assumed_unit(moment), moment).unwrap_or(1.0);
        Self {
            scales: Scales::new(settings),
            unit: (unit, unit.factor_for(first).unwrap_or(1.0)),
            as_written: moments.iter().flat_map(|moment| vec![factor(moment).recip(); moment.gates.len()]).collect(),
            overlaps: Overlap::all(&settings.system),
            has_two_components: moments.iter().any(|moment| moment.component != first.component),
            planned_height_m: settings.flags.height_m,
            figures: Vec::new(),
            gates: Vec::new(),
        }
    }

    pub fn push(&mut self, sample: &Sample, height_m: f64) {
        self.figures.push(SampleFigures::of(sample, height_m, &self.scales));
        self.gates.extend(&sample.gates);
        self.gates.resize(self.figures.len() * self.scales.gates.len(), f64::NAN);
    }

    pub fn len(&self) -> usize {
        self.figures.len()
    }

    pub fn clear(&mut self) {
        self.figures.clear();
        self.gates.clear();
    }

    /// The surest suspicion. Once the data `were_sound`, what a climb or a hover would explain is none.
    pub fn suspicion(&self, were_sound: bool) -> Option<Suspicion> {
        let is_loud = |gate: usize, value: f64| value.abs() * self.scales.gates[gate].per_noise > SIGNAL;
        let found = [
            undeclared_null(self.gates.chunks(self.as_written.len()), &self.as_written, is_loud),
            self.too_weak(),
            self.too_strong(),
            self.overlaps
                .iter()
                .find_map(|overlap| overlap.opposed(|gate| self.typical_gate(gate), &self.scales.gates)),
            self.flipped(),
            self.too_quiet(),
            self.clock(),
            self.too_high().filter(|_| !were_sound),
            self.track().filter(|_| !were_sound),
        ];
        found.into_iter().flatten().min_by_key(|suspicion| !suspicion.certain)
    }

    /// The median, which a body or a few spikes do not move.
    fn typical(&self, figure: impl Fn(&SampleFigures) -> f64) -> f64 {
        median_in_place(&mut self.figures.iter().map(figure).collect::<Vec<_>>()).unwrap_or(f64::NAN)
    }

    fn typical_gate(&self, gate: usize) -> f64 {
        let values = self.gates.iter().skip(gate).step_by(self.scales.gates.len()).filter(|value| value.is_finite());
        median_in_place(&mut values.copied().collect::<Vec<_>>()).unwrap_or(f64::NAN)
    }

    /// Names the largest unit in which the gates stay under the ceiling.
    fn better_unit(&self, strength: f64) -> String {
        let (own, own_size) = self.unit;
        let fits =
            |unit: &GateUnit| unit.size().is_some_and(|size| ORDINARY_STRENGTH.contains(&(strength * size / own_size)));
        const RAW: &str = "if they are not yet divided by the transmitter's moment and the receiver's area, \
                           set `scale` and `divide_by_current` under [input]";
        match own.field().into_iter().flat_map(GateUnit::all).filter(|unit| *unit != own).filter(fits).last() {
            // Raw gates fit some unit by chance, within a factor that would pass for other ground.
            Some(unit) => {
                format!("{RAW}; only if they are, and so look like {unit} and not {own}, set units = \"{unit}\"")
            }
            None => format!("{RAW}; otherwise check `units` and the gate columns"),
        }
    }

    fn too_weak(&self) -> Option<Suspicion> {
        let loudest = self.typical(|sample| sample.most_to_noise.max(-sample.least_to_noise));
        (loudest < INAUDIBLE).then(|| {
            let advice = self.better_unit(self.typical(|sample| sample.strength));
            Suspicion { message: format!("the gates are far below the receiver's noise; {advice}"), certain: true }
        })
    }

    fn too_strong(&self) -> Option<Suspicion> {
        let (strength, foot_m) = (self.typical(|sample| sample.signal_strength), HeightUnit::Feet.in_metres());
        (strength > ABOVE_CEILING).then(|| {
            let could_be_feet = self.typical(|sample| sample.height_m) * foot_m >= LOWEST_SURVEY_M;
            let advice = if could_be_feet && strength * foot_m.powi(3) <= 1.0 {
                "the heights look like feet (set height_units = \"ft\" under [input]), or like the helicopter's and \
                 not the loop's (set `height_offset_m`)"
                    .to_owned()
            } else {
                self.better_unit(strength)
            };
            let message = format!("the gates are stronger than any ground can give at their height; {advice}");
            Suspicion { message, certain: strength > FAR_ABOVE_CEILING }
        })
    }

    /// Polarisation turns late gates negative, and over resistive ground all of them, but then they are weak.
    fn flipped(&self) -> Option<Suspicion> {
        let is_negative = self.typical(|sample| sample.early_to_noise) < CLEARLY_NEGATIVE
            && self.typical(|sample| sample.least_to_noise) < -SIGNAL;
        is_negative.then(|| {
            let certain = self.typical(|sample| sample.early_to_ceiling) < -STRONG
                && self.typical(|sample| sample.most_to_noise) <= SIGNAL;
            let doubt = if certain { "" } else { ", unless the ground is very chargeable from the surface down" };
            let alone = if self.has_two_components { ", and `signs.NAME` that of one moment" } else { "" };
            let message = format!(
                "the decays are negative from the first gate on, so the sign looks flipped{doubt}; \
                 `sign` under [input] (1 or -1) turns it{alone}"
            );
            Suspicion { message, certain }
        })
    }

    /// Gates a thousand times too small scatter from sample to sample, but by far less than the receiver's noise.
    fn too_quiet(&self) -> Option<Suspicion> {
        let is_quiet = |&(gate, scale): &(usize, &GateScale)| {
            let values =
                self.gates.iter().skip(gate).step_by(self.scales.gates.len()).filter(|value| value.is_finite());
            let steps: Vec<_> = values.clone().zip(values.skip(1)).map(|(from, to)| to - from).collect();
            let reversals = steps.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count();
            let step = median_in_place(&mut steps.iter().map(|step| step.abs()).collect::<Vec<_>>());
            let is_noise = reversals >= LEAST_REVERSALS && 2 * reversals > steps.len();
            is_noise && step.is_some_and(|step| step * scale.per_noise < QUIET_STEP)
        };
        let strength = self.typical(|sample| sample.strength);
        let fits_a_thousandfold = 1000.0 * strength < *ORDINARY_STRENGTH.end();
        // Only the late gates are ruled by noise, so a quarter of all gates is enough.
        let are_quiet = || 4 * self.scales.gates.iter().enumerate().filter(is_quiet).count() > self.scales.gates.len();
        (fits_a_thousandfold && are_quiet()).then(|| Suspicion {
            message: format!("the gates scatter far less than the receiver's noise; {}", self.better_unit(strength)),
            certain: false,
        })
    }

    /// Over resistive ground the gates say little of the height, but the plan does.
    fn too_high(&self) -> Option<Suspicion> {
        let (foot_m, planned_m) = (HeightUnit::Feet.in_metres(), self.planned_height_m);
        let as_planned =
            self.figures.iter().filter(|sample| NEAR_PLAN.contains(&(sample.height_m * foot_m / planned_m)));
        // Three quarters, and not half, so that a quick descent through these heights is not taken for it.
        (4 * as_planned.count() > 3 * self.len()).then(|| Suspicion {
            message: format!(
                "the loop is at about three times the planned {planned_m:.0} m; \
                 if the heights are in feet, set height_units = \"ft\" under [input]"
            ),
            certain: false,
        })
    }

    /// A time written as hhmmss leaps by 40 at the end of each minute.
    fn clock(&self) -> Option<Suspicion> {
        let leaps = |pair: &[SampleFigures]| {
            let (from, to) = (pair[0].time_s?, pair[1].time_s?);
            let ends_minute = (58.0..60.0).contains(&(from % 100.0)) && (40.0..42.0).contains(&(to - from));
            Some(ends_minute && to < 240_000.0 && pair[0].point?.distance_m(pair[1].point?) < 100.0)
        };
        let message = "the times look like a clock's hhmmss, not seconds; set time_units = \"hhmmss\" under [input]";
        let has_leap = self.figures.windows(2).any(|pair| leaps(pair) == Some(true));
        has_leap.then(|| Suspicion { message: message.to_owned(), certain: false })
    }

    fn track(&self) -> Option<Suspicion> {
        let usual_step = |step: fn(&SampleFigures, &SampleFigures) -> Option<f64>| {
            let steps = self.figures.windows(2).filter_map(|pair| step(&pair[0], &pair[1]));
            median_in_place(&mut steps.filter(|&step| step > 0.0).collect::<Vec<_>>())
        };
        let step_m = usual_step(|from, to| Some(from.point?.distance_m(to.point?)))?;
        let mut points = self.figures.iter().filter_map(|sample| sample.point);
        let message = if step_m < DEGREE_STEP && points.all(|at| at.easting.abs() <= 360.0 && at.northing.abs() <= 90.0)
        {
            "the eastings and northings look like degrees; map them as `longitude` and `latitude` under [input]"
        } else if usual_step(|from, to| Some(to.time_s? - from.time_s?))
            .is_some_and(|step| step >= MILLISECOND_STEP && step_m / step < MILLISECOND_SPEED)
        {
            "the times look like milliseconds, not seconds; set time_units = \"ms\" under [input]"
        } else {
            return None;
        };
        Some(Suspicion { message: message.to_owned(), certain: false })
    }
}
