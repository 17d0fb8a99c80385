//! Tests that take the rules, the alerts and the audit together.

mod contract;
mod flights;
mod hardware;
mod track;

use super::Measurements;
use crate::records::{LinkCounts, LogEntry, Sample};
use crate::settings::Settings;
use crate::simulate::{Event, Scenario, SimulatedFlight};
use crate::store::load_operator;

/// Simulates a flight with its planned lines in `settings`, and lets `spoil` at each sample.
fn fly(scenario: &Scenario, settings: &mut Settings, spoil: impl FnMut(&mut Sample)) -> (Vec<Sample>, Vec<Event>) {
    let flight = SimulatedFlight::new(scenario, load_operator(&settings.system), settings).unwrap();
    settings.flags.plan = flight.planned_lines();
    let events = flight.events();
    let mut samples: Vec<_> = flight.map(|(sample, _)| sample).collect();
    samples.iter_mut().for_each(spoil);
    (samples, events)
}

/// Quick QA, as of a flight folder if there are `link` counts.
fn measure(samples: Vec<Sample>, link: Option<LinkCounts>, settings: &Settings) -> Measurements<'_> {
    let entries = samples.into_iter().map(LogEntry::Sample).chain(link.map(LogEntry::Counts));
    Measurements::take_from(entries.map(Ok), link.is_some(), settings, None).unwrap()
}
