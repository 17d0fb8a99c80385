//! Describes system files.

use std::path::Path;

use aipwatch_engine::{Component, Field};

use super::systems::name_of;
use super::{Description, quoted, short};
use crate::formats::system_file::{Channel, read_gex_channels, read_stm};

pub fn describe_stm(path: &Path, description: &mut Description) -> anyhow::Result<()> {
    let channel = read_stm(path)?;
    description.remark(format!("A GA-AEM system file: {}", channel.name));
    description.line("\n[system]");
    if channel.loop_radius_m.is_none() {
        description.remark("Fill in: the file has no ModellingLoopRadius.");
        description.remark("loop_radius_m = 13.0");
    }
    if channel.receiver_offset_m.is_none() {
        description.remark("Fill in: forward, left and up from the loop's centre. The file does not hold it.");
        description.remark("receiver_offset_m = [0.0, 0.0, 0.0]");
    }
    let name = name_of("", channel.component.unwrap_or_default());
    moment(&name, &format!("stm = {}", quoted(&path.to_string_lossy())), &channel, description);
    if channel.component.is_none() {
        description.remark("For the X component, repeat this table with component = \"x\".");
    }
    Ok(())
}

pub fn describe_gex(path: &Path, description: &mut Description) -> anyhow::Result<()> {
    description.remark("An Aarhus geometry file.");
    description.line("\n[system]");
    let mut names = Vec::new();
    for (number, channel) in read_gex_channels(path)? {
        match channel {
            Ok(channel) if channel.component == Some(Component::X) => description.remark(format!(
                "Channel {number} is left out, being the X component. A moment with channel = {number} takes it."
            )),
            Ok(channel) => {
                let own = if channel.name.is_empty() { "Z" } else { &channel.name };
                let name =
                    if names.iter().any(|name| name == own) { format!("{own}_{number}") } else { own.to_owned() };
                moment(
                    &name,
                    &format!("gex = {}\nchannel = {number}", quoted(&path.to_string_lossy())),
                    &channel,
                    description,
                );
                names.push(name);
            }
            Err(error) => description.remark(format!("Channel {number} is left out: {error:#}")),
        }
    }
    Ok(())
}

fn moment(name: &str, source: &str, channel: &Channel, description: &mut Description) {
    let Channel { base_frequency_hz, waveform, gates, .. } = channel;
    description.line(format!("\n[[system.moment]]\nname = {}\n{source}", quoted(name)));
    description.remark(format!(
        "{} Hz; a pulse of {} points from {} to {} s; {} gates from {} to {} s.",
        short(*base_frequency_hz),
        waveform.len(),
        short(waveform[0][0]),
        short(waveform[waveform.len() - 1][0]),
        gates.len(),
        short(gates[0][0]),
        short(gates[gates.len() - 1][1]),
    ));
    let filters =
        channel.low_pass.iter().map(|stage| format!("order {} at {} Hz", stage.order, short(stage.cutoff_hz)));
    let facts = [
        (channel.field == Field::B).then(|| "The B field.".to_owned()),
        channel.normalisation.map(|_| "In ppm of the primary field.".to_owned()),
        channel.loop_radius_m.map(|radius_m| format!("Loop radius {} m.", short(radius_m))),
        channel.receiver_offset_m.map(|offset_m| format!("Receiver at {offset_m:?} m.")),
        Some(filters.collect::<Vec<_>>().join(", "))
            .filter(|all| !all.is_empty())
            .map(|all| format!("Low pass: {all}.")),
    ];
    description.remark(facts.into_iter().flatten().collect::<Vec<_>>().join(" "));

    let (on_time, usable) = (channel.off_time_gates(0.0).start, channel.usable_gates());
    if on_time > usable.start {
        description.remark(format!("The first {on_time} gates open before the current is off, which is not modelled."));
        description.line(format!("use_gates = [{}, {}]", on_time + 1, usable.end));
    } else if usable.len() < gates.len() {
        description.remark(format!("The file says to use only gates {} to {}.", usable.start + 1, usable.end));
    }
    gate_factor(channel, description);
    let unit = channel.field.unit();
    description.remark(format!("Fill in: {unit}, one value or one a gate. `aipwatch calibrate` then measures it."));
    description.remark("additive_noise = 0.01");
    if let Some(share) = channel.multiplicative_noise {
        description.line(format!("multiplicative_noise = {share:?}"));
    }
}

pub fn gate_factor(channel: &Channel, description: &mut Description) {
    if let Some(factor) = channel.gate_factor {
        description.remark(format!(
            "CHECK: the system file's GateFactor is {factor}. Ask whoever exported the data about it."
        ));
        description
            .remark("Set the next line to true if the data still lack that factor, and to false if they have it.");
        description.remark("apply_gate_factor = true");
    }
}
