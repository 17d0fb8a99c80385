//! The gates of many earths, and their derivatives.

use aipwatch_engine::{Earth, FastModel, Geometry, InstructionSet, Pose};
use anyhow::{Context, ensure};

use super::LoadedSettings;
use crate::formats::checked_pose;

/// Height, pitch and roll, then the receiver's offset and its attitude, which are NaN where they are the system's.
const POSE_VALUES: usize = 9;
/// Steps of the central differences. Smaller ones lose more to the kernel's single precision than they gain.
const RELATIVE_STEP: f64 = 0.05;
const LEAST_THICKNESS_STEP_M: f64 = 0.01;
/// For the chargeability and the frequency exponent, which lie between 0 and 1.
const SHARE_STEP: f64 = 0.02;

/// Earths with the same number of layers.
pub struct Earths<'a> {
    /// The caller's number for the first, by which errors name them.
    pub first: usize,
    pub layers: usize,
    pub are_chargeable: bool,
    /// For each its conductivities and thicknesses, and then any chargeabilities, time constant and exponent.
    pub rows: &'a [f64],
    /// One for each earth, or one for all.
    pub poses: &'a [f64],
}

impl Earths<'_> {
    fn row_length(&self) -> usize {
        if self.are_chargeable { 3 * self.layers + 1 } else { 2 * self.layers - 1 }
    }

    fn fill(&self, earth: &mut Earth, row: &[f64]) {
        let layers = self.layers;
        earth.conductivity_s_per_m.copy_from_slice(&row[..layers]);
        earth.thickness_m.copy_from_slice(&row[layers..2 * layers - 1]);
        if self.are_chargeable {
            earth.chargeability.copy_from_slice(&row[2 * layers - 1..3 * layers - 1]);
            (earth.time_constant_s, earth.frequency_exponent) = (row[3 * layers - 1], row[3 * layers]);
        }
    }

    /// The values between which the derivative by `row[column]` is taken.
    fn bracket(&self, column: usize, value: f64) -> [f64; 2] {
        let is_thickness = (self.layers..2 * self.layers - 1).contains(&column);
        if is_thickness {
            let step_m = (RELATIVE_STEP * value).max(LEAST_THICKNESS_STEP_M);
            [(value - step_m).max(0.0), value + step_m]
        } else if column < self.layers || column == 3 * self.layers - 1 {
            [value * (1.0 - RELATIVE_STEP), value * (1.0 + RELATIVE_STEP)]
        } else {
            [(value - SHARE_STEP).max(0.0), (value + SHARE_STEP).min(1.0)]
        }
    }

    /// Appends the derivative of the gates by each value of `row`.
    fn differentiate(&self, model: &mut FastModel, earth: &mut Earth, row: &[f64], out: &mut Vec<f32>) {
        let mut moved = row.to_vec();
        for (column, &value) in row.iter().enumerate() {
            let ([low, high], start) = (self.bracket(column, value), out.len());
            moved[column] = low;
            self.fill(earth, &moved);
            out.extend_from_slice(model.gates(earth));
            moved[column] = high;
            self.fill(earth, &moved);
            for (slope, above) in out[start..].iter_mut().zip(model.gates(earth)) {
                *slope = (above - *slope) / (high - low) as f32;
            }
            moved[column] = value;
        }
    }
}

impl LoadedSettings {
    /// For each earth its gates, and with `derivatives` then their derivative by each value of its row.
    pub fn forward(&self, earths: &Earths, derivatives: bool) -> anyhow::Result<Vec<f32>> {
        ensure!(earths.layers > 0, "conductivity_s_per_m: needs a layer");
        let (length, layers) = (earths.row_length(), earths.layers);
        let mut earth = Earth::plain(&vec![0.0; layers], &vec![0.0; layers - 1]);
        earth.chargeability.resize(if earths.are_chargeable { layers } else { 0 }, 0.0);
        let sets = earths.rows.len() / length * if derivatives { 1 + length } else { 1 };
        let mut out = Vec::with_capacity(sets * self.settings.system.gate_count());
        let earths_a_pose = if earths.poses.len() == POSE_VALUES { earths.rows.len() / length } else { 1 };
        let groups = earths.poses.chunks_exact(POSE_VALUES).zip(earths.rows.chunks(earths_a_pose.max(1) * length));
        let mut number = earths.first;
        for (pose, rows) in groups {
            let pose = self.pose(pose).with_context(|| format!("earth {number}"))?;
            let mut model = self.operator().at_height(pose, layers, InstructionSet::best());
            for row in rows.chunks_exact(length) {
                earths.fill(&mut earth, row);
                if let Err(fault) = earth.validate() {
                    return Err(fault).context(format!("earth {number}"));
                }
                out.extend_from_slice(model.gates(&earth));
                if derivatives {
                    // The step from no chargeability uses the time constant and the exponent.
                    earth.chargeability.fill(SHARE_STEP);
                    earth.validate().with_context(|| format!("earth {number}"))?;
                    earths.differentiate(&mut model, &mut earth, row, &mut out);
                }
                number += 1;
            }
        }
        Ok(out)
    }

    fn pose(&self, values: &[f64]) -> anyhow::Result<Pose> {
        let three = |at: usize| Some([values[at], values[at + 1], values[at + 2]]).filter(|three| !three[0].is_nan());
        let (pitch_deg, roll_deg) = (values[1], values[2]);
        let geometry = Geometry { pitch_deg, roll_deg, receiver_offset_m: three(3), receiver_attitude_deg: three(6) };
        checked_pose(&self.settings.system, values[0], geometry)
    }
}
