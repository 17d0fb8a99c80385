//! A proposal as TOML, with the reason for each choice as a remark.

use std::path::Path;

use aipwatch_engine::{Component, Field, WindowShape};

use super::{PairedMoment, Proposal};
use crate::formats::inspect::input::{self, GateFacts, early_gates_are_negative};
use crate::formats::inspect::survey_file::{findings, quantity};
use crate::formats::inspect::system::gate_factor;
use crate::formats::inspect::systems::Source;
use crate::formats::inspect::{Description, geometry, guess, listed, names, quoted};
use crate::formats::parse_settings;
use crate::formats::system_file::Channel;
use crate::settings::{Role, Settings};

/// The additive noise of one moment's gates, and how it was found.
pub struct StartingNoise {
    pub additive: Vec<f64>,
    pub origin: NoiseOrigin,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NoiseOrigin {
    Columns,
    Scatter,
    /// The late gates are smooth from one sounding to the next, and allowing for it raised their noise by this factor.
    SmoothedScatter(f64),
    /// There are too few soundings for either.
    Signal,
}

impl Proposal {
    /// So large that it rejects no spike, and is known wherever it comes through.
    pub const DRAFT_NOISE: f64 = 1e9;

    /// Settings under which the data can be read to find their noise. Blanks are filled with anything.
    pub fn draft(&self) -> anyhow::Result<Settings> {
        parse_settings(&self.write(None).text, Path::new("the proposed settings"))
    }

    /// `noise` has an item for each moment of the draft.
    pub fn describe(&self, noise: &[StartingNoise]) -> Description {
        self.write(Some(noise))
    }

    fn write(&self, noise: Option<&[StartingNoise]>) -> Description {
        let mut description = Description { is_draft: noise.is_none(), ..Description::default() };
        findings(&self.files[0].contents, &self.files[0].series, &mut description);
        self.warnings.iter().for_each(|warning| description.remark(warning));
        description
            .remark("The columns are guesses. `aipwatch inspect FILE --config THESE` shows what is read from them.");
        let mut system_names: Vec<_> = self.moments.iter().map(|moment| moment.system.system_name.as_str()).collect();
        system_names.dedup();
        description.line(format!("\n[system]\nname = {}", quoted(&system_names.join(" and "))));
        match self.loop_radius_m().or(noise.is_none().then_some(0.0)) {
            Some(radius_m) => description.line(format!("loop_radius_m = {radius_m:.3}")),
            None => description.remark("loop_radius_m = (of the circle with the loop's area)"),
        }
        match self.receiver_offset_m.or(noise.is_none().then_some([0.0; 3])) {
            Some(offset_m) => description.line(format!("receiver_offset_m = {offset_m:?} # forward, left and up")),
            None => {
                description.remark("receiver_offset_m = [0.0, 0.0, 0.0] # forward, left and up from the loop's centre")
            }
        }
        for (index, moment) in self.moments.iter().enumerate() {
            write_moment(moment, &mut description);
            let own_m = moment.system.channel.receiver_offset_m.filter(|_| moment.system.component() == Component::X);
            if let Some(own_m) = own_m.filter(|&own_m| !self.is_towed() && Some(own_m) != self.receiver_offset_m) {
                description.line(format!("receiver_offset_m = {own_m:?}"));
            }
            write_noise(moment, noise.map(|noise| &noise[index]), &mut description);
        }
        self.write_input(&mut description);
        geometry::describe(
            &self.files[self.moments[0].file].contents,
            self.series(&self.moments[0]),
            self.is_towed(),
            &mut description,
        );
        if self.is_towed() && !self.series(&self.moments[0]).is_corrected() {
            description.line("\n[noise]\nreceiver_offset_sd_m = 1.0 # how well the bird's place and pitch are known");
            description.line("receiver_pitch_sd_deg = 1.0");
        }
        let layout = &self.files[0].contents.layout;
        if let Some(zone) = guess::utm_zone(layout) {
            description.line(format!("\n[position]\nutm_zone = \"{zone}\""));
        } else if names::column(layout, Role::Latitude).is_none() {
            description.remark("GPX, KML and grids need the UTM zone of the eastings. Add it in this form:");
            description.remark("[position]");
            description.remark("utm_zone = \"54 south\"");
        }
        description
    }

    fn write_input(&self, description: &mut Description) {
        let first = &self.files[self.moments[0].file].contents;
        let Channel { field, normalisation, peak_moment, .. } = self.moments[0].system.channel;
        let (series, is_towed) = (self.series(&self.moments[0]), self.is_towed());
        let facts = GateFacts { series, field, is_in_ppm: normalisation.is_some(), peak_moment, is_towed };
        input::head(first, self.columns(&self.moments[0]), &facts, description);
        let is_negative =
            |moment: &PairedMoment| early_gates_are_negative(&self.files[moment.file].contents, self.columns(moment));
        for moment in
            self.moments.iter().filter(|moment| is_towed && is_negative(moment) != is_negative(&self.moments[0]))
        {
            let sign = if is_negative(moment) { -1 } else { 1 };
            description.line(format!("signs.{} = {sign} # going by its early gates", moment.system.name));
        }
        let moment_values = names::column(&first.layout, Role::Moment).zip(self.moment_values());
        if let Some((column, (own, others))) = &moment_values {
            description.line(format!("moment = {}", first.key(*column)));
            for (moment, label) in self.moments.iter().zip(own) {
                description.line(format!("moment_values.{} = {}", moment.system.name, quoted(label)));
            }
            if !others.is_empty() {
                let others: Vec<_> = others.iter().map(|label| quoted(label)).collect();
                description.line(format!("skip_moment_values = [{}] # channels that are not used", others.join(", ")));
            }
        }
        let series_name = |moment: &PairedMoment| &self.series(moment).name;
        let look_alike =
            |pair: &[PairedMoment]| pair[0].file != pair[1].file && series_name(&pair[0]) == series_name(&pair[1]);
        let needs_file_names = moment_values.is_none() && self.moments.windows(2).any(look_alike);
        let (noise_columns, is_relative) = self.noise_columns();
        for (moment, noise) in self.moments.iter().zip(noise_columns) {
            let (name, file) = (&moment.system.name, &self.files[moment.file]);
            if needs_file_names {
                description
                    .line(format!("file_names.{name} = {} # or the part that all its files share", quoted(&file.name)));
            }
            description.line(format!("gates.{name} = {}", file.contents.range(self.columns(moment))));
            if !moment.twins.is_empty() {
                description
                    .remark(format!("These could be its gates too; --gates NAME takes one: {}", listed(&moment.twins)));
            }
            input::warn_of_zeros(&file.contents, self.columns(moment), description);
            match noise {
                Some(Ok(columns)) => description.line(format!("noise.{name} = {}", file.contents.range(columns))),
                Some(Err(cause)) => description.doubt(cause),
                None => {}
            }
        }
        if is_relative {
            description.line("noise_is_relative = true");
        }
    }
}

fn write_moment(PairedMoment { system, pairing, .. }: &PairedMoment, description: &mut Description) {
    let (channel, gates) = (&pairing.channel, pairing.gates.clone());
    description.line(format!("\n[[system.moment]]\nname = {}", quoted(&system.name)));
    let is_written_out = pairing.has_header_gates || matches!(system.source, Source::Shipped(..));
    quantity(system.component(), if is_written_out { channel.field } else { Field::DbDt }, description);
    match &system.source {
        Source::Stm(path) | Source::Gex(path, _) if pairing.has_header_gates => {
            description.remark(format!("CHECK: the data's header has other gate times than {}.", path.display()));
            description.remark("These are the header's, with that file's waveform.");
            write_out(channel, description);
            if let Some(factor) = channel.gate_factor {
                description
                    .remark(format!("gain = {:.4} # if the data lack the file's GateFactor of {factor}", 1.0 / factor));
            }
        }
        Source::Stm(path) => description.line(format!("stm = {}", quoted(&path.to_string_lossy()))),
        Source::Gex(path, number) => {
            description.line(format!("gex = {}\nchannel = {number}", quoted(&path.to_string_lossy())));
            gate_factor(channel, description);
        }
        Source::Shipped(name, _) => {
            description.remark(format!("CHECK: the shipped system `{name}` is that of one survey. Yours may differ."));
            write_out(channel, description);
        }
    }
    if pairing.zero_gates > 0 {
        description.remark(format!("Left out for being zero in every row: {} gates at the ends.", pairing.zero_gates));
    }
    if gates.len() < channel.gates.len() {
        description.remark(format!(
            "Of {} gates, those that are in the data, not removed and in the off-time:",
            channel.gates.len()
        ));
        description.line(format!("use_gates = [{}, {}]", gates.start + 1, gates.end));
    }
    if pairing.shift_s != 0.0 {
        description.line(format!("time_shift_s = {:e} # to the gate times of the data's header", pairing.shift_s));
    }
}

fn write_out(channel: &Channel, description: &mut Description) {
    description.line(format!("base_frequency_hz = {:?}", channel.base_frequency_hz));
    description.list("waveform", channel.waveform.iter().map(|point| format!("{point:?}")));
    description.pairs("gates", &channel.gates);
    if channel.window == WindowShape::LinearTaper {
        description.line("window = \"linear-taper\"");
    }
    let (cutoffs_hz, orders): (Vec<_>, Vec<_>) =
        channel.low_pass.iter().map(|stage| (stage.cutoff_hz, stage.order)).unzip();
    description.line(format!("low_pass_hz = {cutoffs_hz:?}\nlow_pass_order = {orders:?}"));
}

fn write_noise(moment: &PairedMoment, noise: Option<&StartingNoise>, description: &mut Description) {
    if let Some(share) = moment.pairing.channel.multiplicative_noise.filter(|share| (0.0..=1.0).contains(share)) {
        description.line(format!("multiplicative_noise = {share:?}"));
    }
    let Some(noise) = noise else { return description.line(format!("additive_noise = {:?}", Proposal::DRAFT_NOISE)) };
    let (additive, whence) = match (noise.origin, &moment.system.source) {
        (NoiseOrigin::Columns, _) => {
            (&noise.additive[..], "Typical of the file's noise columns, which take its place in each row.")
        }
        (NoiseOrigin::SmoothedScatter(factor), _) => {
            description.doubt(format!(
                "the late gates of {} look smoothed along the lines, so their noise is taken from soundings further \
                 apart; if it is the ground that is smooth, the noise is up to {factor:.1} times lower",
                moment.system.name
            ));
            (&noise.additive[..], "ESTIMATED from the scatter along the lines.")
        }
        (NoiseOrigin::Scatter, _) => (
            &noise.additive[..],
            "ESTIMATED from the scatter along the lines: too high over rough ground. The signal hides the noise of \
             early gates, which is inferred from the late ones and may be far too low.",
        ),
        (NoiseOrigin::Signal, Source::Shipped(_, own)) => {
            (&own[moment.pairing.gates.clone()], "That of the shipped system.")
        }
        (NoiseOrigin::Signal, _) => {
            (&noise.additive[..], "GUESSED from the last gates: too few soundings to estimate it.")
        }
    };
    description.remark(whence);
    let unit = moment.system.channel.field.unit();
    description.remark(format!("In {unit}. `aipwatch calibrate` measures it from high-altitude data."));
    description.list("additive_noise", additive.iter().map(|noise| format!("{noise:.2e}")));
}
