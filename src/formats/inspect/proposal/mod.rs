//! Complete settings for survey files and the description of their system.

mod write;

use std::path::PathBuf;

use aipwatch_engine::{Component, System};
use anyhow::{bail, ensure};

use super::contents::Contents;
use super::guess::{self, Series};
use super::pairing::Pairing;
use super::systems::{self, Source, SystemMoment};
use super::{listed, names, noise_columns};
use crate::formats::survey_file::{Table, fold};
use crate::records::printable;
use crate::settings::Role;
pub use write::{NoiseOrigin, StartingNoise};

const MOST_FILES_READ: usize = 16;

type FoundNoise<'a> = Option<Result<&'a [usize], String>>;

/// What the files cannot tell.
#[derive(Default)]
pub struct Choices {
    pub receiver_offset_m: Option<[f64; 3]>,
    /// Names of the series to take, where several could be the gates.
    pub gates: Vec<String>,
}

pub struct Proposal {
    files: Vec<DataFile>,
    moments: Vec<PairedMoment>,
    receiver_offset_m: Option<[f64; 3]>,
    /// What was left out or is in doubt, and why.
    pub warnings: Vec<String>,
}

struct DataFile {
    name: String,
    contents: Contents,
    series: Vec<Series>,
}

struct PairedMoment {
    system: SystemMoment,
    pairing: Pairing,
    file: usize,
    series: usize,
    /// The names of other series that would do as well.
    twins: Vec<String>,
}

impl Proposal {
    pub fn new(data: &[PathBuf], systems: &[PathBuf], choices: &Choices) -> anyhow::Result<Self> {
        let ((wanted, warnings), files) = (systems::load(systems)?, read_unlike(data)?);
        let all_series = || files.iter().flat_map(|file| &file.series);
        if let Some(name) =
            choices.gates.iter().find(|name| all_series().all(|series| fold(&series.name) != fold(name)))
        {
            let names: Vec<_> = all_series().map(|series| series.name.clone()).collect();
            bail!("--gates: {} has no columns called {}; it has {}", files[0].name, printable(name), listed(&names));
        }
        let own_offset_m = wanted.iter().find_map(|moment| moment.channel.receiver_offset_m);
        let in_data_m = guess::receiver_position_m(&files[0].contents);
        // A shipped bird's place is that of another survey.
        let is_shipped_bird = matches!(wanted[0].source, Source::Shipped(..)) && own_offset_m.is_some_and(is_towed);
        let from_files = if is_shipped_bird { in_data_m.or(own_offset_m) } else { own_offset_m.or(in_data_m) };
        let receiver_offset_m = choices.receiver_offset_m.or(from_files);
        let mut proposal = Self { files, moments: Vec::new(), receiver_offset_m, warnings };
        wanted.into_iter().for_each(|moment| proposal.pair(moment, choices));
        let is_corrected = |moment: &PairedMoment| proposal.series(moment).is_corrected();
        ensure!(
            proposal.moments.iter().all(is_corrected) || !proposal.moments.iter().any(is_corrected),
            "--gates: some of the gates are corrected for geometry (HPRG) and some are not; name those of each component"
        );
        ensure!(!proposal.moments.is_empty(), "{}\n{}", proposal.warnings.join("\n"), proposal.candidates());
        Ok(proposal)
    }

    fn is_towed(&self) -> bool {
        self.receiver_offset_m.is_some_and(is_towed)
    }

    fn pair(&mut self, system: SystemMoment, choices: &Choices) {
        // Under a loop, X sees mostly tilt and ground that is not layered, so it is taken only if it is asked for.
        let (mut found, is_optional) = (Vec::new(), system.component() == Component::X && !self.is_towed());
        for (file_index, file) in self.files.iter().enumerate() {
            for (index, series) in file.series.iter().enumerate() {
                let is_chosen = choices.gates.iter().any(|name| fold(name) == fold(&series.name));
                let is_other_field = series.field.is_some_and(|field| field != system.channel.field);
                let is_other_component = series.component != system.component();
                if is_other_field || is_other_component || (is_optional && !is_chosen) {
                    continue;
                }
                let is_named = file.names(series, &system);
                let is_shared = is_named.is_none() && file.contents.moment_labels.len() > 1;
                let is_taken = self.moments.iter().any(|moment| (moment.file, moment.series) == (file_index, index));
                if !(is_chosen || series.decays(&file.contents)) || is_named == Some(false) || (is_taken && !is_shared)
                {
                    continue;
                }
                let rank = [is_chosen, is_named.is_some(), !is_taken, fold(&series.name).contains("final")];
                let pairing = Pairing::of(&system, &file.contents, series, is_shared);
                found.extend(pairing.map(|pairing| (rank, file_index, index, pairing)));
            }
        }
        found.sort_by_key(|&(rank, _, _, ref pairing)| (std::cmp::Reverse(rank), pairing.has_header_gates));
        let twins =
            found.iter().skip(1).map(|&(_, file, series, _)| self.files[file].series[series].name.clone()).collect();
        if found.first().is_some_and(|(.., pairing)| pairing.has_header_gates) {
            let (file, name) = (&self.files[0].name, &system.name);
            self.warnings
                .push(format!("{file}: the gate times of {name} are not the system file's; is it the right one?"));
        }
        match found.into_iter().next() {
            Some((_, file, series, pairing)) => {
                self.moments.push(PairedMoment { system, pairing, file, series, twins })
            }
            None if is_optional => self.warnings.extend(system.channel_number().map(|number| {
                format!("channel {number} is left out, being the X component; --gates NAME takes its columns")
            })),
            None => self.warnings.push(format!(
                "{}: no columns match the {} gates of the moment {}, of which {} are usable",
                self.files[0].name,
                system.channel.gates.len(),
                system.name,
                system.channel.usable_gates().len()
            )),
        }
    }

    /// For a refusal: what there is.
    fn candidates(&self) -> String {
        let described = self.files.iter().flat_map(|file| {
            file.series.iter().filter_map(|series| match &series.refusal {
                Some(refusal) => Some(format!("{}: {refusal}", printable(&series.name))),
                None if !series.decays(&file.contents) => None,
                None if file.contents.gate_times_s(&series.columns).is_some() => Some(format!(
                    "{} has {} columns, with other gate times",
                    printable(&series.name),
                    series.columns.len()
                )),
                None => Some(format!("{} has {} columns", printable(&series.name), series.columns.len())),
            })
        });
        let advice = "`aipwatch inspect` of each file alone prints settings to fill in".to_owned();
        described.take(20).chain([advice]).collect::<Vec<_>>().join("\n")
    }

    fn loop_radius_m(&self) -> Option<f64> {
        let stated_m = self.moments.iter().find_map(|moment| moment.pairing.channel.loop_radius_m);
        stated_m.or(self.is_towed().then_some(0.0))
    }

    /// What the user must still fill in.
    pub fn blanks(&self) -> Vec<&'static str> {
        let has_height = names::column(&self.files[0].contents.layout, Role::Height).is_some();
        let blanks = [
            (self.receiver_offset_m.is_none(), "no file says where the receiver is; give --receiver-offset"),
            (self.loop_radius_m().is_none(), "the system file has no loop radius; fill in `loop_radius_m`"),
            (!has_height, "no column is named as the loop's height; fill in `height`"),
        ];
        blanks.into_iter().filter_map(|(is_blank, advice)| is_blank.then_some(advice)).collect()
    }

    fn series(&self, moment: &PairedMoment) -> &Series {
        &self.files[moment.file].series[moment.series]
    }

    fn columns(&self, moment: &PairedMoment) -> &[usize] {
        &self.series(moment).columns[moment.pairing.members.clone()]
    }

    /// Each moment's noise columns, or why they are not used, and whether they are shares of the gates.
    fn noise_columns(&self) -> (Vec<FoundNoise<'_>>, bool) {
        let of = |moment: &PairedMoment| {
            let DataFile { contents, series, .. } = &self.files[moment.file];
            noise_columns::of(contents, &series[moment.series], moment.pairing.members.clone(), series)
        };
        let found: Vec<_> = self.moments.iter().map(of).collect();
        let is_relative = found.iter().flatten().flatten().any(|noise| noise.is_relative);
        let columns = found.into_iter().map(|found| {
            Some(found?.and_then(|noise| match noise.is_relative == is_relative {
                true => Ok(noise.columns),
                false => Err(format!("{} is not used, since the other noise columns are shares", noise.name)),
            }))
        });
        (columns.collect(), is_relative)
    }

    /// Each moment's value in the moment column, and the other values, if rows hold one moment each.
    fn moment_values(&self) -> Option<(Vec<&str>, Vec<&str>)> {
        let mut labels: Vec<_> =
            self.files.iter().flat_map(|file| &file.contents.moment_labels).map(String::as_str).collect();
        labels.sort_unstable();
        labels.dedup();
        let label_of = |(index, moment): (usize, &PairedMoment)| {
            let number = moment.system.channel_number().or(self.files[moment.file].series[moment.series].channel());
            let by_name = labels.iter().find(|label| label.eq_ignore_ascii_case(&moment.system.name));
            by_name.or(labels.iter().find(|label| label.parse() == Ok(number.unwrap_or(index + 1)))).copied()
        };
        let own: Vec<_> = self.moments.iter().enumerate().map(label_of).collect::<Option<_>>()?;
        let holds = |row: &[f64], moment: &PairedMoment| self.columns(moment).iter().any(|&at| !row[at].is_nan());
        let share_rows = |pair: &[PairedMoment]| {
            let rows = &self.files[pair[0].file].contents.sampled;
            let are_beside = pair[0].file == pair[1].file && pair[0].series != pair[1].series;
            are_beside && rows.iter().any(|row| holds(row, &pair[0]) && holds(row, &pair[1]))
        };
        labels.retain(|label| !own.contains(label));
        // With one moment, other values are other channels only if the system has such a thing.
        let has_channels = self.moments.len() > 1 || matches!(self.moments[0].system.source, Source::Gex(..));
        (has_channels && !self.moments.windows(2).any(share_rows)).then_some((own, labels))
    }
}

fn is_towed(receiver_offset_m: [f64; 3]) -> bool {
    !System::could_carry(receiver_offset_m)
}

impl DataFile {
    /// Whether the name of the series, or else of the file, is that of `moment`. `None` if it names no moment.
    fn names(&self, series: &Series, moment: &SystemMoment) -> Option<bool> {
        if let Some((own, wanted)) = series.channel().zip(moment.channel_number()) {
            return Some(own == wanted);
        }
        let by_channel = series.channel().and_then(|number| ["LM", "HM"].get(number.checked_sub(1)?).copied());
        let own = series.low_or_high().or(by_channel).or(guess::low_or_high(&self.name))?;
        Some(guess::low_or_high(&moment.name)? == own)
    }
}

/// The first file of each kind: those of one survey are alike, unless each moment has its own.
fn read_unlike(paths: &[PathBuf]) -> anyhow::Result<Vec<DataFile>> {
    let mut files: Vec<DataFile> = Vec::new();
    for path in paths {
        let (table, name) = (Table::open(path)?, printable(&path.file_name().unwrap_or_default().to_string_lossy()));
        let is_like = |file: &DataFile| {
            file.contents.layout.columns == table.layout.columns
                && guess::low_or_high(&file.name) == guess::low_or_high(&name)
                && file.contents.moment_labels.len() != 1
        };
        if !files.iter().any(is_like) && files.len() < MOST_FILES_READ {
            let contents = Contents::read(table);
            files.push(DataFile { name, series: guess::series(&contents), contents });
        }
    }
    Ok(files)
}
