//! What an inversion assumes, beyond the system.

use serde::{Deserialize, Serialize};

use super::likelihood::Nuisances;
use crate::earth::{Invalid, MAX_NUISANCES, Prior, require};
use crate::forward::{Moment, System};
use crate::posterior::ConductanceSettings;

/// Everything that shapes a result except the data, the seed and the effort.
#[derive(Debug, Clone, PartialEq)]
pub struct InversionSettings {
    pub prior: Prior,
    pub conductance: ConductanceSettings,
    pub noise: NoiseSettings,
    /// The ln BFIPD at which ground is called chargeable. Effort goes to soundings near it.
    pub ip_threshold: f64,
    /// The guard names a fault where allowing for it leaves less than this of ln BFIPD.
    pub guarded_ln_bfipd: f64,
    /// The same for a body.
    pub guarded_body_ln_factor: f64,
}

impl Default for InversionSettings {
    fn default() -> Self {
        Self {
            prior: Prior::default(),
            conductance: ConductanceSettings::default(),
            noise: NoiseSettings::default(),
            ip_threshold: 3.0,
            guarded_ln_bfipd: 1.0,
            guarded_body_ln_factor: 4.0,
        }
    }
}

/// The `[noise]` settings: ways in which real data depart from the model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NoiseSettings {
    /// Standard deviation of the loop's height round the altimeter's value; 0 takes the altimeter at its word.
    pub height_sd_m: f64,
    /// Standard deviation of each moment's unknown zero level, in units of each gate's additive noise.
    pub zero_level_sd: f64,
    /// Standard deviation of each moment's unknown gain against the first's, as a share.
    pub gain_sd: f64,
    /// Standard deviations of the receiver's place, forward and up, and of its pitch, round those of the sounding.
    pub receiver_offset_sd_m: f64,
    pub receiver_pitch_sd_deg: f64,
    /// Standard deviation of the primary field that is left in a square wave's B gates, as a share of that field.
    pub primary_sd: f64,
    /// Standard deviation of the share of Z that lateral change of the ground has added to X by late time.
    pub lateral_sd: f64,
    /// Infers a factor on each moment's noise.
    pub infer_scale: bool,
    /// Infers a correlation between the errors of neighbouring gates.
    pub infer_correlation: bool,
    /// The faults that evidence for IP must survive: a height error of up to this much, a zero level, a gain between
    /// moments, and this many wrong gates at the start of each moment, which above 0 also allows spikes. All at 0, with
    /// those below, turn the guard off.
    pub guard_height_m: f64,
    pub guard_zero_level_sd: f64,
    pub guard_gain_sd: f64,
    pub guard_first_gates: usize,
    /// Those of a towed bird. An X coil on the loop's frame has only the pitch.
    pub guard_receiver_offset_sd_m: f64,
    pub guard_receiver_pitch_sd_deg: f64,
    pub guard_primary_sd: f64,
    /// The evidence must hold without the X component, which lateral change upsets.
    pub guard_without_x: bool,
}

impl Default for NoiseSettings {
    fn default() -> Self {
        Self {
            height_sd_m: 0.0,
            zero_level_sd: 0.0,
            gain_sd: 0.0,
            receiver_offset_sd_m: 0.0,
            receiver_pitch_sd_deg: 0.0,
            primary_sd: 0.005,
            lateral_sd: 0.15,
            infer_scale: false,
            infer_correlation: false,
            guard_height_m: 4.0,
            guard_zero_level_sd: 2.0,
            guard_gain_sd: 0.03,
            guard_first_gates: 1,
            guard_receiver_offset_sd_m: 3.0,
            guard_receiver_pitch_sd_deg: 3.0,
            guard_primary_sd: 0.005,
            guard_without_x: true,
        }
    }
}

impl NoiseSettings {
    /// With each unknown as free as the guard lets it be, where `system` can have that fault.
    pub(super) fn guarded(&self, system: &System) -> Self {
        let freed = |can_fail: bool, given: f64, guard: f64| if can_fail { given.max(guard) } else { given };
        let any = |holds: &dyn Fn(&Moment) -> bool| system.moments.iter().any(holds);
        Self {
            zero_level_sd: freed(true, self.zero_level_sd, self.guard_zero_level_sd),
            gain_sd: freed(system.moments.len() > 1, self.gain_sd, self.guard_gain_sd),
            receiver_offset_sd_m: freed(system.towed, self.receiver_offset_sd_m, self.guard_receiver_offset_sd_m),
            receiver_pitch_sd_deg: freed(
                any(&|moment| system.may_reverse(moment)),
                self.receiver_pitch_sd_deg,
                self.guard_receiver_pitch_sd_deg,
            ),
            primary_sd: freed(any(&Moment::holds_primary), self.primary_sd, self.guard_primary_sd),
            ..self.clone()
        }
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        for (key, value, most) in [
            ("height_sd_m", self.height_sd_m, 10.0),
            ("guard_height_m", self.guard_height_m, 10.0),
            ("zero_level_sd", self.zero_level_sd, 100.0),
            ("guard_zero_level_sd", self.guard_zero_level_sd, 100.0),
            ("gain_sd", self.gain_sd, 0.2),
            ("guard_gain_sd", self.guard_gain_sd, 0.2),
            ("receiver_offset_sd_m", self.receiver_offset_sd_m, 5.0),
            ("guard_receiver_offset_sd_m", self.guard_receiver_offset_sd_m, 5.0),
            ("receiver_pitch_sd_deg", self.receiver_pitch_sd_deg, 5.0),
            ("guard_receiver_pitch_sd_deg", self.guard_receiver_pitch_sd_deg, 5.0),
            ("lateral_sd", self.lateral_sd, 1.0),
            ("primary_sd", self.primary_sd, 0.1),
            ("guard_primary_sd", self.guard_primary_sd, 0.1),
        ] {
            require((0.0..=most).contains(&value), key, format!("must lie between 0 and {most}"))?;
        }
        require(self.guard_first_gates <= 20, "guard_first_gates", "must be at most 20")
    }

    /// Checks that a model has room for all the unknowns of measuring with `system`, the guard's included.
    pub fn validate_for(&self, system: &System) -> Result<(), Invalid> {
        let pose = system.height_range_m()[1].into();
        let count = Nuisances::new(&self.guarded(system), system, pose).doubting_height(self.guard_height_m).count();
        let (key, off) = match self {
            Self { infer_scale: true, .. } => ("infer_scale", "false"),
            Self { zero_level_sd: 0.0, guard_zero_level_sd: 0.0, .. } => ("guard_gain_sd", "0, and gain_sd too"),
            _ => ("guard_zero_level_sd", "0, and zero_level_sd too"),
        };
        let moments = system.moments.len();
        let cause = format!(
            "with {moments} moments these settings make {count} unknowns of the measurement, and the limit is \
             {MAX_NUISANCES}; use fewer moments, or set this to {off}"
        );
        require(count <= MAX_NUISANCES, key, cause)
    }
}
