//! Finds the columns that hold a moment's gates.

use std::ops::Range;

use super::contents::Contents;
use super::guess::{self, Series};
use super::systems::{Source, SystemMoment};
use crate::formats::survey_file::{Numbered, fold};
use crate::formats::system_file::Channel;
use crate::records::statistics::median;

/// Two gate times are the same within this share, or this time.
const SAME_SHARE: f64 = 0.03;
const SAME_S: f64 = 2e-7;
/// A header gives four digits, so a shift is judged on the first gates, and a smaller one than this is rounding.
const SHIFT_GATES: usize = 5;
const LEAST_SHIFT_S: f64 = 1e-7;

/// How the columns of a series line up with the gates of a moment.
pub struct Pairing {
    /// The moment's own, unless the data's header has other gates.
    pub channel: Channel,
    pub has_header_gates: bool,
    /// Added to the channel's gate times to give those of the header.
    pub shift_s: f64,
    /// The gates that are used, and their places in the series.
    pub gates: Range<usize>,
    pub members: Range<usize>,
    /// How many gates at the ends are left out for being zero in every row.
    pub zero_gates: usize,
}

impl Pairing {
    /// A series that `is_shared` between moments is as long as the longest of them.
    pub fn of(moment: &SystemMoment, contents: &Contents, series: &Series, is_shared: bool) -> Option<Self> {
        let mut pairing = Self::of_all_columns(moment, contents, series, is_shared)?;
        let is_zero = |member: &usize| contents.is_always_zero(series.columns[*member]);
        let early = pairing.members.clone().take_while(is_zero).count();
        let late = pairing.members.clone().rev().take_while(is_zero).count();
        for range in [&mut pairing.gates, &mut pairing.members] {
            *range = range.start + early..range.end - late;
        }
        pairing.zero_gates = early + late;
        (!pairing.gates.is_empty()).then_some(pairing)
    }

    fn of_all_columns(moment: &SystemMoment, contents: &Contents, series: &Series, is_shared: bool) -> Option<Self> {
        let channel = &moment.channel;
        let by_count = first_gate_by_count(channel, contents, series, is_shared);
        let Some(times_s) = contents.gate_times_s(&series.columns) else {
            return Self::new(channel.clone(), by_count?, series.columns.len(), 0.0);
        };
        let offsets = by_count.into_iter().chain(0..=channel.gates.len().saturating_sub(times_s.len()));
        let agreeing = offsets.filter_map(|first| Some((first, shift_to(channel, first, &times_s)?)));
        if let Some((first, shift_s)) = agreeing.min_by(|one, other| one.1.abs().total_cmp(&other.1.abs())) {
            return Self::new(channel.clone(), first, times_s.len(), shift_s);
        }
        // Other gates tell that a shipped system is not the one that was flown.
        if matches!(moment.source, Source::Shipped(..)) {
            return None;
        }
        let unusable_gates =
            by_count.map_or(0, |first| channel.unusable_gates.saturating_sub(first)).min(times_s.len());
        let gates = guess::gates_from_centres(&times_s);
        let own = Channel { gates, centres_s: Vec::new(), unusable_gates, unusable_late_gates: 0, ..channel.clone() };
        Self::new(own, 0, times_s.len(), 0.0).map(|pairing| Self { has_header_gates: true, ..pairing })
    }

    /// The series has `count` columns, from the gate `first` on.
    fn new(channel: Channel, first: usize, count: usize, shift_s: f64) -> Option<Self> {
        let ranges = [first..first + count, channel.usable_gates(), channel.off_time_gates(shift_s)];
        let gates = ranges.into_iter().reduce(|one, other| one.start.max(other.start)..one.end.min(other.end))?;
        (!gates.is_empty()).then(|| Self {
            channel,
            has_header_gates: false,
            zero_gates: 0,
            shift_s,
            members: gates.start - first..gates.end - first,
            gates,
        })
    }
}

/// The gate that the first column holds, where counts or numbers leave no doubt.
fn first_gate_by_count(channel: &Channel, contents: &Contents, series: &Series, is_shared: bool) -> Option<usize> {
    let (count, all, usable) = (series.columns.len(), channel.gates.len(), channel.usable_gates());
    let number =
        |member: usize| Some(Numbered::of(contents.layout.columns[series.columns[member]].bare_name())?.number);
    let numbers = number(0).zip(number(count - 1)).filter(|&(first, last)| first > 0 && last + 1 == first + count);
    // Numbers may count from 0, unless they reach the last gate or are Workbench's.
    let counts_from_one =
        |&(_, last): &(usize, usize)| last == all || (last < all && fold(&series.name).ends_with("gt"));
    match numbers.filter(counts_from_one) {
        Some((first, _)) => Some(first - 1),
        None if count == all || (is_shared && count > all) => Some(0),
        None => [usable.len(), all - usable.start].contains(&count).then_some(usable.start),
    }
}

/// What added to the gates from `first` on gives `times_s`, if anything does.
fn shift_to(channel: &Channel, first: usize, times_s: &[f64]) -> Option<f64> {
    let centre_s = |gate: usize| {
        channel.centres_s.get(gate).copied().unwrap_or(channel.gates[gate][0].midpoint(channel.gates[gate][1]))
    };
    let used =
        channel.usable_gates().filter_map(|gate| Some((*times_s.get(gate.checked_sub(first)?)?, centre_s(gate))));
    let used: Vec<_> = used.collect();
    let shift_s = median(used.iter().take(SHIFT_GATES).map(|(stated_s, centre_s)| stated_s - centre_s))?;
    let agree =
        used.iter().all(|(stated_s, centre_s)| (stated_s - centre_s - shift_s).abs() <= SAME_S + SAME_SHARE * stated_s);
    agree.then(|| if shift_s.abs() < LEAST_SHIFT_S { 0.0 } else { (shift_s * 1e8).round() / 1e8 })
}
