//! GA-AEM system files.

use std::path::Path;

use aipwatch_engine::{Component, Field, LowPass, Normalisation, WindowShape};
use anyhow::{Context, anyhow, bail, ensure};

use super::pulse::one_pulse;
use super::{Channel, Entry};
use crate::formats::read_text;
use crate::records::printable;

const MAX_DEPTH: usize = 16;

#[derive(Default)]
struct Block {
    name: String,
    line: usize,
    entries: Vec<Entry>,
    rows: Vec<Entry>,
    blocks: Vec<Block>,
}

pub fn read_stm(path: &Path) -> anyhow::Result<Channel> {
    let text = read_text(path)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    parse(&text).and_then(|root| channel(&root, folder)).with_context(|| path.display().to_string())
}

fn parse(text: &str) -> anyhow::Result<Block> {
    let mut open: Vec<Block> = Vec::new();
    for (line, content) in contents(text) {
        let words: Vec<_> = content.split_whitespace().take(2).collect();
        let marks = |word: &str| words.get(1).is_some_and(|second| second.eq_ignore_ascii_case(word));
        if let (Some((key, value)), Some(block)) = (content.split_once('='), open.last_mut()) {
            block.entries.push(Entry { line, key: key.trim().to_owned(), value: value.trim().to_owned() });
        } else if marks("begin") {
            ensure!(open.len() < MAX_DEPTH, "line {line}: blocks are nested more than {MAX_DEPTH} deep");
            open.push(Block { name: printable(words[0]), line, ..Block::default() });
        } else if marks("end") {
            let closed = open.pop().with_context(|| format!("line {line}: `End` has no `Begin`"))?;
            match open.last_mut() {
                Some(parent) => parent.blocks.push(closed),
                None => return Ok(closed),
            }
        } else if let Some(block) = open.last_mut() {
            block.rows.push(Entry { line, key: block.name.clone(), value: content.to_owned() });
        }
    }
    match open.last() {
        Some(block) => bail!("line {}: `{} Begin` has no `End`; is the file cut short?", block.line, block.name),
        None => bail!("there is no `System Begin`, so this is not a GA-AEM system file"),
    }
}

/// The numbered lines that hold more than a comment.
fn contents(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines().map(|line| line.split("//").next().unwrap_or_default().trim()))
        .filter(|(_, t)| !t.is_empty())
}

impl Block {
    fn find_block(&self, name: &str) -> Option<&Self> {
        self.blocks.iter().find(|block| block.name.eq_ignore_ascii_case(name))
    }

    fn find(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.key.eq_ignore_ascii_case(key))
    }

    fn block(&self, name: &str) -> anyhow::Result<&Self> {
        self.find_block(name).ok_or_else(|| self.lacks(name))
    }

    fn entry(&self, key: &str) -> anyhow::Result<&Entry> {
        self.find(key).ok_or_else(|| self.lacks(key))
    }

    fn lacks(&self, what: &str) -> anyhow::Error {
        anyhow!("line {}: {} has no {what}", self.line, self.name)
    }
}

fn channel(system: &Block, folder: &Path) -> anyhow::Result<Channel> {
    if let Some(kind) = system.find("Type").filter(|kind| !kind.is("Time Domain")) {
        return Err(kind.unmodelled("only time-domain systems are modelled"));
    }
    let (transmitter, receiver) = (system.block("Transmitter")?, system.block("Receiver")?);
    let modelling = system.block("ForwardModelling")?;
    let normalisation = normalisation(system, modelling)?;
    let base_frequency_hz = transmitter.entry("BaseFrequency")?.base_frequency_hz()?;
    let gates = gates(receiver)?;
    let scheme = receiver.entry("WindowWeightingScheme")?;
    let window = match scheme {
        _ if scheme.is("Boxcar") || scheme.is("AreaUnderCurve") => WindowShape::Boxcar,
        _ if scheme.is("LinearTaper") => WindowShape::LinearTaper,
        _ => return Err(scheme.unmodelled("it must be AreaUnderCurve, Boxcar or LinearTaper")),
    };
    Ok(Channel {
        name: system.find("Name").map(|name| name.value.clone()).unwrap_or_default(),
        component: only_component(modelling)?,
        field: field(modelling)?,
        normalisation,
        receiver_offset_m: normalisation.map(|by| by.reference_offset_m),
        peak_moment: peak_moment(transmitter)?,
        base_frequency_hz,
        waveform: one_pulse(&waveform(transmitter, folder)?, base_frequency_hz, gates[0][0])?,
        gates,
        window,
        low_pass: receiver.find_block("LowPassFilter").map_or(Ok(Vec::new()), low_pass)?,
        loop_radius_m: loop_radius_m(modelling, transmitter)?,
        ..Channel::default()
    })
}

/// Most files give `LoopArea` as 1, for data per unit moment, which says nothing of the loop.
fn loop_radius_m(modelling: &Block, transmitter: &Block) -> anyhow::Result<Option<f64>> {
    if let Some(radius) = modelling.find("ModellingLoopRadius") {
        return radius.number().map(Some);
    }
    let area_m2 = transmitter.find("LoopArea").map(Entry::number).transpose()?;
    Ok(area_m2.filter(|&area_m2| area_m2 > 1.0).map(|area_m2| (area_m2 / std::f64::consts::PI).sqrt()))
}

fn peak_moment(transmitter: &Block) -> anyhow::Result<Option<f64>> {
    let factors = ["NumberOfTurns", "PeakCurrent", "LoopArea"].map(|key| transmitter.find(key).map(Entry::number));
    let product: Option<anyhow::Result<f64>> = factors.into_iter().product();
    Ok(product.transpose()?.filter(|&moment| moment > 0.0))
}

fn field(modelling: &Block) -> anyhow::Result<Field> {
    match modelling.entry("OutputType")? {
        output if output.is("dB/dt") => Ok(Field::DbDt),
        output if output.is("B") => Ok(Field::B),
        output => Err(output.unmodelled("it must be dB/dt or B")),
    }
}

/// A file leaves a component out by scaling it to nothing.
fn only_component(modelling: &Block) -> anyhow::Result<Option<Component>> {
    let zeroed = |key: &str| -> anyhow::Result<Option<&Entry>> {
        let Some(scaling) = modelling.find(key) else { return Ok(None) };
        Ok((scaling.number()? == 0.0).then_some(scaling))
    };
    match (zeroed("XOutputScaling")?, zeroed("ZOutputScaling")?) {
        (Some(_), Some(scaling)) => Err(scaling.fault("is 0, as is that of X, and the Y component is not modelled")),
        (Some(_), None) => Ok(Some(Component::Z)),
        (None, Some(_)) => Ok(Some(Component::X)),
        (None, None) => Ok(None),
    }
}

fn normalisation(system: &Block, modelling: &Block) -> anyhow::Result<Option<Normalisation>> {
    let peak_to_peak = match modelling.find("SecondaryFieldNormalisation").filter(|kind| !kind.is("None")) {
        None => return Ok(None),
        Some(kind) if kind.is("PPM") || kind.is("PPMPeakToPeak") => kind.is("PPMPeakToPeak"),
        Some(kind) => return Err(kind.unmodelled("it must be None, PPM or PPMPeakToPeak")),
    };
    let reference = modelling.block("ReferenceGeometry").or_else(|_| system.block("ReferenceGeometry"))?;
    for angle in
        ["TX_Pitch", "TX_Roll", "RX_Pitch", "RX_Roll", "RX_Yaw"].map(|key| reference.find(key)).into_iter().flatten()
    {
        ensure!(angle.number()? == 0.0, angle.unmodelled("only a level reference geometry is modelled"));
    }
    let along = |key: &str| reference.find(key).map_or(Ok(0.0), Entry::number);
    Ok(Some(Normalisation {
        reference_offset_m: [along("TXRX_DX")?, along("TXRX_DY")?, along("TXRX_DZ")?],
        peak_to_peak,
    }))
}

fn gates(receiver: &Block) -> anyhow::Result<Vec<[f64; 2]>> {
    let shift_s = receiver.find("TimeShift").map_or(Ok(0.0), Entry::number)?;
    let rows = receiver.block("WindowTimes")?.rows.iter();
    let gates: Vec<[f64; 2]> = rows.map(Entry::numbers).collect::<Result<_, _>>()?;
    let count = receiver.entry("NumberOfWindows")?;
    if gates.is_empty() || count.number()? != gates.len() as f64 {
        return Err(count.fault(format!("is {}, but WindowTimes has {} rows", count.number()?, gates.len())));
    }
    Ok(gates.into_iter().map(|edges| edges.map(|edge_s| edge_s + shift_s)).collect())
}

fn waveform(transmitter: &Block, folder: &Path) -> anyhow::Result<Vec<[f64; 2]>> {
    let received = transmitter.find_block("WaveFormReceived");
    let received =
        received.filter(|block| block.find("File").is_some() || transmitter.find_block("WaveFormCurrent").is_none());
    if let Some(block) = received {
        bail!("line {}: WaveFormReceived is not modelled; give the current as WaveFormCurrent", block.line);
    }
    let block = transmitter.block("WaveFormCurrent")?;
    let Some(file) = block.find("File") else {
        return block.rows.iter().map(Entry::numbers).collect();
    };
    let path = folder.join(file.value.trim_matches('"').replace('\\', "/"));
    let text = read_text(&path).map_err(|error| file.fault(format!("{error:#}")))?;
    let rows = contents(&text).map(|(line, row)| Entry { line, key: "waveform".to_owned(), value: row.to_owned() });
    let rows = rows.skip_while(|row| row.value.starts_with(|c: char| c.is_alphabetic() || c == '#'));
    rows.map(|row| row.numbers()).collect::<Result<_, _>>().with_context(|| path.display().to_string())
}

fn low_pass(filter: &Block) -> anyhow::Result<Vec<LowPass>> {
    let (cutoffs_hz, orders) = (filter.entry("CutOffFrequency")?.list()?, filter.entry("Order")?.list()?);
    if cutoffs_hz.len() != orders.len() {
        return Err(filter.entry("Order")?.fault("needs one value for each CutOffFrequency"));
    }
    Ok(cutoffs_hz.into_iter().zip(orders).map(|(cutoff_hz, order)| LowPass { cutoff_hz, order }).collect())
}
