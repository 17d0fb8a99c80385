//! The moments of the systems that `--system` names: files, or those that ship with the program.

use std::path::{Path, PathBuf};

use aipwatch_engine::Component;
use anyhow::{Context, bail, ensure};

use super::{Kind, guess};
use crate::formats::parse_settings;
use crate::formats::system_file::{Channel, read_gex_channels, read_stm};
use crate::formats::text::Lines;

const SHIPPED: [(&str, &str); 3] = [
    ("vtem", include_str!("../../../configs/vtem.toml")),
    ("skytem", include_str!("../../../configs/skytem.toml")),
    ("tempest", include_str!("../../../configs/tempest.toml")),
];

#[derive(Clone)]
pub enum Source {
    Stm(PathBuf),
    /// With the channel's number.
    Gex(PathBuf, usize),
    /// With its additive noise.
    Shipped(&'static str, Vec<f64>),
}

pub struct SystemMoment {
    pub name: String,
    /// That of a shipped system, or else that of its file.
    pub system_name: String,
    pub source: Source,
    pub channel: Channel,
}

impl SystemMoment {
    pub fn component(&self) -> Component {
        self.channel.component.unwrap_or_default()
    }

    pub fn channel_number(&self) -> Option<usize> {
        if let Source::Gex(_, number) = self.source { Some(number) } else { None }
    }
}

/// Also says which channels cannot be used, and why.
pub fn load(systems: &[PathBuf]) -> anyhow::Result<(Vec<SystemMoment>, Vec<String>)> {
    let (mut moments, mut refused) = (Vec::new(), Vec::new());
    for path in systems {
        if !path.is_file() {
            let shipped = SHIPPED.into_iter().find(|(name, _)| path.as_os_str().eq_ignore_ascii_case(name));
            let absent =
                || format!("{} is no file; the shipped systems are {}", path.display(), shipped_with_gate_counts());
            moments.extend(shipped_moments(shipped.with_context(absent)?));
            continue;
        }
        // The settings may be saved in any folder.
        let whole_path = std::path::absolute(path)?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        match Kind::of(&Lines::open(path)?.head()) {
            Kind::Stm => {
                let channel = read_stm(path)?;
                let size = guess::low_or_high(&stem).or(guess::low_or_high(&channel.name));
                for component in [Component::Z, Component::X] {
                    if channel.component.is_none_or(|only| only == component) {
                        let channel = Channel { component: Some(component), ..channel.clone() };
                        let (name, source) =
                            (name_of(size.unwrap_or_default(), component), Source::Stm(whole_path.clone()));
                        moments.push(SystemMoment { name, system_name: stem.to_string(), source, channel });
                    }
                }
            }
            Kind::Gex => {
                for (number, channel) in read_gex_channels(path)? {
                    match channel {
                        Ok(channel) => {
                            let name = channel.name.replace(|c: char| !c.is_ascii_alphanumeric(), "");
                            let name = name_of(
                                if name.len() <= 32 { &name } else { "" },
                                channel.component.unwrap_or_default(),
                            );
                            moments.push(SystemMoment {
                                name,
                                system_name: stem.to_string(),
                                source: Source::Gex(whole_path.clone(), number),
                                channel,
                            });
                        }
                        Err(error) => {
                            refused.push(format!("{}: channel {number} is left out: {error:#}", path.display()))
                        }
                    }
                }
            }
            Kind::Other => bail!("{} is neither a GA-AEM .stm nor an Aarhus .gex file", path.display()),
        }
    }
    ensure!(!moments.is_empty(), "no channel can be used:\n{}", refused.join("\n"));
    for index in 1..moments.len() {
        if moments[..index].iter().any(|earlier| earlier.name == moments[index].name) {
            moments[index].name += &format!("_{}", index + 1);
        }
    }
    Ok((moments, refused))
}

/// Such as `Z`, `X`, `HM` and `HMX`.
pub fn name_of(moment: &str, component: Component) -> String {
    match component {
        Component::Z if !moment.is_empty() => moment.to_owned(),
        _ => format!("{moment}{component:?}"),
    }
}

fn shipped_moments((name, text): (&'static str, &str)) -> impl Iterator<Item = SystemMoment> {
    let system = parse_settings(text, Path::new(name)).expect("the shipped settings are valid").system;
    system.moments.into_iter().map(move |moment| SystemMoment {
        name: moment.name,
        system_name: system.name.clone(),
        source: Source::Shipped(name, moment.additive_noise),
        channel: Channel {
            component: Some(moment.component),
            field: moment.field,
            // TEMPEST data are published for a current that switches by 1 A.
            peak_moment: (name == "tempest").then_some(0.5),
            base_frequency_hz: moment.base_frequency_hz,
            waveform: moment.waveform,
            gates: moment.gates,
            window: moment.window,
            low_pass: moment.low_pass,
            loop_radius_m: Some(system.loop_radius_m),
            receiver_offset_m: Some(system.receiver_offset_m),
            multiplicative_noise: Some(moment.multiplicative_noise),
            ..Channel::default()
        },
    })
}

/// Such as `vtem (45 gates), skytem (18 and 23 gates)`.
pub fn shipped_with_gate_counts() -> String {
    let describe = |shipped: (&'static str, &str)| {
        let counts: Vec<_> = shipped_moments(shipped).map(|moment| moment.channel.gates.len().to_string()).collect();
        format!("{} ({} gates)", shipped.0, counts.join(" and "))
    };
    SHIPPED.map(describe).join(", ")
}
