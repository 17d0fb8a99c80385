//! One layered earth, as users and the forward models see it.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{Invalid, require};

const MAX_LAYERS: usize = 200;

/// Horizontal layers from the surface down; the last has no base.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Earth {
    /// Conductivity at infinite frequency.
    pub conductivity_s_per_m: Vec<f64>,
    #[serde(default)]
    pub thickness_m: Vec<f64>,
    /// One value a layer, or empty for plain ground.
    #[serde(default)]
    pub chargeability: Vec<f64>,
    #[serde(default)]
    pub time_constant_s: f64,
    #[serde(default)]
    pub frequency_exponent: f64,
}

impl Earth {
    /// Ground without induced polarisation.
    pub fn plain(conductivity_s_per_m: &[f64], thickness_m: &[f64]) -> Self {
        Self {
            conductivity_s_per_m: conductivity_s_per_m.to_vec(),
            thickness_m: thickness_m.to_vec(),
            chargeability: Vec::new(),
            time_constant_s: 0.0,
            frequency_exponent: 0.0,
        }
    }

    /// The same ground with a chargeability for each layer.
    pub fn chargeable(self, chargeability: &[f64], time_constant_s: f64, frequency_exponent: f64) -> Self {
        Self { chargeability: chargeability.to_vec(), time_constant_s, frequency_exponent, ..self }
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        let layers = self.conductivity_s_per_m.len();
        let within = |values: &[f64], low: f64, high: f64| values.iter().all(|v| (low..=high).contains(v));
        require((1..=MAX_LAYERS).contains(&layers), "conductivity_s_per_m", format!("needs 1 to {MAX_LAYERS} layers"))?;
        require(
            within(&self.conductivity_s_per_m, 1e-8, 1e4),
            "conductivity_s_per_m",
            "must lie between 1e-8 and 1e4",
        )?;
        require(
            self.thickness_m.len() + 1 == layers,
            "thickness_m",
            format!("needs {} values, one fewer than the layers", layers - 1),
        )?;
        require(within(&self.thickness_m, 0.0, 1e5), "thickness_m", "must lie between 0 and 100000")?;
        require(
            [0, layers].contains(&self.chargeability.len()),
            "chargeability",
            format!("needs {layers} values, one a layer"),
        )?;
        require(within(&self.chargeability, 0.0, 1.0), "chargeability", "must lie between 0 and 1")?;
        if self.is_chargeable() {
            require(within(&[self.time_constant_s], 1e-12, 1e4), "time_constant_s", "must lie between 1e-12 and 1e4")?;
            require(within(&[self.frequency_exponent], 0.0, 1.0), "frequency_exponent", "must lie between 0 and 1")?;
        }
        Ok(())
    }

    pub fn is_chargeable(&self) -> bool {
        self.chargeability.iter().any(|&m| m > 0.0)
    }

    pub(crate) fn chargeability_of(&self, layer: usize) -> f64 {
        self.chargeability.get(layer).copied().unwrap_or(0.0)
    }

    /// The Cole-Cole term 1 / (1 + (iωτ)^c); a layer conducts σ∞ (1 − m × this).
    pub(crate) fn relaxation(&self, angular_frequency: f64) -> Complex64 {
        if !self.is_chargeable() {
            return Complex64::ZERO;
        }
        let size = libm::pow(angular_frequency * self.time_constant_s, self.frequency_exponent);
        (1.0 + Complex64::from_polar(size, self.frequency_exponent * std::f64::consts::FRAC_PI_2)).inv()
    }

    /// Re σ of each layer at `frequency_hz`.
    pub(crate) fn in_phase_conductivity(&self, frequency_hz: f64) -> impl Iterator<Item = f64> {
        let relaxed = self.relaxation(std::f64::consts::TAU * frequency_hz).re;
        let layers = self.conductivity_s_per_m.iter().enumerate();
        layers.map(move |(layer, sigma)| sigma * (1.0 - self.chargeability_of(layer) * relaxed).max(1e-12))
    }

    pub(crate) fn layer_at(&self, depth_m: f64) -> usize {
        let mut base_m = 0.0;
        let above = |thickness_m: &&f64| {
            base_m += **thickness_m;
            base_m <= depth_m
        };
        self.thickness_m.iter().take_while(above).count()
    }

    /// The integral of Re σ at `frequency_hz` between two depths.
    pub fn conductance_s(&self, [top_m, base_m]: [f64; 2], frequency_hz: f64) -> f64 {
        let (mut above_m, mut sum) = (0.0_f64, 0.0);
        for (layer, sigma) in self.in_phase_conductivity(frequency_hz).enumerate() {
            let below_m = self.thickness_m.get(layer).map_or(f64::INFINITY, |thickness_m| above_m + thickness_m);
            sum += sigma * (below_m.min(base_m) - above_m.max(top_m)).max(0.0);
            above_m = below_m;
        }
        sum
    }
}
