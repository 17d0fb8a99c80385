//! A finished survey as the page asks for it: a short row of every sounding, and summaries of what is on show.
//!
//! A revision here is a count of soundings.

use std::io;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::results::{Changes, Lookup};
use crate::records::Flag;
use crate::store::{FinishedSurvey, Outline};
use crate::web::summary::{SoundingSummary, decimetres};

const ROWS_IN_BATCH: usize = 5000;
/// More than a screen has columns.
const MOST_SUMMARIES: usize = 2500;

#[derive(Deserialize)]
pub struct SoundingRange {
    first: u64,
    last: u64,
    /// Only those whose number this divides, and the two ends.
    step: Option<u64>,
}

#[derive(Serialize)]
pub struct OutlineBatch<'a> {
    pub revision: u64,
    pub more: bool,
    rows: Vec<Row<'a>>,
}

/// Without names, which would be most of the bytes. `fromRow` in flight.js has the same order.
#[derive(Serialize)]
struct Row<'a>(u64, u64, &'a str, f64, [Option<f64>; 4], Vec<Flag>, [Option<f32>; 6], bool);

impl<'a> Row<'a> {
    fn of(Outline { station, answer, .. }: &'a Outline) -> Self {
        let metres = [Some(station.distance_m), station.easting, station.northing, station.height_m];
        let flags = answer.findings.iter().map(|finding| finding.flag).collect();
        let figures = [
            answer.ln_bfipd,
            answer.judgement.map(|judgement| judgement.conductance_s),
            answer.body_decay_constant_s.map(|quantiles| quantiles.p50),
            answer.ip_depth_seen_m,
            station.readings.noise_ratio,
            answer.depth_to_conductor_m.map(|quantiles| quantiles.p50),
        ];
        Self(
            station.sounding,
            station.pass,
            &station.line,
            station.fiducial,
            metres.map(|metres| metres.map(decimetres)),
            flags,
            figures.map(|figure| figure.map(|figure| figure as f32)),
            station.readings.off_survey,
        )
    }
}

/// Up to `limit` outlines from after a revision, the revision that they reach, and whether more follow.
fn batch(survey: &FinishedSurvey, after: u64, limit: usize) -> (&[Outline], u64, bool) {
    let start = after.min(survey.outlines.len() as u64) as usize;
    let end = survey.outlines.len().min(start + limit);
    (&survey.outlines[start..end], end as u64, end < survey.outlines.len())
}

/// `None` after the last.
pub fn outlines(survey: &FinishedSurvey, after: u64) -> Option<OutlineBatch<'_>> {
    let (outlines, revision, more) = batch(survey, after, ROWS_IN_BATCH);
    (!outlines.is_empty()).then(|| OutlineBatch { revision, more, rows: outlines.iter().map(Row::of).collect() })
}

pub fn changes(survey: Arc<FinishedSurvey>, run: Arc<str>, after: u64, limit: usize) -> Lookup<Changes> {
    Lookup::OnDisk(Box::new(move || {
        let (outlines, revision, more) = batch(&survey, after, limit);
        Changes { run, revision, more, soundings: summarise(&survey, outlines.iter()) }
    }))
}

pub fn summaries(survey: Arc<FinishedSurvey>, range: SoundingRange) -> Lookup<Vec<Arc<SoundingSummary>>> {
    Lookup::OnDisk(Box::new(move || {
        let SoundingRange { first, last, step } = range;
        let is_wanted = |number: u64| number.is_multiple_of(step.unwrap_or(1)) || number == first || number == last;
        let wanted = survey.between(first, last).iter().filter(|outline| is_wanted(outline.station.sounding));
        summarise(&survey, wanted.take(MOST_SUMMARIES))
    }))
}

pub fn line(survey: Arc<FinishedSurvey>, sounding: u64) -> Lookup<io::Result<Option<Vec<u8>>>> {
    Lookup::OnDisk(Box::new(move || survey.between(sounding, sounding).first().map(|one| survey.line(one)).transpose()))
}

/// A result that cannot be read shows as not inverted, with the reason.
fn summarise<'a>(survey: &FinishedSurvey, outlines: impl Iterator<Item = &'a Outline>) -> Vec<Arc<SoundingSummary>> {
    let result = |outline: &Outline| {
        survey.result(outline).unwrap_or_else(|error| crate::records::SoundingResult {
            station: outline.station.clone(),
            findings: outline.answer.findings.clone(),
            not_inverted: Some(format!("{error:#}")),
            ..Default::default()
        })
    };
    outlines.map(|outline| Arc::new(SoundingSummary::new(&result(outline)))).collect()
}
