//! The `[flags]` settings.

use std::collections::BTreeMap;

use aipwatch_engine::{HEIGHT_RANGE_M, Invalid};
use serde::{Deserialize, Serialize};

use super::require_all_within;
use crate::settings::require;

const MAX_PLAN_POINTS: usize = 1000;

/// The `[flags]` settings. A key that ends in `_over_m` is how far a flag must hold to raise an alert.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FlagSettings {
    pub ip_ln_bfipd: f64,
    pub misfit: f64,
    /// A body that surely decays this slowly has priority 1.
    pub body_decay_s: f64,
    pub conductor_s: f64,
    pub conductor_contrast: f64,
    pub conductor_excess_s: f64,
    pub conductor_probability: f64,
    pub background_m: f64,
    pub anomaly_over_m: f64,
    /// To which the `[target]` is to be seen; 0 asks for nothing.
    pub required_depth_m: f64,

    pub height_m: f64,
    pub height_tolerance_m: f64,
    pub height_over_m: f64,
    pub high_altitude_m: f64,
    pub speed_m_per_s: [f64; 2],
    pub speed_over_m: f64,
    pub tilt_deg: f64,
    pub tilt_over_m: f64,
    pub off_line_m: f64,
    pub off_line_over_m: f64,

    /// One a moment; empty takes the flight's own median.
    pub current_a: Vec<f64>,
    pub current_tolerance: f64,
    pub noise_ratio: f64,
    pub noise_gate_share: f64,
    pub spike_share: f64,
    /// The receiver's full scale in the unit of the gates, one a moment.
    pub saturation: Vec<f64>,
    pub stuck_samples: u32,
    pub gap_m: f64,
    pub fault_over_m: f64,

    pub join_m: f64,
    pub run_in_m: f64,
    /// Names of lines that are not survey data.
    pub ferry_lines: Vec<String>,
    /// The (easting, northing) points of each planned line, by name.
    pub plan: BTreeMap<String, Vec<[f64; 2]>>,
}

impl Default for FlagSettings {
    fn default() -> Self {
        Self {
            ip_ln_bfipd: 3.0,
            misfit: 2.0,
            body_decay_s: 1e-3,
            conductor_s: 100.0,
            conductor_contrast: 3.0,
            conductor_excess_s: 1.0,
            conductor_probability: 0.9,
            background_m: 2000.0,
            anomaly_over_m: 45.0,
            required_depth_m: 0.0,
            height_m: 40.0,
            height_tolerance_m: 20.0,
            height_over_m: 500.0,
            high_altitude_m: 300.0,
            speed_m_per_s: [10.0, 40.0],
            speed_over_m: 500.0,
            tilt_deg: 15.0,
            tilt_over_m: 250.0,
            off_line_m: 40.0,
            off_line_over_m: 500.0,
            current_a: Vec::new(),
            current_tolerance: 0.1,
            noise_ratio: 2.0,
            noise_gate_share: 0.25,
            spike_share: 0.2,
            saturation: Vec::new(),
            stuck_samples: 8,
            gap_m: 60.0,
            fault_over_m: 100.0,
            join_m: 150.0,
            run_in_m: 300.0,
            ferry_lines: Vec::new(),
            plan: BTreeMap::new(),
        }
    }
}

impl FlagSettings {
    /// The defaults for an aeroplane with a towed bird.
    pub fn for_fixed_wing() -> Self {
        Self { height_m: 120.0, high_altitude_m: 600.0, speed_m_per_s: [45.0, 85.0], ..Self::default() }
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        const FAR_M: f64 = 100_000.0;
        require_all_within(&[
            ("ip_ln_bfipd", self.ip_ln_bfipd, 0.0, 1000.0),
            ("misfit", self.misfit, 1.0, 1e6),
            ("body_decay_s", self.body_decay_s, 0.0, 1.0),
            ("conductor_s", self.conductor_s, 0.001, 1e9),
            ("conductor_contrast", self.conductor_contrast, 1.0, 1e9),
            ("conductor_excess_s", self.conductor_excess_s, 0.0, 1e9),
            ("conductor_probability", self.conductor_probability, 0.05, 1.0),
            ("background_m", self.background_m, 100.0, FAR_M),
            ("anomaly_over_m", self.anomaly_over_m, 0.0, FAR_M),
            ("required_depth_m", self.required_depth_m, 0.0, 5000.0),
            ("height_m", self.height_m, HEIGHT_RANGE_M[0], HEIGHT_RANGE_M[1]),
            ("height_tolerance_m", self.height_tolerance_m, 0.1, 1000.0),
            ("height_over_m", self.height_over_m, 0.0, FAR_M),
            ("high_altitude_m", self.high_altitude_m, 100.0, 10_000.0),
            ("speed_over_m", self.speed_over_m, 0.0, FAR_M),
            ("tilt_deg", self.tilt_deg, 0.1, 180.0),
            ("tilt_over_m", self.tilt_over_m, 0.0, FAR_M),
            ("off_line_m", self.off_line_m, 1.0, FAR_M),
            ("off_line_over_m", self.off_line_over_m, 0.0, FAR_M),
            ("current_tolerance", self.current_tolerance, 0.001, 1.0),
            ("noise_ratio", self.noise_ratio, 1.0, 1e6),
            ("noise_gate_share", self.noise_gate_share, 0.01, 1.0),
            ("spike_share", self.spike_share, 0.0, 1.0),
            ("stuck_samples", self.stuck_samples.into(), 3.0, 1e6),
            ("gap_m", self.gap_m, 1.0, FAR_M),
            ("fault_over_m", self.fault_over_m, 0.0, FAR_M),
            ("join_m", self.join_m, 0.0, FAR_M),
            ("run_in_m", self.run_in_m, 0.0, 10_000.0),
        ])?;
        let [slowest, fastest] = self.speed_m_per_s;
        require(0.0 <= slowest && slowest < fastest, "speed_m_per_s", "must be [slowest, fastest], in that order")?;
        for (key, values) in [("current_a", &self.current_a), ("saturation", &self.saturation)] {
            require(values.iter().all(|&value| value > 0.0), key, "must be positive")?;
        }
        self.plan.iter().try_for_each(|(line, points)| {
            require(
                (2..=MAX_PLAN_POINTS).contains(&points.len())
                    && points.iter().flatten().all(|value| value.abs() < 1e8)
                    && points.windows(2).all(|pair| pair[0] != pair[1]),
                &format!("plan.{line}"),
                format!("needs 2 to {MAX_PLAN_POINTS} distinct [easting, northing] points, in metres"),
            )
        })
    }

    /// Checks the lists that hold one value a moment.
    pub fn validate_for(&self, moments: usize) -> Result<(), Invalid> {
        [("current_a", &self.current_a), ("saturation", &self.saturation)].iter().try_for_each(|(key, values)| {
            require([0, moments].contains(&values.len()), key, format!("needs {moments} values, one a moment"))
        })
    }
}
