//! Aarhus geometry files.

use std::path::Path;

use aipwatch_engine::{Component, LowPass};
use anyhow::{Context, ensure};

use super::pulse::one_pulse;
use super::{Channel, Entry};
use crate::formats::read_text;
use crate::records::printable;

struct Section {
    name: String,
    entries: Vec<Entry>,
}

/// The channel `[Channel<number>]` of a file.
pub fn read_gex(path: &Path, number: usize) -> anyhow::Result<Channel> {
    channel(&parse(&read_text(path)?), number).with_context(|| path.display().to_string())
}

/// Every channel of a file with its number, or why it cannot be used.
pub fn read_gex_channels(path: &Path) -> anyhow::Result<Vec<(usize, anyhow::Result<Channel>)>> {
    const MAX_CHANNELS: usize = 64;
    let sections = parse(&read_text(path)?);
    let numbers =
        sections.iter().filter_map(|section| section.name.to_lowercase().strip_prefix("channel")?.parse().ok());
    let channels: Vec<_> = numbers.take(MAX_CHANNELS).map(|number| (number, channel(&sections, number))).collect();
    ensure!(!channels.is_empty(), "{} has no [Channel1] section", path.display());
    Ok(channels)
}

fn parse(text: &str) -> Vec<Section> {
    let mut sections: Vec<Section> = Vec::new();
    for (line, content) in (1..).zip(text.lines().map(str::trim)) {
        if let Some((name, _)) = content.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            sections.push(Section { name: printable(name.trim()), entries: Vec::new() });
        } else if let (Some((key, value)), Some(section)) = (content.split_once('='), sections.last_mut()) {
            let value = value.split([';', '/', '#']).next().unwrap_or_default();
            section.entries.push(Entry {
                line,
                key: key.trim().to_owned(),
                value: value.trim().trim_matches('"').to_owned(),
            });
        }
    }
    sections
}

impl Section {
    fn find(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.key.eq_ignore_ascii_case(key))
    }

    fn entry(&self, key: &str) -> anyhow::Result<&Entry> {
        self.find(key).with_context(|| format!("[{}] has no {key}", self.name))
    }

    fn number_or(&self, key: &str, default: f64) -> anyhow::Result<f64> {
        self.find(key).map_or(Ok(default), Entry::number)
    }

    /// The rows `<stem>1`, `<stem>2`, … in the order of their numbers.
    fn table<const N: usize>(&self, stem: &str) -> anyhow::Result<Vec<[f64; N]>> {
        let stem = stem.to_lowercase();
        let numbered = |entry: &Entry| entry.key.to_lowercase().strip_prefix(&stem)?.parse::<usize>().ok();
        let mut rows: Vec<_> = self.entries.iter().filter_map(|entry| Some((numbered(entry)?, entry))).collect();
        rows.sort_by_key(|&(number, _)| number);
        if let Some(pair) = rows.windows(2).find(|pair| pair[1].0 - pair[0].0 != 1) {
            return Err(pair[1].1.fault(format!("follows number {}; a row is missing or repeated", pair[0].0)));
        }
        rows.iter().map(|(_, entry)| entry.numbers()).collect()
    }

    /// A table that a file may keep once for each moment, or once for all.
    fn table_of<const N: usize>(&self, own: &str, shared: &str) -> anyhow::Result<Vec<[f64; N]>> {
        let rows = self.table(own)?;
        let rows = if rows.is_empty() { self.table(shared)? } else { rows };
        ensure!(!rows.is_empty(), "[{}] has no {own}01", self.name);
        Ok(rows)
    }
}

fn channel(sections: &[Section], number: usize) -> anyhow::Result<Channel> {
    let section = |name: &str| {
        let found = sections.iter().find(|section| section.name.eq_ignore_ascii_case(name));
        found.with_context(|| format!("there is no [{name}] section"))
    };
    let (general, channel) = (section("General")?, section(&format!("Channel{number}"))?);
    let component = match channel.find("ReceiverPolarizationXYZ").filter(|axis| !axis.is("Z")) {
        None => Component::Z,
        Some(axis) if axis.is("X") => Component::X,
        Some(axis) => return Err(axis.fault(format!("the {} component is not modelled", printable(&axis.value)))),
    };
    refuse_unmodelled(channel)?;
    let moment = channel.find("TransmitterMoment").map(|moment| printable(&moment.value)).unwrap_or_default();
    let coil = channel.number_or("RxCoilNumber", 1.0)?;
    let base_frequency_hz = channel.entry("RepFreq")?.base_frequency_hz()?;
    let gate_table: Vec<[f64; 3]> = general.table_of(&format!("GateTime{moment}"), "GateTime")?;
    let (centres_s, gates): (Vec<_>, Vec<_>) = gates(&gate_table, channel)?.into_iter().unzip();
    let unusable_gates = channel.number_or("RemoveInitialGates", 0.0)? as usize;
    let unusable_late_gates = unusable_late_gates(channel, gates.len(), gate_table.len())?;
    ensure!(unusable_gates < gates.len() - unusable_late_gates, "[{}] removes all its gates", channel.name);
    let table = general.table_of(&format!("Waveform{moment}Point"), "WaveformPoint")?;
    let filters = [general.find(&format!("RxCoilLPFilter{coil}")), channel.find("TiBLowPassFilter")];
    Ok(Channel {
        name: moment,
        component: Some(component),
        base_frequency_hz,
        waveform: one_pulse(&table, base_frequency_hz, gates[gates.len() - 1][0])?,
        gates,
        centres_s,
        unusable_gates,
        unusable_late_gates,
        gate_factor: gate_factor(channel)?,
        low_pass: filters
            .into_iter()
            .flatten()
            .filter_map(|entry| low_pass(entry).transpose())
            .collect::<Result<_, _>>()?,
        loop_radius_m: loop_area_m2(general)?.map(|area| (area / std::f64::consts::PI).sqrt()),
        receiver_offset_m: receiver_offset_m(general, coil)?,
        multiplicative_noise: channel.find("UniformDataSTD").map(Entry::number).transpose()?,
        ..Channel::default()
    })
}

fn refuse_unmodelled(channel: &Section) -> anyhow::Result<()> {
    if let Some(entry) = channel.find("SystemResponseConvolution")
        && entry.number()? != 0.0
    {
        return Err(entry.unmodelled("the channel needs a measured system response, which is not modelled"));
    }
    if let Some(entry) = channel.find("SignPattern")
        && entry.list()?.windows(2).any(|pair| pair[0] != -pair[1])
    {
        return Err(entry.unmodelled("only pulses of alternating sign are modelled"));
    }
    Ok(())
}

fn gate_factor(channel: &Section) -> anyhow::Result<Option<f64>> {
    let Some(entry) = channel.find("GateFactor") else { return Ok(None) };
    let factor = entry.number()?;
    ensure!((0.1..=10.0).contains(&factor), entry.fault("must lie between 0.1 and 10"));
    Ok(Some(factor).filter(|&factor| factor != 1.0))
}

/// `RemoveGatesFrom` numbers the first of the late gates that are left out. Some programs take it for where the
/// channel's gates start in the table, so a value that could mean either is refused.
fn unusable_late_gates(channel: &Section, gates: usize, table_rows: usize) -> anyhow::Result<usize> {
    let Some(entry) = channel.find("RemoveGatesFrom") else { return Ok(0) };
    match entry.number()? as usize {
        0 => Ok(0),
        first if first > gates => Ok(0),
        first if first + gates <= table_rows && 2 * first <= gates => Err(entry.unmodelled(
            "that could be the first gate to leave out, or the first to use; remove it, and choose with `use_gates`",
        )),
        first => Ok(gates + 1 - first),
    }
}

/// The centre and the edges of each.
fn gates(table: &[[f64; 3]], channel: &Section) -> anyhow::Result<Vec<(f64, [f64; 2])>> {
    let count = channel.number_or("NoGates", table.len() as f64)? as usize;
    ensure!(count <= table.len(), "[{}] has NoGates={count}, but there are {} gate times", channel.name, table.len());
    let shift_s = channel.number_or("GateTimeShift", 0.0)? + channel.number_or("MeaTimeDelay", 0.0)?;
    Ok(table[..count]
        .iter()
        .map(|&[centre, open, close]| (centre + shift_s, [open + shift_s, close + shift_s]))
        .collect())
}

/// A whole first number is the order, or −1 for none. A fraction is the damping of a second-order filter,
/// for which two equal poles with the same delay stand in.
fn low_pass(entry: &Entry) -> anyhow::Result<Option<LowPass>> {
    let [kind, cutoff_hz] = entry.numbers()?;
    Ok(match kind {
        ..=0.0 => None,
        _ if kind.fract() == 0.0 => Some(LowPass { cutoff_hz, order: kind }),
        _ => Some(LowPass { cutoff_hz: cutoff_hz / kind, order: 2.0 }),
    })
}

fn loop_area_m2(general: &Section) -> anyhow::Result<Option<f64>> {
    if let Some(area) = general.find("TxLoopArea") {
        return area.number().map(Some);
    }
    if let Some(sides) = general.find("TxLoopSides") {
        return sides.numbers().map(|[length, width]| Some(length * width));
    }
    let corners: Vec<[f64; 2]> = general.table("TxLoopPoint")?;
    let twice: f64 = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum();
    Ok((!corners.is_empty()).then_some(0.5 * twice.abs()))
}

/// The file's axes are forward, right and down.
fn receiver_offset_m(general: &Section, coil: f64) -> anyhow::Result<Option<[f64; 3]>> {
    let Some(position) = general.find(&format!("RxCoilPosition{coil}")) else { return Ok(None) };
    let receiver: [f64; 3] = position.numbers()?;
    let centre = general.find("TxCoilPosition1").map_or(Ok([0.0; 3]), Entry::numbers)?;
    Ok(Some([receiver[0] - centre[0], centre[1] - receiver[1], centre[2] - receiver[2]]))
}
