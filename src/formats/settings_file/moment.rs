//! A `[[system.moment]]` table, written out or taken from a system file.

use std::path::{Path, PathBuf};

use aipwatch_engine::{Component, Field, Invalid, LowPass, Moment, Normalisation, WindowShape};
use serde::{Deserialize, Serialize};

use super::per_gate::PerGate;
use super::pulse;
use crate::formats::{Channel, read_gex, read_stm};
use crate::settings::{GateChoice, GateRanges, invalid, require};

const DEFAULT_MULTIPLICATIVE_NOISE: f64 = 0.03;

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MomentSection {
    name: Option<String>,
    pub stm: Option<PathBuf>,
    pub gex: Option<PathBuf>,
    channel: Option<usize>,
    use_gates: Option<GateRanges>,
    apply_gate_factor: Option<bool>,
    component: Option<Component>,
    field: Option<Field>,
    receiver_offset_m: Option<[f64; 3]>,
    normalisation: Option<NormalisationKind>,
    reference_offset_m: Option<[f64; 3]>,
    base_frequency_hz: Option<f64>,
    waveform: Option<Vec<[f64; 2]>>,
    gates: Option<Vec<[f64; 2]>>,
    window: Option<WindowShape>,
    low_pass_hz: Option<Vec<f64>>,
    low_pass_order: Option<Vec<f64>>,
    additive_noise: Option<PerGate>,
    multiplicative_noise: Option<f64>,
    bias: Option<PerGate>,
    gain: Option<f64>,
    time_shift_s: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum NormalisationKind {
    None,
    Ppm,
    PpmPeakToPeak,
}

impl MomentSection {
    pub fn describe(moment: &Moment, bias: &[f64]) -> Self {
        let orders: Vec<_> = moment.low_pass.iter().map(|stage| stage.order).collect();
        Self {
            name: Some(moment.name.clone()),
            component: (moment.component != Component::Z).then_some(moment.component),
            field: (moment.field != Field::DbDt).then_some(moment.field),
            receiver_offset_m: moment.receiver_offset_m,
            normalisation: moment.normalisation.map(|by| match by.peak_to_peak {
                true => NormalisationKind::PpmPeakToPeak,
                false => NormalisationKind::Ppm,
            }),
            reference_offset_m: moment.normalisation.map(|by| by.reference_offset_m),
            base_frequency_hz: Some(moment.base_frequency_hz),
            waveform: Some(moment.waveform.clone()),
            gates: Some(moment.gates.clone()),
            window: Some(moment.window),
            low_pass_hz: Some(moment.low_pass.iter().map(|stage| stage.cutoff_hz).collect()),
            low_pass_order: orders.iter().any(|&order| order != 1.0).then_some(orders),
            additive_noise: Some(PerGate::Each(moment.additive_noise.clone())),
            multiplicative_noise: Some(moment.multiplicative_noise),
            bias: bias.iter().any(|&level| level != 0.0).then(|| PerGate::Each(bias.to_vec())),
            gain: (moment.gain != 1.0).then_some(moment.gain),
            time_shift_s: (moment.time_shift_s != 0.0).then_some(moment.time_shift_s),
            ..Self::default()
        }
    }

    pub fn file(&self) -> Option<(&'static str, &Path)> {
        self.stm.as_deref().map(|file| ("stm", file)).or(self.gex.as_deref().map(|file| ("gex", file)))
    }

    pub fn channel(&self, index: usize, folder: &Path) -> Result<Channel, Invalid> {
        require(self.stm.is_none() || self.gex.is_none(), "gex", "cannot be given with `stm`")?;
        require(self.channel.is_none() || self.gex.is_some(), "channel", "goes with `gex` only")?;
        require(self.apply_gate_factor.is_none() || self.gex.is_some(), "apply_gate_factor", "goes with `gex` only")?;
        let timing = [
            ("base_frequency_hz", self.base_frequency_hz.is_some()),
            ("waveform", self.waveform.is_some()),
            ("gates", self.gates.is_some()),
        ];
        let Some((kind, file)) = self.file() else {
            timing
                .iter()
                .try_for_each(|&(key, given)| require(given, key, "is missing; give it, or `stm` or `gex`"))?;
            return Ok(Channel {
                base_frequency_hz: self.base_frequency_hz.unwrap_or_default(),
                waveform: pulse::upright(self.waveform.as_deref().unwrap_or_default()),
                gates: self.gates.clone().unwrap_or_default(),
                receiver_offset_m: Some([0.0; 3]),
                ..Channel::default()
            });
        };
        timing.iter().try_for_each(|&(key, given)| require(!given, key, format!("cannot be given with `{kind}`")))?;
        // In double quotes, the `\n` of `data\new.stm` is a line break.
        let is_plain = !file.to_string_lossy().contains(char::is_control);
        require(is_plain, kind, format!("has a control character{}", super::locate::BACKSLASH_HINT))?;
        let path = folder.join(file);
        let read = if kind == "stm" { read_stm(&path) } else { read_gex(&path, self.channel.unwrap_or(index + 1)) };
        read.map_err(|error| invalid(kind, format!("{error:#}")))
    }

    pub fn moment(&self, channel: &Channel, default_name: Option<String>) -> Result<Moment, Invalid> {
        let component = self.component.or(channel.component).unwrap_or_default();
        let is_the_files = channel.component.is_none_or(|own| own == component);
        require(is_the_files, "component", format!("is {component:?}, but the system file has only the other"))?;
        let field = self.field.unwrap_or(channel.field);
        let name = self.name.clone().or(default_name).unwrap_or_else(|| format!("{component:?}"));
        let plain = (1..=64).contains(&name.len()) && !name.contains(char::is_control) && name.trim() == name;
        require(plain, "name", "must be 1 to 64 printable characters, with no space at either end")?;
        let choice = self.gate_choice(channel)?;
        let gates = choice
            .as_ref()
            .map_or_else(|| channel.gates[channel.usable_gates()].to_vec(), |choice| choice.pick(&channel.gates));
        let noise = self.additive_noise.as_ref().ok_or_else(|| {
            let unit = field.unit();
            invalid(
                "additive_noise",
                format!("is missing: the noise of a stacked sounding in {unit}, one value a gate"),
            )
        })?;
        Ok(Moment {
            name,
            component,
            field,
            receiver_offset_m: self.receiver_offset_m,
            normalisation: self.normalisation(channel)?,
            base_frequency_hz: channel.base_frequency_hz,
            waveform: channel.waveform.clone(),
            window: self.window.unwrap_or(channel.window),
            low_pass: self.low_pass()?.unwrap_or_else(|| channel.low_pass.clone()),
            additive_noise: noise.values(gates.len(), choice.as_ref()),
            gates,
            multiplicative_noise: self.multiplicative_noise.unwrap_or(DEFAULT_MULTIPLICATIVE_NOISE),
            gain: self.gain.unwrap_or(1.0) / self.gate_factor(channel),
            time_shift_s: self.time_shift_s.unwrap_or(0.0),
        })
    }

    pub fn gate_choice(&self, channel: &Channel) -> Result<Option<GateChoice>, Invalid> {
        let of = channel.gates.len();
        let choice = self.use_gates.clone().map(|ranges| GateChoice { ranges, of });
        let forms = format!("must be [first, last], from 1 to {of}, or a list of such ranges in rising order");
        require(choice.as_ref().is_none_or(GateChoice::is_valid), "use_gates", forms).map(|()| choice)
    }

    fn normalisation(&self, channel: &Channel) -> Result<Option<Normalisation>, Invalid> {
        let peak_to_peak = match self.normalisation {
            None => channel.normalisation.map(|by| by.peak_to_peak),
            Some(kind) => (kind != NormalisationKind::None).then_some(kind == NormalisationKind::PpmPeakToPeak),
        };
        let Some(peak_to_peak) = peak_to_peak else {
            return require(self.reference_offset_m.is_none(), "reference_offset_m", "needs `normalisation`")
                .map(|()| None);
        };
        let reference_offset_m = (self.reference_offset_m.or(channel.normalisation.map(|by| by.reference_offset_m)))
            .ok_or_else(|| invalid("normalisation", "needs `reference_offset_m`: where the primary field is taken"))?;
        Ok(Some(Normalisation { reference_offset_m, peak_to_peak }))
    }

    /// The moment with a made-up pulse and gate, so that a fault in its own hides none in its other keys.
    pub fn with_sound_timing(&self) -> Result<Moment, Invalid> {
        let waveform = vec![[-2e-3, 0.0], [-1e-3, 1.0], [0.0, 0.0]];
        let channel = Channel { base_frequency_hz: 25.0, waveform, gates: vec![[1e-3, 2e-3]], ..Channel::default() };
        let least_noise =
            self.additive_noise.as_ref().and_then(|noise| noise.values(1, None).into_iter().reduce(f64::min));
        let section = Self {
            low_pass_hz: self.low_pass_hz.clone(),
            low_pass_order: self.low_pass_order.clone(),
            additive_noise: Some(PerGate::All(least_noise.unwrap_or(1.0))),
            multiplicative_noise: self.multiplicative_noise,
            gain: self.gain,
            ..Self::default()
        };
        section.moment(&channel, None)
    }

    /// A file does not say whether the data have been multiplied by its factor already.
    fn gate_factor(&self, channel: &Channel) -> f64 {
        channel.gate_factor.filter(|_| self.apply_gate_factor == Some(true)).unwrap_or(1.0)
    }

    /// What the system file has that these settings neither use nor dismiss.
    pub fn unheeded(&self, channel: &Channel) -> Option<String> {
        let factor = channel.gate_factor.filter(|_| self.apply_gate_factor.is_none() && self.gain.is_none())?;
        Some(format!(
            "{}: GateFactor {factor} of {} is not applied; set apply_gate_factor = true if the data have not been \
             multiplied by it, and false if they have",
            self.gex.as_ref()?.display(),
            if channel.name.is_empty() { "the channel" } else { &channel.name },
        ))
    }

    fn low_pass(&self) -> Result<Option<Vec<LowPass>>, Invalid> {
        let stages = self.low_pass_hz.as_ref().map_or(0, Vec::len);
        let orders = self.low_pass_order.clone().unwrap_or_else(|| vec![1.0; stages]);
        require(
            orders.len() == stages && orders.iter().all(|order| (0.0..=16.0).contains(order)),
            "low_pass_order",
            "needs one order, from 0 to 16, for each value of `low_pass_hz`",
        )?;
        let stage = |(&cutoff_hz, order)| LowPass { cutoff_hz, order };
        Ok(self.low_pass_hz.as_ref().map(|cutoffs| cutoffs.iter().zip(orders).map(stage).collect()))
    }

    pub fn bias(&self, gates: usize, choice: Option<&GateChoice>) -> Result<Vec<f64>, Invalid> {
        let bias = self.bias.as_ref().unwrap_or(&PerGate::All(0.0)).values(gates, choice);
        require(bias.len() == gates, "bias", format!("has {} values for {gates} gates", bias.len()))?;
        require(bias.iter().all(|level| level.abs() <= 1e9), "bias", "must lie between -1e9 and 1e9")?;
        Ok(bias)
    }
}
