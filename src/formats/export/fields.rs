//! The columns that every export format shares.

use std::collections::BTreeSet;

use aipwatch_engine::{Explanations, Inversion, Products, Quantiles};
use anyhow::ensure;

use super::zones::ZoneCounts;
use crate::records::{SoundingResult, Station, spelt};

#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Missing,
    Number(f64),
    Text(String),
}

impl Cell {
    fn of(number: Option<f64>) -> Self {
        number.filter(|number| number.is_finite()).map_or(Self::Missing, Self::Number)
    }
}

type Read = Box<dyn Fn(&SoundingResult, usize) -> Cell>;

pub struct Field {
    /// Letters, digits and underscores only.
    pub name: String,
    pub unit: &'static str,
    /// In plain ASCII words.
    pub meaning: String,
    /// `None` for text.
    pub decimals: Option<usize>,
    /// How many values an array has; `None` for a single value.
    pub length: Option<usize>,
    read: Read,
}

impl Field {
    /// Rounded to its decimals.
    pub fn cells(&self, result: &SoundingResult) -> impl Iterator<Item = Cell> {
        let scale = 10_f64.powi(self.decimals.unwrap_or(0) as i32);
        self.exact_cells(result).map(move |cell| match cell {
            Cell::Number(value) => Cell::of(Some((value * scale).round() / scale + 0.0)),
            other => other,
        })
    }

    fn meaning(self, meaning: &str) -> Self {
        Self { meaning: meaning.to_owned(), ..self }
    }

    pub fn exact_cells(&self, result: &SoundingResult) -> impl Iterator<Item = Cell> {
        (0..self.length.unwrap_or(1)).map(|index| (self.read)(result, index))
    }

    fn text(name: &str, read: fn(&SoundingResult) -> String) -> Self {
        let read: Read = Box::new(move |result, _| Cell::Text(read(result)));
        Self { name: name.to_owned(), unit: "", meaning: String::new(), decimals: None, length: None, read }
    }

    fn number(
        name: &str,
        unit: &'static str,
        decimals: usize,
        read: impl Fn(&SoundingResult, usize) -> Option<f64> + 'static,
    ) -> Self {
        let read: Read = Box::new(move |result, at| Cell::of(read(result, at)));
        Self { name: name.to_owned(), unit, meaning: String::new(), decimals: Some(decimals), length: None, read }
    }

    fn station(name: &str, unit: &'static str, decimals: usize, read: fn(&Station) -> Option<f64>) -> Self {
        Self::number(name, unit, decimals, move |result, _| read(&result.station))
    }

    fn inverted(
        name: &str,
        unit: &'static str,
        decimals: usize,
        read: impl Fn(&Inversion) -> Option<f64> + 'static,
    ) -> Self {
        Self::number(name, unit, decimals, move |result, _| read(result.inversion.as_ref()?))
    }

    fn quantiles(
        stem: &str,
        unit: (&'static str, usize),
        meaning: &str,
        read: impl Fn(&Inversion) -> Option<Quantiles> + Clone + 'static,
    ) -> [Self; 3] {
        Self::quantiles_of_result(stem, unit, meaning, move |result| read(result.inversion.as_ref()?))
    }

    /// Named `STEM_p05_s` and so on, with the unit in lower case.
    fn quantiles_of_result(
        stem: &str,
        (unit, decimals): (&'static str, usize),
        meaning: &str,
        read: impl Fn(&SoundingResult) -> Option<Quantiles> + Clone + 'static,
    ) -> [Self; 3] {
        [0, 1, 2].map(|index| {
            let (read, (quantile, words)) = (read.clone(), QUANTILES[index]);
            let name = format!("{stem}_{quantile}_{}", unit.to_lowercase());
            let field = Self::number(&name, unit, decimals, move |result, _| {
                read(result).map(|Quantiles { p05, p50, p95 }| [p05, p50, p95][index])
            });
            field.meaning(&format!("{meaning}, {words}"))
        })
    }
}

const QUANTILES: [(&str, &str); 3] = [("p05", "5th percentile"), ("p50", "median"), ("p95", "95th percentile")];
const SIEMENS: (&str, usize) = ("S", 5);

/// What a set of results holds, which decides the columns.
#[derive(Default)]
pub struct Shape {
    pub results: usize,
    pub on_the_map: usize,
    pub has_eastings: bool,
    pub zones: ZoneCounts,
    depth_ranges: BTreeSet<String>,
    depth_cells: usize,
    depth_edges_m: Vec<f32>,
    has_other_edges: bool,
}

impl Shape {
    pub fn include(&mut self, result: &SoundingResult) {
        let station = &result.station;
        self.results += 1;
        self.on_the_map += usize::from(station.latitude.is_some());
        self.has_eastings |= station.easting.is_some();
        self.zones.include(station);
        if let Some(Inversion { products, .. }) = &result.inversion {
            self.depth_ranges.extend(products.conductance_ranges_s.keys().cloned());
            self.depth_cells = self.depth_cells.max(products.log10_conductivity.p50.len());
            if self.depth_edges_m.is_empty() {
                self.depth_edges_m.clone_from(&products.depth_edges_m);
            }
            self.has_other_edges |= self.depth_edges_m != products.depth_edges_m;
        }
    }

    /// Empty without profiles.
    pub fn shared_depth_edges_m(&self) -> anyhow::Result<&[f32]> {
        let fit = self.depth_edges_m.len().saturating_sub(1) == self.depth_cells;
        ensure!(fit && !self.has_other_edges, "the results do not share their depth cells, which this format needs");
        Ok(&self.depth_edges_m)
    }

    /// Columns that a release adds go after those of the releases before, for readers that count.
    pub fn fields(&self, profiles: bool) -> Vec<Field> {
        let mut fields = place_fields();
        fields.extend(self.answer_fields());
        if profiles && self.depth_cells > 0 {
            fields.extend(self.profile_fields());
        }
        fields.extend(flying_fields());
        fields.extend(explanation_fields());
        fields.extend(verdict_fields());
        if profiles && self.depth_cells > 0 {
            fields.extend(self.plain_profile_fields());
        }
        fields
    }

    fn answer_fields(&self) -> Vec<Field> {
        let mut fields = vec![
            Field::inverted("ln_bfipd", "", 3, |found| Some(found.ln_bfipd))
                .meaning("natural log of the Bayes factor for chargeable against plain layers"),
            Field::inverted("ln_bfipd_se", "", 3, |found| Some(found.ln_bfipd_se))
                .meaning("Monte Carlo error of ln_bfipd"),
            Field::inverted("ln_bfipd_is_lower_bound", "", 0, |found| Some(found.ln_bfipd_is_lower_bound.into()))
                .meaning("1 where ln_bfipd is only a lower bound"),
            Field::inverted("misfit", "", 3, |found| Some(found.misfit)).meaning("chi-squared a gate, median"),
        ];
        fields.extend(Field::quantiles("conductance", SIEMENS, "conductance", |found| Some(found.conductance_s)));
        for range in self.depth_ranges.clone() {
            let name = range.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            let mut stem = format!("conductance_{name}");
            while stem == "conductance_if_plain" || fields.iter().any(|field| field.name == format!("{stem}_p50_s")) {
                stem.push('_');
            }
            fields.extend(Field::quantiles(
                &stem,
                SIEMENS,
                &format!("conductance of the range {name}"),
                move |found| found.products.conductance_ranges_s.get(&range).copied(),
            ));
        }
        fields.extend([
            Field::inverted("conductivity_doi_m", "m", 1, |found| {
                Some(found.products.log10_conductivity.depth_of_investigation_m.into())
            })
            .meaning("depth of investigation of conductivity"),
            Field::inverted("chargeability_doi_m", "m", 1, |found| {
                Some(found.products.chargeability.depth_of_investigation_m.into())
            })
            .meaning("depth of investigation of chargeability"),
            Field::inverted("time_constant_p50_s", "s", 8, |found| Some(found.products.time_constant_s?.p50))
                .meaning("Cole-Cole time constant if chargeable, median"),
            Field::inverted("frequency_exponent_p50", "", 3, |found| Some(found.products.frequency_exponent?.p50))
                .meaning("Cole-Cole exponent if chargeable, median"),
            Field::text("flags", |result| spelt(&result.flags(), "+")).meaning("flags raised, joined by +"),
            Field::text("not_inverted", |result| result.not_inverted.clone().unwrap_or_default())
                .meaning("why there is no answer"),
        ]);
        fields
    }

    fn plain_profile_fields(&self) -> [Field; 3] {
        [0, 1, 2].map(|index| {
            let (quantile, words) = QUANTILES[index];
            let read = move |result: &SoundingResult, cell: usize| {
                let profile = &result.if_plain()?.log10_conductivity;
                [&profile.p05, &profile.p50, &profile.p95][index].get(cell).map(|&value| value.into())
            };
            let field = Field::number(&format!("log10_conductivity_if_plain_{quantile}"), "log10(S/m)", 3, read);
            let meaning = format!("log10 of conductivity in S/m under plain layers alone, {words}");
            Field { length: Some(self.depth_cells), ..field.meaning(&meaning) }
        })
    }

    fn profile_fields(&self) -> [Field; 7] {
        let profile = |name, unit, meaning, read: fn(&Products) -> &[f32]| Field {
            length: Some(self.depth_cells),
            ..Field::number(name, unit, 3, move |result, cell| {
                read(&result.inversion.as_ref()?.products).get(cell).map(|&value| value.into())
            })
            .meaning(meaning)
        };
        let conductivity = |name, meaning, read| profile(name, "log10(S/m)", meaning, read);
        [
            profile("depth_top_m", "m", "top of each depth cell", |products| &products.depth_edges_m),
            conductivity("log10_conductivity_p05", "log10 of conductivity in S/m, 5th percentile", |all| {
                &all.log10_conductivity.p05
            }),
            conductivity("log10_conductivity_p50", "log10 of conductivity in S/m, median", |all| {
                &all.log10_conductivity.p50
            }),
            conductivity("log10_conductivity_p95", "log10 of conductivity in S/m, 95th percentile", |all| {
                &all.log10_conductivity.p95
            }),
            profile("chargeability_p05", "", "chargeability, 5th percentile", |all| &all.chargeability.p05),
            profile("chargeability_p50", "", "chargeability, median", |all| &all.chargeability.p50),
            profile("chargeability_p95", "", "chargeability, 95th percentile", |all| &all.chargeability.p95),
        ]
    }
}

fn place_fields() -> Vec<Field> {
    vec![
        Field::station("sounding", "", 0, |at| Some(at.sounding as f64)).meaning("number along the flight"),
        Field::text("line", |result| result.station.line.clone()).meaning("name of the line"),
        Field::station("fiducial", "", 4, |at| Some(at.fiducial)).meaning("median fiducial of the samples"),
        Field::station("first_fiducial", "", 4, |at| Some(at.first_fiducial)).meaning("fiducial of the first sample"),
        Field::station("last_fiducial", "", 4, |at| Some(at.last_fiducial)).meaning("fiducial of the last sample"),
        Field::station("samples", "", 0, |at| Some(at.samples as f64)).meaning("samples stacked"),
        Field::station("time_s", "s", 3, |at| at.time_s).meaning("time on the acquisition clock"),
        Field::station("easting", "m", 2, |at| at.easting).meaning("easting"),
        Field::station("northing", "m", 2, |at| at.northing).meaning("northing"),
        Field::station("latitude", "deg", 7, |at| at.latitude).meaning("latitude, WGS 84"),
        Field::station("longitude", "deg", 7, |at| at.longitude).meaning("longitude, WGS 84"),
        Field::station("height_m", "m", 2, |at| at.height_m).meaning("height of the loop above the ground"),
        Field::station("distance_m", "m", 1, |at| Some(at.distance_m)).meaning("distance along the pass"),
    ]
}

fn flying_fields() -> [Field; 5] {
    [
        Field::station("pass", "", 0, |at| Some(at.pass as f64)).meaning("rises whenever the line changes"),
        Field::station("elevation_m", "m", 2, |at| at.elevation_m).meaning("elevation of the ground"),
        Field::station("speed_m_per_s", "m/s", 1, |at| at.readings.speed_m_per_s).meaning("speed over the ground"),
        Field::station("tilt_deg", "deg", 1, |at| at.readings.tilt_deg).meaning("tilt of the loop from level"),
        Field::station("noise_ratio", "", 2, |at| at.readings.noise_ratio)
            .meaning("late-gate noise over its specification"),
    ]
}

fn explanation_fields() -> Vec<Field> {
    let probability = |name: &str, words: &str, read: fn(Explanations) -> f64| {
        Field::inverted(&format!("probability_{name}"), "", 4, move |found| found.explanations.map(read))
            .meaning(&format!("probability that the explanation is {words}"))
    };
    let mut fields = vec![
        probability("plain", "plain layers", |all| all.plain),
        probability("chargeable", "chargeable layers", |all| all.chargeable),
        probability("body", "a confined conductor", |all| all.body),
        probability("viscous", "superparamagnetic soil", |all| all.viscous),
        Field::inverted("non_chargeable_misfit", "", 3, |found| found.non_chargeable_misfit)
            .meaning("chi-squared a gate of the best non-chargeable ground of any shape"),
        Field::number("ip_depth_seen_m", "m", 1, |result, _| result.depth_seen.ip_depth_seen_m)
            .meaning("depth to which the survey's IP target would have been seen"),
    ];
    let decay = "decay constant if a confined conductor";
    fields.extend(Field::quantiles("body_decay_constant", ("s", 7), decay, |found| found.body_decay_constant_s));
    fields
}

fn verdict_fields() -> Vec<Field> {
    let verdict = Field::text("verdict", |result| result.verdict().map(|it| it.to_string()).unwrap_or_default());
    let mut fields = vec![verdict.meaning("what is said of the ground")];
    let (plain, depth) = ("conductance under plain layers alone", "depth to the first conductive layer");
    fields.extend(Field::quantiles_of_result(
        "conductance_if_plain",
        SIEMENS,
        plain,
        SoundingResult::conductance_if_plain_s,
    ));
    fields.extend(Field::quantiles_of_result(
        "depth_to_conductor",
        ("m", 1),
        depth,
        SoundingResult::depth_to_conductor_m,
    ));
    fields
}
