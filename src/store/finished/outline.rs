//! The little of each result that a map and the alerts need, read without parsing the rest.

use std::io;
use std::num::NonZero;
use std::ops::Range;
use std::sync::Arc;

use aipwatch_engine::{Disagreement, Inversion, Quantiles};
use anyhow::ensure;
use memchr::{memchr2_iter, memmem};
use serde::Deserialize;

use crate::records::{Finding, Judgement, Quality, RESULT_VERSION, Station};
use crate::store::directory::DataFile;
use crate::store::results::ResultLines;
use crate::verdict::{self, Policy};

/// A smaller share of a file is not worth a thread.
const LEAST_SHARE_BYTES: u64 = if cfg!(test) { 100 } else { 4 << 20 };

pub struct Outline {
    pub station: Station,
    pub answer: OutlineAnswer,
    /// Of its line in `results.jsonl`.
    pub span: Range<u64>,
}

#[derive(Deserialize)]
pub struct OutlineAnswer {
    version: u32,
    pub findings: Vec<Finding>,
    pub ln_bfipd: Option<f64>,
    pub conductance_s: Option<Quantiles>,
    pub body_decay_constant_s: Option<Quantiles>,
    pub ip_depth_seen_m: Option<f64>,
    pub depth_to_conductor_m: Option<Quantiles>,
    pub judgement: Option<Judgement>,
    not_inverted: Option<Box<str>>,
    #[serde(default)]
    unconverged: bool,
    #[serde(default)]
    unconverged_on: Box<[Disagreement]>,
}

impl Outline {
    /// Adds what the releases did not store: a judgement, and the flag of a sounding that could not be inverted.
    pub fn complete(&mut self, policy: &Policy) {
        let answer = &mut self.answer;
        if let Some(reason) = answer.not_inverted.take()
            && !matches!(Quality::of(&self.station, &answer.findings), Quality::Absent(_))
        {
            answer.findings.push(Finding::unusable(reason.into()));
        }
        if let Some((ln_bfipd, conductance_s)) =
            answer.ln_bfipd.zip(answer.conductance_s).filter(|_| answer.judgement.is_none())
        {
            let inversion = Inversion {
                ln_bfipd,
                conductance_s,
                body_decay_constant_s: answer.body_decay_constant_s,
                unconverged: answer.unconverged,
                unconverged_on: answer.unconverged_on.to_vec(),
                ..Inversion::default()
            };
            answer.judgement = Some(verdict::recall(&answer.findings, &inversion, policy));
        }
    }
}

#[derive(Default)]
pub struct Skimmed {
    /// In the order of the file.
    pub outlines: Vec<Outline>,
    /// The number of each line that is no result, and why.
    pub damaged: Vec<(u64, String)>,
    lines: u64,
}

/// Reads a `results.jsonl` on every core, and stops early once it has more than `most` lines.
pub fn skim(file: &Arc<dyn DataFile>, most: u64) -> io::Result<Skimmed> {
    let bytes = file.stamp()?.bytes;
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get) as u64;
    let share = bytes.div_ceil(cores).max(LEAST_SHARE_BYTES);
    std::thread::scope(|scope| {
        let start = |from: u64| scope.spawn(move || skim_share(file, from..from + share, bytes, most));
        let threads: Vec<_> = (0..bytes.div_ceil(share)).map(|index| start(index * share)).collect();
        let mut whole = Skimmed::default();
        for thread in threads {
            let part = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            whole.outlines.extend(part.outlines);
            whole.damaged.extend(part.damaged.into_iter().map(|(line, why)| (whole.lines + line, why)));
            whole.lines += part.lines;
        }
        if whole.lines > most {
            return Err(io::Error::other(format!("it has more than {most} lines")));
        }
        Ok(whole)
    })
}

/// Takes the lines that start within `share`.
fn skim_share(file: &Arc<dyn DataFile>, share: Range<u64>, bytes: u64, most: u64) -> io::Result<Skimmed> {
    let mut skimmed = Skimmed::default();
    // From the byte before, so that the line which is passed over is always the end of another share's.
    for line in ResultLines::new(file, share.start.saturating_sub(1)..bytes).skip(usize::from(share.start > 0)) {
        let line = line?;
        if line.span.start >= share.end || skimmed.lines > most {
            break;
        }
        skimmed.lines += 1;
        if line.is_blank() {
            continue;
        }
        let quickly = without_bulk(&line.text).and_then(|brief| parse(&brief).ok());
        match quickly.map_or_else(|| parse(&line.text), Ok) {
            Ok((station, answer)) => skimmed.outlines.push(Outline { station, answer, span: line.span }),
            Err(error) => skimmed.damaged.push((skimmed.lines, error.to_string())),
        }
    }
    Ok(skimmed)
}

fn parse(line: &[u8]) -> anyhow::Result<(Station, OutlineAnswer)> {
    let line = std::str::from_utf8(line)?;
    let answer: OutlineAnswer = serde_json::from_str(line)?;
    ensure!(answer.version == RESULT_VERSION, "result version {} needs a newer aipwatch", answer.version);
    Ok((serde_json::from_str(line)?, answer))
}

/// Cuts out the products and the gates, which are nine tenths of a line.
///
/// A brace in the name of a depth range gives what is not JSON, and the caller then parses the whole line.
fn without_bulk(line: &[u8]) -> Option<Vec<u8>> {
    const PRODUCTS: &[u8] = br#","products":"#;
    let start = memmem::find(line, PRODUCTS)?;
    let (products, mut depth) = (&line[start + PRODUCTS.len()..], 0_i32);
    let end = memchr2_iter(b'{', b'}', products).find(|&at| {
        depth += if products[at] == b'{' { 1 } else { -1 };
        depth == 0
    })?;
    let rest = &products[end + 1..];
    let gates = memmem::find(rest, br#","gates":["#)?;
    let after_gates = gates + memchr::memchr(b']', &rest[gates..])? + 1;
    Some([&line[..start], &rest[..gates], &rest[after_gates..]].concat())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::records::SoundingResult;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(48))]

        #[test]
        fn every_line_is_read_once_whatever_its_names_hold(
            names in prop::collection::vec(prop::option::weighted(0.9, r#"(\{|\}|\]|"|,"products":\{|,"gates":\[|a){0,4}"#), 0..9),
        ) {
            let line = |(sounding, name): (u64, &Option<String>)| {
                let Some(name) = name else { return b"{\"sounding\": rubbish\n".to_vec() };
                let mut inversion = Inversion { ln_bfipd: sounding as f64, ..Inversion::default() };
                inversion.products.conductance_ranges_s.insert(name.clone(), Quantiles::default());
                let station = Station { sounding, line: name.clone(), ..Station::default() };
                SoundingResult { station, inversion: Some(inversion), gates: vec![1.0], ..Default::default() }.to_json_line()
            };
            let stored = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&stored, (1..).zip(&names).flat_map(line).collect::<Vec<_>>()).unwrap();
            let file: Arc<dyn DataFile> = Arc::new(stored.reopen().unwrap());

            let skimmed = skim(&file, 100).unwrap();
            let read = skimmed.outlines.into_iter().map(|one| (one.answer.ln_bfipd.unwrap() as u64, Some(one.station.line)));
            let mut all: Vec<_> = read.chain(skimmed.damaged.into_iter().map(|(line, _)| (line, None))).collect();
            all.sort();
            prop_assert_eq!(all, (1..).zip(names.clone()).collect::<Vec<_>>());
            prop_assert_eq!(skim(&file, 4).is_err(), names.len() > 4);
        }
    }
}
