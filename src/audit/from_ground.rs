//! Turns what ordinary survey lines show of the instrument into settings.

use std::ops::Range;

use aipwatch_engine::{Estimate, GroundCalibration, Moment, Sounding, System};
use anyhow::{Context, ensure};

use super::calibrate::{Calibrated, rounded};
use crate::batch::{self, Choice, Consumer};
use crate::flags::{Gates, Suspicion};
use crate::pipeline::CheckedStack;
use crate::records::statistics::{Thinned, median};
use crate::records::{LogEntry, Quality, SoundingResult};
use crate::settings::{GateRanges, Settings};
use crate::store::load_operator;

/// More would add time and little precision: what limits it is the variety of the ground.
const MOST_SOUNDINGS: usize = 128;
/// Past these errors the line has said nothing of use.
const USEFUL_LN_GAIN: f64 = 0.04;
const USEFUL_SHIFT_S: f64 = 5e-6;
/// In standard deviations of the additive noise.
const CLEARLY_NEGATIVE: f64 = -3.0;

/// `settings` with the gains and time shifts that the flight clearly calls for.
pub fn calibrate_from_ground(
    entries: impl Iterator<Item = anyhow::Result<LogEntry>> + Send,
    settings: &Settings,
) -> anyhow::Result<Calibrated> {
    let mut selection = Selection { ferry_lines: &settings.flags.ferry_lines, soundings: Thinned::new(MOST_SOUNDINGS) };
    batch::run(entries, settings, None, &mut selection)?;
    check_signs(&selection.soundings.items, &settings.system)?;
    let found = aipwatch_engine::calibrate_from_ground(&load_operator(&settings.system), &selection.soundings.items)?;
    apply(&found, settings)
}

/// No gain turns a sign. Over resistive ground the moments overlap too little for the check of every command to see it.
fn check_signs(soundings: &[Sounding], system: &System) -> anyhow::Result<()> {
    for (moment, gates) in
        system.moments.iter().zip(system.gate_ranges()).filter(|(moment, _)| !system.may_reverse(moment))
    {
        let typical =
            |gate: usize| median(soundings.iter().map(|one| one.gates[gate]).filter(|value| value.is_finite()));
        let first = gates.zip(&moment.additive_noise).find_map(|(gate, noise)| Some(typical(gate)? / noise));
        ensure!(
            first.is_none_or(|sigmas| sigmas > CLEARLY_NEGATIVE),
            "the moment {0} is negative from its first gate on; if it has the other sign, `signs.{0}` under [input] (1 or \
             -1) turns it, and if the ground is chargeable, choose another line",
            moment.name
        );
    }
    Ok(())
}

fn apply(found: &GroundCalibration, settings: &Settings) -> anyhow::Result<Calibrated> {
    let GroundCalibration { soundings, unfitted, misfits: [before, after], .. } = found;
    let left_out = if *unfitted > 0 { format!(", without {unfitted} that no layers fit") } else { String::new() };
    let mut notes = vec![format!("from {soundings} soundings{left_out}: misfit {before:.2} before, {after:.2} after")];
    let (gates, first) = (Gates::new(&settings.system), &settings.system.moments[0].name);
    notes.push(format!(
        "gain of {first}: kept; ground cannot tell a gain on all gates from a wrong height, which takes a test line"
    ));
    let mut settings = settings.clone();
    for (moment, found) in settings.system.moments.iter_mut().zip(&found.moments) {
        if let Some(estimate) = found.ln_gain {
            let gain = moment.gain * estimate.value.exp();
            let value = format!("{gain:.3} ± {:.3} against {first}", gain * estimate.error);
            let verdict = verdict(estimate, USEFUL_LN_GAIN, &value, &moment.gain.to_string());
            notes.push(format!("gain of {}: {verdict}", moment.name));
            if estimate.is_clear {
                moment.gain = rounded(gain);
            }
        }
        let (estimate, former) = (found.time_shift_s, format!("{:.1} µs", 1e6 * moment.time_shift_s));
        let shift_s = moment.time_shift_s + estimate.value;
        let value = format!("{:+.1} ± {:.1} µs", 1e6 * shift_s, 1e6 * estimate.error);
        notes.push(format!("time shift of {}: {}", moment.name, verdict(estimate, USEFUL_SHIFT_S, &value, &former)));
        if estimate.is_clear {
            moment.time_shift_s = rounded(shift_s);
        }
    }
    for off in &found.off_gates {
        let side = if off.sigmas > 0.0 { "high" } else { "low" };
        let share = off.ratio.map_or_else(String::new, |ratio| format!(" ({:+.0}%)", 100.0 * (ratio - 1.0)));
        let (gate, sigmas) = (gates.list(&[off.gate]), off.sigmas.abs());
        notes.push(format!("warning: {gate} reads {sigmas:.1} standard deviations {side}{share} throughout"));
    }
    if !found.off_gates.is_empty() {
        notes.push("the estimates are made without those gates; leave them out, or raise their noise".to_owned());
    }
    notes.extend(how_to_leave_out(&Vec::from_iter(found.off_gates.iter().map(|off| off.gate)), &settings));
    settings.system.validate().context("the corrections that the ground calls for cannot be modelled")?;
    Ok(Calibrated { settings, notes })
}

/// For each moment that has some of these gates, and others besides.
fn how_to_leave_out(off_gates: &[usize], settings: &Settings) -> Vec<String> {
    let advise = |(Moment { name, .. }, range): (&Moment, Range<usize>)| {
        let own: Vec<_> = off_gates.iter().filter(|gate| range.contains(gate)).map(|gate| gate - range.start).collect();
        (1..range.len()).contains(&own.len()).then(|| {
            // Its columns are picked once only, so the first choice must hold both.
            if settings.input.used_gates.contains_key(name) {
                return format!(
                    "to leave out more gates of {name}, go back to the settings in which you wrote its `use_gates`, take \
                     them out there, and calibrate with those");
            }
            let ranges = toml::Value::from(GateRanges::without(&own, range.len()));
            format!(
                "to leave out those of {name}, add `use_gates = {ranges}` under `name = {name:?}` in the new settings"
            )
        })
    };
    settings.system.moments.iter().zip(settings.system.gate_ranges()).filter_map(advise).collect()
}

fn verdict(estimate: Estimate, useful_error: f64, value: &str, former: &str) -> String {
    if estimate.is_clear {
        format!("{value}, formerly {former}")
    } else if estimate.error > useful_error {
        format!("kept at {former}; this ground cannot determine it ({value})")
    } else {
        format!("kept at {former}; the ground gives {value}")
    }
}

/// An even selection of the soundings that the acquisition rules find sound, in flight order.
struct Selection<'a> {
    ferry_lines: &'a [String],
    soundings: Thinned<Sounding>,
}

impl Consumer for Selection<'_> {
    fn choose(&mut self, CheckedStack { job, .. }: &CheckedStack) -> Choice {
        let is_sound = job.refusal.is_none()
            && !self.ferry_lines.contains(&job.station.line)
            && Quality::of(&job.station, &job.findings).is_sound();
        if let Some(pose) = job.station.pose().filter(|_| is_sound) {
            self.soundings
                .offer(|| Sounding { additive_noise: job.noise.clone(), ..Sounding::at(pose, job.gates.clone()) });
        }
        Choice::PassOver
    }

    fn take(&mut self, _: SoundingResult) -> anyhow::Result<()> {
        Ok(())
    }

    fn unreadable(&mut self, error: anyhow::Error) {
        tracing::warn!("{error:#}");
    }

    fn suspect(&mut self, _: &Suspicion) {}
}
