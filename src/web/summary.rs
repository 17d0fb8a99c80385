//! As much of a survey and of each result as the sections and the map draw.

use aipwatch_engine::{Geometry, Inversion, Quantiles, ReceiverEstimate};
use serde::{Serialize, Serializer};

use crate::records::{Flag, Readings, SoundingResult, Verdict};
use crate::settings::{FlagSettings, Settings};
use crate::store::FinishedSurvey;

/// What holds for every sounding.
#[derive(Debug, Clone, Serialize)]
pub struct PlotAxes {
    system: String,
    moments: Vec<MomentGates>,
    ip_threshold: f64,
    conductance_depth_range_m: [f64; 2],
    /// Empty until a sounding has been inverted.
    depth_edges_m: Vec<f32>,
    limits: FlagSettings,
    /// Only in `view`, where the other fields are those of the first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    flights: Vec<FlightAxes>,
}

#[derive(Debug, Clone, Serialize)]
struct FlightAxes {
    name: String,
    first_sounding: u64,
    first_pass: u64,
    #[serde(flatten)]
    axes: PlotAxes,
}

#[derive(Debug, Clone, Serialize)]
struct MomentGates {
    name: String,
    unit: &'static str,
    gate_delays_s: Vec<f64>,
    additive_noise: Vec<f64>,
}

impl PlotAxes {
    pub fn new(settings: &Settings) -> Self {
        let moments = settings.system.moments.iter().map(|moment| MomentGates {
            name: moment.name.clone(),
            unit: moment.field.unit(),
            gate_delays_s: moment.gate_delays_s(),
            additive_noise: moment.additive_noise.clone(),
        });
        Self {
            system: settings.system.name.clone(),
            moments: moments.collect(),
            ip_threshold: settings.flags.ip_ln_bfipd,
            conductance_depth_range_m: settings.conductance.depth_range_m,
            depth_edges_m: Vec::new(),
            limits: settings.flags.clone(),
            flights: Vec::new(),
        }
    }

    /// `survey` has a flight.
    pub fn of_finished(survey: &FinishedSurvey) -> Self {
        let flights = survey.flights.iter().map(|flight| {
            let axes = Self::new(&flight.settings);
            let axes = survey.first_inverted(flight).and_then(|result| axes.with_depths_of(&result)).unwrap_or(axes);
            FlightAxes {
                name: flight.name.clone(),
                first_sounding: flight.first_sounding,
                first_pass: flight.first_pass,
                axes,
            }
        });
        let flights: Vec<_> = flights.collect();
        let first = flights[0].axes.clone();
        Self { flights, ..first }
    }

    /// `None` unless this is the first result to show the depth cells.
    pub fn with_depths_of(&self, result: &SoundingResult) -> Option<Self> {
        let inversion = result.inversion.as_ref().filter(|_| self.depth_edges_m.is_empty())?;
        Some(Self { depth_edges_m: inversion.products.depth_edges_m.clone(), ..self.clone() })
    }
}

pub fn decimetres(metres: f64) -> f64 {
    (metres * 10.0).round() / 10.0
}

/// About 1 kB of a result.
#[derive(Debug, Clone, Serialize)]
pub struct SoundingSummary {
    pub sounding: u64,
    pass: u64,
    line: String,
    fiducial: f64,
    distance_m: f32,
    easting: Option<f64>,
    northing: Option<f64>,
    height_m: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    elevation_m: Option<f32>,
    readings: Readings,
    #[serde(skip_serializing_if = "Option::is_none")]
    geometry: Option<Box<Geometry>>,
    gates: Box<[f32]>,
    flags: Box<[Flag]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    verdict: Option<Verdict>,
    #[serde(skip_serializing_if = "Option::is_none")]
    not_inverted: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ip_depth_seen_m: Option<f32>,
    #[serde(flatten)]
    ground: Option<GroundSummary>,
}

#[derive(Debug, Clone, Serialize)]
struct GroundSummary {
    ln_bfipd: f32,
    ln_bfipd_se: f32,
    ln_bfipd_is_lower_bound: bool,
    conductance_s: Quantiles,
    misfit: f32,
    #[serde(skip_serializing_if = "Option::is_none")]
    body_decay_constant_s: Option<Quantiles>,
    #[serde(skip_serializing_if = "Option::is_none")]
    inferred_receiver: Option<Box<ReceiverEstimate>>,
    /// This and the next are the median of each depth cell.
    log10_conductivity: Hundredths,
    chargeability: Hundredths,
    conductivity_doi_m: f32,
    chargeability_doi_m: f32,
    residuals: Hundredths,
    #[serde(skip_serializing_if = "Option::is_none")]
    conductance_if_plain_s: Option<Quantiles>,
    #[serde(skip_serializing_if = "Option::is_none")]
    depth_to_conductor_m: Option<Quantiles>,
    #[serde(skip_serializing_if = "Option::is_none")]
    drawn: Option<Box<PlainSection>>,
}

/// Drawn in place of the fields of the same names, where the verdict rests on plain layers.
#[derive(Debug, Clone, Serialize)]
struct PlainSection {
    conductance_s: Quantiles,
    log10_conductivity: Hundredths,
    conductivity_doi_m: f32,
}

impl SoundingSummary {
    pub fn new(result: &SoundingResult) -> Self {
        let station = &result.station;
        Self {
            sounding: station.sounding,
            pass: station.pass,
            line: station.line.clone(),
            fiducial: station.fiducial,
            distance_m: decimetres(station.distance_m) as f32,
            easting: station.easting.map(decimetres),
            northing: station.northing.map(decimetres),
            height_m: station.height_m.map(|height_m| decimetres(height_m) as f32),
            elevation_m: station.elevation_m.map(|elevation_m| decimetres(elevation_m) as f32),
            readings: station.readings.clone(),
            geometry: station.geometry.clone(),
            gates: result.gates.iter().map(|&gate| gate as f32).collect(),
            flags: result.findings.iter().map(|finding| finding.flag).collect(),
            verdict: result.verdict(),
            not_inverted: result.not_inverted.clone(),
            ip_depth_seen_m: result.depth_seen.ip_depth_seen_m.map(|depth_m| depth_m as f32),
            ground: result.inversion.as_ref().map(|inversion| GroundSummary::new(result, inversion)),
        }
    }
}

impl GroundSummary {
    fn new(result: &SoundingResult, inversion: &Inversion) -> Self {
        let products = &inversion.products;
        let drawn = result.drawn_plain().map(|plain| PlainSection {
            conductance_s: plain.conductance_s,
            log10_conductivity: Hundredths::new(&plain.log10_conductivity.p50),
            conductivity_doi_m: plain.log10_conductivity.depth_of_investigation_m,
        });
        Self {
            ln_bfipd: inversion.ln_bfipd as f32,
            ln_bfipd_se: inversion.ln_bfipd_se as f32,
            ln_bfipd_is_lower_bound: inversion.ln_bfipd_is_lower_bound,
            conductance_s: inversion.conductance_s,
            misfit: inversion.misfit as f32,
            body_decay_constant_s: inversion.body_decay_constant_s,
            inferred_receiver: products.inferred_receiver.map(Box::new),
            log10_conductivity: Hundredths::new(&products.log10_conductivity.p50),
            chargeability: Hundredths::new(&products.chargeability.p50),
            conductivity_doi_m: products.log10_conductivity.depth_of_investigation_m,
            chargeability_doi_m: products.chargeability.depth_of_investigation_m,
            residuals: Hundredths::new(&products.predictive.residuals),
            conductance_if_plain_s: result.conductance_if_plain_s(),
            depth_to_conductor_m: result.depth_to_conductor_m(),
            drawn: drawn.map(Box::new),
        }
    }
}

/// Numbers kept to two decimals, which is finer than any colour scale, and clipped at ±300.
#[derive(Debug, Clone)]
struct Hundredths(Box<[i16]>);

impl Hundredths {
    const ABSENT: i16 = i16::MIN;

    fn new<T: Copy + Into<Option<f32>>>(values: &[T]) -> Self {
        let pack = |value: f32| (value.clamp(-300.0, 300.0) * 100.0).round() as i16;
        Self(values.iter().map(|&value| value.into().map_or(Self::ABSENT, pack)).collect())
    }
}

impl Serialize for Hundredths {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|&value| (value != Self::ABSENT).then(|| f32::from(value) / 100.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_gate_stays_missing_and_a_huge_residual_keeps_its_sign() {
        let packed = Hundredths::new(&[Some(-1.234), None, Some(-1e9), Some(1e9)]);
        assert_eq!(serde_json::to_string(&packed).unwrap(), "[-1.23,null,-300.0,300.0]");
    }
}
