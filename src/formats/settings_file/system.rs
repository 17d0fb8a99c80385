//! The `[system]` section.

use std::collections::BTreeMap;
use std::path::Path;

use aipwatch_engine::{Invalid, Moment, System};
use serde::{Deserialize, Serialize};

use super::moment::MomentSection;
use super::within;
use crate::formats::Channel;
use crate::settings::{GateChoice, invalid, require};

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SystemSection {
    name: String,
    loop_radius_m: Option<f64>,
    receiver_offset_m: Option<[f64; 3]>,
    towed: Option<bool>,
    moment: Vec<MomentSection>,
}

/// A valid system, and what else its section says.
pub struct Resolved {
    pub system: System,
    /// Of each gate.
    pub bias: Vec<f64>,
    /// Of the moments whose columns may include gates that are left out.
    pub used_gates: BTreeMap<String, GateChoice>,
}

impl SystemSection {
    pub fn resolve(self, folder: &Path) -> Result<Resolved, Vec<Invalid>> {
        require(!self.moment.is_empty(), "moment", "needs a [[system.moment]] table; `aipwatch inspect` prints one")
            .and_then(|()| require(self.moment.len() <= 64, "moment", "has too many moments"))
            .map_err(|fault| vec![fault])?;
        let (mut moments, mut bias, mut channels, mut faults) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut used_gates = BTreeMap::new();
        for (index, section) in self.moment.iter().enumerate() {
            let default_name = (self.moment.len() > 1).then(|| format!("M{}", index + 1));
            let resolve = || {
                let channel = section.channel(index, folder)?;
                let moment = section.moment(&channel, default_name)?;
                moment.validate()?;
                let choice = section.gate_choice(&channel)?;
                channels.push(channel);
                bias.extend(section.bias(moment.gates.len(), choice.as_ref())?);
                used_gates.extend(choice.filter(GateChoice::picks_columns).map(|choice| (moment.name.clone(), choice)));
                Ok(moment)
            };
            match resolve() {
                Ok(moment) => moments.push(moment),
                Err(fault) => {
                    let own = [fault]
                        .into_iter()
                        .chain(section.with_sound_timing().and_then(|moment| moment.validate()).err());
                    faults.extend(own.map(|fault| self.blame_file(within(&format!("moment.{index}"))(fault))));
                }
            }
        }
        if !faults.is_empty() {
            let (loop_radius_m, receiver_offset_m) =
                (self.loop_radius_m.unwrap_or(0.0), self.receiver_offset_m.unwrap_or_default());
            let moments = Vec::from_iter(MomentSection::default().with_sound_timing());
            let towed = self.is_towed(receiver_offset_m);
            faults.extend(
                System { name: String::new(), loop_radius_m, receiver_offset_m, towed, moments }.validate().err(),
            );
            return Err(faults);
        }
        self.system(moments, &channels).map(|system| Resolved { system, bias, used_gates }).map_err(|fault| vec![fault])
    }

    fn is_towed(&self, receiver_offset_m: [f64; 3]) -> bool {
        self.towed.unwrap_or(!System::could_carry(receiver_offset_m))
    }

    fn system(&self, mut moments: Vec<Moment>, channels: &[Channel]) -> Result<System, Invalid> {
        let offsets_m = || channels.iter().filter_map(|channel| channel.receiver_offset_m);
        let receiver_offset_m = match self.receiver_offset_m {
            Some(offset_m) => Some(offset_m),
            // Each channel of a .gex has its own coil.
            None if self.moment.iter().all(|section| section.gex.is_some()) => {
                let first_m = offsets_m().next();
                for (moment, channel) in moments.iter_mut().zip(channels) {
                    let own_m = channel.receiver_offset_m.filter(|&own_m| Some(own_m) != first_m);
                    moment.receiver_offset_m = moment.receiver_offset_m.or(own_m);
                }
                first_m
            }
            None => agreed("receiver_offset_m", offsets_m())?,
        };
        let towed = self.is_towed(receiver_offset_m.unwrap_or_default());
        let name = self.name.clone();
        let mut system = System {
            name,
            loop_radius_m: 0.0,
            receiver_offset_m: receiver_offset_m.unwrap_or_default(),
            towed,
            moments,
        };
        let radius_m = match self.loop_radius_m {
            Some(radius_m) => Some(radius_m),
            None => agreed("loop_radius_m", channels.iter().filter_map(|channel| channel.loop_radius_m))?,
        };
        // From a bird so far off, a loop looks like a dipole.
        system.loop_radius_m = radius_m.or(system.is_fixed_wing().then_some(0.0)).ok_or_else(|| {
            let has_stm = self.moment.iter().any(|section| section.stm.is_some());
            let whence = if has_stm { ", and the .stm has no ModellingLoopRadius" } else { "" };
            invalid("loop_radius_m", format!("is missing{whence}: the radius of the circle of the loop's area"))
        })?;
        let advice = "is missing: forward, left and up; [0, 0, 0] for a central receiver";
        require(receiver_offset_m.is_some(), "receiver_offset_m", advice)?;
        system.validate()?;
        for warning in self.moment.iter().zip(channels).filter_map(|(section, channel)| section.unheeded(channel)) {
            tracing::warn!("{warning}");
        }
        Ok(system)
    }

    pub fn describe(system: &System, bias: &[f64]) -> Self {
        let moment = system
            .moments
            .iter()
            .zip(system.gate_ranges())
            .map(|(moment, range)| MomentSection::describe(moment, &bias[range]));
        Self {
            name: system.name.clone(),
            loop_radius_m: Some(system.loop_radius_m),
            receiver_offset_m: Some(system.receiver_offset_m),
            towed: system.towed.then_some(true),
            moment: moment.collect(),
        }
    }

    /// Points a fault in values that came from a system file at the key that names the file.
    fn blame_file(&self, fault: Invalid) -> Invalid {
        let ["moment", index, key @ ("base_frequency_hz" | "waveform" | "gates")] =
            fault.key.split('.').collect::<Vec<_>>()[..]
        else {
            return fault;
        };
        let Some((kind, file)) = index.parse().ok().and_then(|index: usize| self.moment[index].file()) else {
            return fault;
        };
        let advice = if key == "gates" { "; `use_gates = [first, last]` leaves gates out" } else { "" };
        invalid(&format!("moment.{index}.{kind}"), format!("{}: {key}: {}{advice}", file.display(), fault.cause))
    }
}

/// The value on which the system files agree, if any has one.
fn agreed<T: PartialEq>(key: &str, mut values: impl Iterator<Item = T>) -> Result<Option<T>, Invalid> {
    let first = values.next();
    require(values.all(|value| Some(value) == first), key, "differs between the system files; give it here")?;
    Ok(first)
}
