//! Flies the route over the geology, a sample at a time.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use aipwatch_engine::{ConductanceSettings, Flying, Operator, Pose};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

use super::attitude::Attitude;
use super::faults::{self, PlacedFault, RAMP_M};
use super::ground::Geology;
use super::look_alikes::{LookAlikes, SPHERE_DECAY_S};
use super::receiver::SimulatedReceiver;
use super::response::Response;
use super::route::{self, CLIMB_M, Leg, LegKind};
use super::thin::Thin;
use super::{Fault, Ground, Scenario, plateau, rounded};
use crate::records::{Geographic, Point, Sample, UtmZone};
use crate::settings::{FlagSettings, Settings};

/// The start of the first line.
const ORIGIN: Point = Point { easting: 500_000.0, northing: 6_500_000.0 };
const CALIBRATION_HEIGHT_M: f64 = 2500.0;
const CURRENT_A: f64 = 200.0;

/// What lies under one sample, and what is wrong with it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Truth {
    pub ground: Ground,
    /// Of the layers, as `[conductance]` defines it.
    pub conductance_s: f64,
    /// The highest of any layer.
    pub chargeability: f64,
    /// Top and base of the body.
    pub body_depth_m: Option<[f64; 2]>,
    /// Of a confined body's slowest mode.
    pub body_decay_constant_s: Option<f64>,
    /// Of several, the one confined to the shortest stretch.
    pub fault: Option<Fault>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Feature {
    Body(Ground),
    Fault(Fault),
}

/// One crossing of a body on a line, or one fault.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Event {
    pub feature: Feature,
    /// Where it starts.
    pub line: String,
    pub first_fiducial: f64,
    pub last_fiducial: f64,
    /// From the start of that line.
    pub start_m: f64,
    pub end_m: f64,
}

/// The samples of a flight with their truth. The fiducial is the time in seconds from its start.
pub struct SimulatedFlight {
    scenario: Scenario,
    response: Response,
    attitude: Attitude,
    look_alikes: Option<LookAlikes>,
    flags: FlagSettings,
    conductance: ConductanceSettings,
    legs: Vec<Leg>,
    geology: Geology,
    thin: Thin,
    faults: Vec<PlacedFault>,
    receiver: SimulatedReceiver,
    rng: Xoshiro256PlusPlus,
    /// Shifts the aircraft's wander from one seed to the next.
    phase_m: f64,
    count: u64,
    track_m: f64,
    leg: usize,
}

impl SimulatedFlight {
    /// Flies at the height that `[flags]` names, and makes each fault exceed its limit there.
    pub fn new(scenario: &Scenario, operator: Operator, settings: &Settings) -> anyhow::Result<Self> {
        scenario.validate()?;
        let legs = route::legs(scenario);
        let geology = Geology::new(scenario);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(scenario.seed);
        let samples_per_stack = scenario.sample_rate_hz * settings.stack.spacing_m / scenario.speed_m_per_s;
        Ok(Self {
            faults: faults::place(scenario, &legs, &geology, &settings.flags)?,
            receiver: SimulatedReceiver::new(scenario, settings, samples_per_stack),
            phase_m: rng.random_range(0.0..1e5),
            scenario: scenario.clone(),
            flags: settings.flags.clone(),
            conductance: settings.conductance.clone(),
            look_alikes: (scenario.body || scenario.viscous).then(|| LookAlikes::new(operator.system())),
            response: Response::new(operator),
            attitude: Attitude::new(settings),
            legs,
            geology,
            thin: Thin::new(scenario),
            rng,
            count: 0,
            track_m: 0.0,
            leg: 0,
        })
    }

    /// The UTM zone of the eastings and northings.
    pub fn zone() -> UtmZone {
        UtmZone::containing(Geographic { latitude: -31.6, longitude: 141.0 })
    }

    /// In flight order.
    pub fn events(&self) -> Vec<Event> {
        let crossings = self.survey_legs().flat_map(|leg| {
            let bodies = self.geology.bodies.iter().copied().chain(self.thin.crossed_at(leg.pose(0.0).north_m));
            bodies.map(|(ground, edges_m)| (Feature::Body(ground), leg.track_between(edges_m)))
        });
        let faults = self.faults.iter().map(|placed| (Feature::Fault(placed.fault), placed.track_m));
        let mut events: Vec<Event> = crossings
            .chain(faults)
            .map(|(feature, [start_m, end_m])| {
                let leg = &self.legs[self.legs.partition_point(|leg| leg.end_m() <= start_m)];
                Event {
                    feature,
                    line: leg.line.clone(),
                    first_fiducial: self.time_at(start_m),
                    last_fiducial: self.time_at(end_m),
                    start_m: start_m - leg.start_m,
                    end_m: end_m - leg.start_m,
                }
            })
            .collect();
        events.sort_by(|one, other| one.first_fiducial.total_cmp(&other.first_fiducial));
        events
    }

    /// The survey lines, as `[flags.plan]` takes them.
    pub fn planned_lines(&self) -> BTreeMap<String, Vec<[f64; 2]>> {
        let ends = |leg: &Leg| {
            [leg.pose(0.0), leg.pose(leg.length_m)]
                .map(|pose| [(ORIGIN.easting + pose.east_m).round(), (ORIGIN.northing + pose.north_m).round()])
        };
        self.survey_legs().map(|leg| (leg.line.clone(), ends(leg).to_vec())).collect()
    }

    pub fn duration_s(&self) -> f64 {
        self.time_at(self.length_m())
    }

    fn length_m(&self) -> f64 {
        self.legs.last().map_or(0.0, Leg::end_m)
    }

    fn survey_legs(&self) -> impl Iterator<Item = &Leg> {
        self.legs.iter().filter(|leg| matches!(leg.role, LegKind::Survey | LegKind::Repeat))
    }

    fn excess_speed_m_per_s(&self) -> f64 {
        (1.15 * self.flags.speed_m_per_s[1]).min(90.0)
    }

    fn stretch_of(&self, fault: Fault) -> [f64; 2] {
        self.faults.iter().find(|placed| placed.fault == fault).map_or([0.0; 2], |placed| placed.track_m)
    }

    fn time_at(&self, track_m: f64) -> f64 {
        let [start_m, end_m] = self.stretch_of(Fault::Speed);
        let fast_m = track_m.clamp(start_m, end_m) - start_m;
        (track_m - fast_m) / self.scenario.speed_m_per_s + fast_m / self.excess_speed_m_per_s()
    }

    /// A smooth wander between −1 and 1, of about the given wavelength.
    fn wander(&self, wavelength_m: f64) -> f64 {
        let angle = TAU * (self.track_m + self.phase_m) / wavelength_m;
        0.7 * angle.sin() + 0.3 * (2.3 * angle).sin()
    }

    fn height_m(&self) -> f64 {
        let leg = &self.legs[self.leg];
        let excess = plateau(self.track_m, self.stretch_of(Fault::Height), RAMP_M);
        let low_m = self.flags.height_m + 3.0 * self.wander(900.0) + 1.5 * self.flags.height_tolerance_m * excess;
        let low_m = low_m.max(self.response.system().height_range_m()[0] + 1.0);
        if leg.role != LegKind::Calibration {
            return low_m;
        }
        let climbed = ((self.track_m - leg.start_m).min(leg.end_m() - self.track_m) / CLIMB_M).min(1.0);
        low_m * (CALIBRATION_HEIGHT_M / low_m).powf(climbed)
    }

    fn jitter(&mut self, sd: f64) -> f64 {
        sd * self.rng.sample::<f64, _>(StandardNormal)
    }

    fn sample(&mut self, faults: &[Fault], speed_m_per_s: f64) -> (Sample, Truth) {
        let has = |fault| faults.contains(&fault);
        let leg = &self.legs[self.leg];
        let (line, pose) = (leg.line.clone(), leg.pose(self.track_m - leg.start_m));
        let bank_deg = -(speed_m_per_s.powi(2) * leg.curvature_per_m / 9.81).atan().to_degrees();
        let stray_m = 1.5 * self.flags.off_line_m * plateau(self.track_m, self.stretch_of(Fault::OffLine), RAMP_M);
        let north_m = pose.north_m + 3.0 * self.wander(1300.0) + stray_m;
        let height_m = self.height_m();

        let (ground, earth) = self.geology.at(pose.east_m, north_m);
        // The route's turns are a helicopter's, far tighter than an aeroplane could fly.
        let bank_deg = if self.response.system().is_fixed_wing() { bank_deg.clamp(-25.0, 25.0) } else { bank_deg };
        let wander = |wavelength_m| self.wander(wavelength_m);
        let flown = self.attitude.flown(if has(Fault::Tilt) { 1.5 * self.flags.tilt_deg } else { bank_deg }, wander);
        let geometry = self.attitude.in_gates(flown);
        let primary_left = |moment| self.attitude.primary_left(moment, wander);
        let mut gates = self.response.gates(&earth, Pose { height_m, geometry }, primary_left);
        if let Some(look_alikes) = &self.look_alikes {
            self.geology.felt_at(pose.east_m).for_each(|body| look_alikes.add_to(&mut gates, body, height_m));
        }
        let ahead = leg.pose(self.track_m - leg.start_m + 1.0);
        let heading_deg = (ahead.east_m - pose.east_m).atan2(ahead.north_m - pose.north_m).to_degrees();
        let at = Flying { easting: pose.east_m, northing: north_m, heading_deg, pose: Pose { height_m, geometry } };
        self.thin.add_to(&mut gates, self.response.operator(), at);
        let named =
            self.thin.crossed_at(pose.north_m).find(|(_, [west_m, east_m])| (*west_m..*east_m).contains(&pose.east_m));
        let ground = named.map_or(ground, |(ground, _)| ground);
        let progress = self.track_m / self.length_m();
        self.receiver.measure(&mut gates, faults, progress, &mut self.rng);

        let fiducial = rounded(self.count as f64 / self.scenario.sample_rate_hz, 6);
        let point = Point {
            easting: rounded(ORIGIN.easting + pose.east_m + self.jitter(0.02), 2),
            northing: rounded(ORIGIN.northing + north_m + self.jitter(0.02), 2),
        };
        let point = (!has(Fault::Gps)).then_some(point);
        let nominal_a = self.flags.current_a.last().copied().unwrap_or(CURRENT_A);
        let sag = if has(Fault::Current) { (2.0 * self.flags.current_tolerance).min(1.0) } else { 0.0 };
        let mut sample = Sample {
            line,
            fiducial,
            time_s: Some(fiducial - if has(Fault::Timing) { 5.0 } else { 0.0 }),
            point,
            geographic: point.and_then(|point| Self::zone().unproject(point)).map(|exact| Geographic {
                latitude: rounded(exact.latitude, 8),
                longitude: rounded(exact.longitude, 8),
            }),
            height_m: (!has(Fault::Altimeter)).then_some(rounded(height_m + self.jitter(0.1), 2)),
            current_a: Some(rounded(nominal_a * (1.0 - sag + self.jitter(0.002)), 2)),
            speed_m_per_s: Some(speed_m_per_s),
            gates,
            noise: None,
            ..Sample::default()
        };
        self.attitude.record(&flown, |wavelength_m| self.wander(wavelength_m), &mut sample);
        let truth = Truth {
            ground,
            conductance_s: earth.conductance_s(self.conductance.depth_range_m, self.conductance.frequency_hz),
            chargeability: earth.chargeability.iter().copied().fold(0.0, f64::max),
            body_depth_m: ground.depth_m(&earth),
            body_decay_constant_s: (ground == Ground::Body).then_some(SPHERE_DECAY_S),
            fault: faults.iter().copied().min_by_key(|&fault| (fault == Fault::Drift, fault)),
        };
        (sample, truth)
    }
}

impl Iterator for SimulatedFlight {
    type Item = (Sample, Truth);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            while self.legs.get(self.leg)?.end_m() <= self.track_m {
                self.leg += 1;
            }
            let active =
                self.faults.iter().filter(|placed| (placed.track_m[0]..placed.track_m[1]).contains(&self.track_m));
            let faults: Vec<Fault> = active.map(|placed| placed.fault).collect();
            let speed_m_per_s =
                if faults.contains(&Fault::Speed) { self.excess_speed_m_per_s() } else { self.scenario.speed_m_per_s };
            let item = (!faults.contains(&Fault::Gap)).then(|| self.sample(&faults, speed_m_per_s));
            self.count += 1;
            self.track_m += speed_m_per_s / self.scenario.sample_rate_hz;
            if item.is_some() {
                return item;
            }
        }
    }
}
