//! Decimation: from samples at any rate to stacks of a set length of track.

mod geometry;
mod odometer;
mod origin;
mod robust;
#[cfg(test)]
mod tests;

use aipwatch_engine::System;
use serde::{Deserialize, Serialize};

use crate::geo::Locator;
use crate::records::statistics::median_in_place;
use crate::records::{LogEntry, RunningMedian, Sample, Stack, Station};
use crate::settings::{GeometrySettings, Settings, StackSettings};
use odometer::{Odometer, Placed};
use origin::OriginFilter;
use robust::Reducer;

const MAX_MEMBERS: usize = 4096;
/// A longer interval between samples is a step of the clock or a gap, and does not count as hovering.
const LONGEST_TICK_S: f64 = 2.0;
/// Rows of different moments further apart than this are not of one turn: two seconds of fast flight.
const LONGEST_TURN_M: f64 = 75.0;
/// An altimeter reading further than this from the stack's median is a tree or a dropout.
const HEIGHT_OUTLIER_M: f64 = 10.0;

/// What a stacker carries from one sample to the next.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct StackerState {
    origin: OriginFilter,
    odometer: Odometer,
    line: Option<String>,
    pass: u64,
    next_sounding: u64,
    open: Vec<Placed>,
    /// Where the open stack's stretch ends.
    boundary_m: f64,
    duration_s: f64,
    /// Bit sets of moments: in the open stack, in its last turn of moments, and in the stack before.
    moments_held: u8,
    moments_in_turn: u8,
    moments_before: u8,
    /// The gates of the stack before, if it adjoins the open one.
    neighbour: Vec<f64>,
    /// Samples of one moment in a stack of full length.
    full_count: RunningMedian,
}

/// Cuts a flight into stacks. The same samples always give the same stacks.
#[derive(Serialize, Deserialize)]
pub struct Stacker {
    settings: StackSettings,
    system: System,
    geometry: GeometrySettings,
    bias: Vec<f64>,
    reducer: Reducer,
    locator: Locator,
    state: StackerState,
}

impl Stacker {
    pub fn new(settings: &Settings) -> Self {
        let reducer = Reducer {
            moments: settings.system.gate_ranges().collect(),
            noise: settings.system.noise().collect(),
            spike_sigmas: settings.stack.spike_sigmas,
        };
        let (locator, state) = (Locator::new(&settings.position), StackerState::default());
        Self {
            settings: settings.stack.clone(),
            system: settings.system.clone(),
            geometry: settings.geometry.clone(),
            bias: settings.bias.clone(),
            reducer,
            locator,
            state,
        }
    }

    /// Whether any sample is in no stack yet.
    pub fn is_open(&self) -> bool {
        !self.state.open.is_empty() || self.state.odometer.is_in_doubt() || self.state.origin.is_holding()
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    pub fn next_sounding(&self) -> u64 {
        self.state.next_sounding
    }

    /// Leaves out the numbers below `sounding`, which belong to results whose samples are lost.
    pub fn skip_to(&mut self, sounding: u64) {
        self.state.next_sounding = self.state.next_sounding.max(sounding);
    }

    /// The one way in which entries become stacks, live and in replay.
    pub fn apply(&mut self, entry: LogEntry) -> Vec<Stack> {
        match entry {
            LogEntry::Sample(sample) => self.state.origin.push(sample).flat_map(|sample| self.push(sample)).collect(),
            LogEntry::Close => self.close(),
            LogEntry::SkipTo(sounding) => {
                let stacks = self.close();
                self.skip_to(sounding);
                stacks
            }
            LogEntry::NewPass => {
                let stacks = self.close();
                self.state.pass += u64::from(self.state.line.take().is_some());
                stacks
            }
            LogEntry::Late(_) | LogEntry::Counts(_) | LogEntry::Unknown => Vec::new(),
        }
    }

    /// Ends the open stack now, as when the data stop.
    pub fn close(&mut self) -> Vec<Stack> {
        let mut stacks = self.state.origin.flush().map(|sample| self.push(sample)).unwrap_or_default();
        stacks.extend(self.end_stack());
        stacks
    }

    /// Returns the stacks that this sample completes.
    fn push(&mut self, mut sample: Sample) -> Vec<Stack> {
        sample.gates.resize(self.reducer.noise.len(), f64::NAN);
        sample.point = sample.point.filter(|point| point.easting.abs() < 1e9 && point.northing.abs() < 1e9);
        self.locator.locate(&mut sample);
        let mut stacks = Vec::new();
        if self.state.line.as_ref() != Some(&sample.line) {
            stacks = self.end_stack();
            self.state.pass += u64::from(self.state.line.is_some());
            self.state.line = Some(sample.line.clone());
            self.state.odometer.restart();
        }
        let mut placed = Vec::new();
        self.state.odometer.push(sample, self.settings.spacing_m, &mut placed);
        stacks.extend(placed.into_iter().filter_map(|placed| self.add(placed)));
        stacks
    }

    fn end_stack(&mut self) -> Vec<Stack> {
        let mut placed = Vec::new();
        self.state.odometer.flush(self.settings.spacing_m, &mut placed);
        let mut stacks: Vec<_> = placed.into_iter().filter_map(|placed| self.add(placed)).collect();
        stacks.extend(self.cut(false));
        stacks
    }

    fn add(&mut self, placed: Placed) -> Option<Stack> {
        let spacing_m = self.settings.spacing_m;
        let moments = self.moments_of(&placed.sample);
        // A sample belongs to the stretch that holds the middle of its step, so even rows never straddle a boundary.
        let middle_m = placed.distance_m + 0.5 * self.state.odometer.step_m().unwrap_or(0.0).min(spacing_m);
        let past_m = middle_m - self.state.boundary_m;
        let state = &self.state;
        let is_near = state.open.last().is_some_and(|last| placed.distance_m - last.distance_m <= LONGEST_TURN_M);
        let continues_turn =
            is_near && moments != 0 && state.moments_in_turn != 0 && moments & state.moments_in_turn == 0;
        let awaits_moment = state.moments_before & !state.moments_held != 0 && past_m < spacing_m;
        let is_full = spacing_m == 0.0 || (past_m >= 0.0 && !awaits_moment);
        let is_stale = state.duration_s >= self.settings.max_duration_s || state.open.len() >= MAX_MEMBERS;
        let is_broken = placed.gap_before_m > 0.0;
        let ends_stack = is_broken || (!continues_turn && (is_full || is_stale));
        let adjoins = ends_stack && is_full && !is_broken && !state.open.is_empty();
        let stack = if ends_stack { self.cut(adjoins) } else { None };

        let state = &mut self.state;
        if let Some(last) = state.open.last() {
            let tick_s = placed.sample.time_s.zip(last.sample.time_s).map_or(0.0, |(now_s, then_s)| now_s - then_s);
            state.duration_s += tick_s.clamp(0.0, LONGEST_TICK_S);
        } else if adjoins && past_m < spacing_m {
            // Carrying the overshoot is what makes stacks of two and three rows average to the spacing.
            state.boundary_m += spacing_m;
        } else {
            state.boundary_m = placed.distance_m + spacing_m;
        }
        state.moments_in_turn = if continues_turn && !ends_stack { state.moments_in_turn | moments } else { moments };
        state.moments_held |= moments;
        state.open.push(placed);
        stack
    }

    fn moments_of(&self, sample: &Sample) -> u8 {
        self.reducer.moments.iter().enumerate().map(|(index, range)| u8::from(sample.has_gates(range)) << index).sum()
    }

    /// `adjoins` says that the stack has its full length and that the next follows without a break.
    fn cut(&mut self, adjoins: bool) -> Option<Stack> {
        let state = &mut self.state;
        let open = std::mem::take(&mut state.open);
        let (first, last) = (open.first()?, open.last()?);
        let mut stack = Stack {
            station: station(&open, state.next_sounding, state.pass),
            length_m: (last.distance_m - first.distance_m).max(0.0) + state.odometer.step_m().unwrap_or(0.0),
            gap_before_m: first.gap_before_m,
            position_jumps: open.iter().filter(|placed| placed.jumped).count(),
            ..Stack::default()
        };
        stack.members = open.into_iter().map(|placed| placed.sample).collect();
        stack.station.geometry = geometry::of(&stack.members, &self.system, &self.geometry);
        let reduced = self.reducer.reduce(&stack.members, &state.neighbour);
        stack.spikes = reduced.spikes;
        stack.gates = reduced.gates.iter().zip(&self.bias).map(|(gate, bias)| gate - bias).collect();

        // The settings give the noise of a full stack. One cut short is noisier, and must not pass for signal.
        let count = reduced.counts.iter().copied().max().unwrap_or(0).max(1) as f64;
        let shortfall = state.full_count.usual().map_or(1.0, |full| full / count);
        let scale = if shortfall > 1.5 { shortfall.sqrt() } else { f64::NAN };
        let noise = reduced.noise.iter().zip(&self.reducer.noise);
        let noise: Vec<_> = noise.map(|(&own, &(stated, _))| if own > 0.0 { own } else { stated * scale }).collect();
        stack.noise = noise.iter().any(|noise| noise.is_finite()).then_some(noise);

        if adjoins {
            state.full_count.push(count);
        }
        state.neighbour = if adjoins { reduced.gates } else { Vec::new() };
        state.moments_before = std::mem::take(&mut state.moments_held);
        (state.moments_in_turn, state.duration_s) = (0, 0.0);
        state.next_sounding = state.next_sounding.saturating_add(1);
        Some(stack)
    }
}

/// `members` is not empty.
fn station(members: &[Placed], sounding: u64, pass: u64) -> Station {
    let samples = || members.iter().map(|placed| &placed.sample);
    // Where the positions have moved for good, only those after the jump count.
    let moved = members.iter().rposition(|placed| placed.jumped && placed.trusted).unwrap_or(0);
    let located = || members[moved..].iter().filter(|placed| placed.trusted).map(|placed| &placed.sample);
    let middle =
        |value: fn(&Sample) -> Option<f64>| median_in_place(&mut samples().filter_map(value).collect::<Vec<_>>());
    let usual_height_m = middle(|sample| sample.height_m);
    let heights_m = samples().filter_map(|sample| sample.height_m);
    let near_usual = |height_m: &f64| usual_height_m.is_some_and(|usual| (height_m - usual).abs() <= HEIGHT_OUTLIER_M);
    let (first, last) = (&members[0], &members[members.len() - 1]);
    Station {
        sounding,
        line: first.sample.line.clone(),
        fiducial: middle(|sample| Some(sample.fiducial)).unwrap_or(first.sample.fiducial),
        first_fiducial: first.sample.fiducial,
        last_fiducial: last.sample.fiducial,
        samples: members.len(),
        time_s: middle(|sample| sample.time_s),
        easting: mean(located().filter_map(|sample| Some(sample.point?.easting))),
        northing: mean(located().filter_map(|sample| Some(sample.point?.northing))),
        latitude: mean(located().filter_map(|sample| Some(sample.geographic?.latitude))),
        longitude: mean_longitude(located().filter_map(|sample| Some(sample.geographic?.longitude))),
        height_m: mean(heights_m.filter(near_usual)).or(usual_height_m),
        elevation_m: middle(|sample| sample.elevation_m),
        distance_m: first.distance_m.midpoint(last.distance_m),
        pass,
        readings: Default::default(),
        geometry: None,
    }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    Some(sum / count).filter(|mean: &f64| mean.is_finite())
}

/// Right across the antimeridian too.
fn mean_longitude(longitudes: impl Iterator<Item = f64>) -> Option<f64> {
    let wrap = |degrees: f64| degrees - 360.0 * (degrees / 360.0).round();
    let mut longitudes = longitudes.peekable();
    let first = *longitudes.peek()?;
    mean(longitudes.map(|longitude| wrap(longitude - first))).map(|offset| wrap(first + offset))
}
