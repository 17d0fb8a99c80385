//! The little of a sounding that the alerts and the ledger need.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::ledger::{Footprint, LevelMark, LineKind};
use crate::records::{AlertKind, Finding, Flag, Judgement, Place, Quality, Station};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FlaggedSounding {
    pub line: Arc<str>,
    pub pass: u64,
    pub place: Place,
    pub height_m: Option<f64>,
    pub off_survey: bool,
    pub flags: Arc<[Flag]>,
    /// Of the flags that raise alerts.
    pub findings: Box<[Finding]>,
    /// The flag, if any, that leaves it without data to believe, however short the stretch.
    lost_by: Option<Flag>,
    level: Option<LevelMark>,
    /// The posterior median.
    pub conductance_s: Option<f64>,
    /// Any body here surely decays as slowly as a good conductor does.
    pub decays_slowly: bool,
}

impl FlaggedSounding {
    /// A stack that awaits its result has no `judgement`, and neither has one that was not inverted.
    pub fn new(station: &Station, findings: &[Finding], judgement: Option<Judgement>) -> Self {
        // BFIPD is all that this flag rests on, so without convergence it only keeps a stretch open.
        let counts = |flag: Flag| flag != Flag::IpIfLayered || judgement.is_none_or(|judged| judged.has_converged);
        // A wire upsets every test of the ground.
        let is_culture = findings.iter().any(|finding| finding.flag == Flag::Culture);
        let counts = |flag: Flag| counts(flag) && !(is_culture && flag.is_ground());
        let alerting = findings.iter().filter(|finding| finding.flag.kind().is_some() && counts(finding.flag)).cloned();
        // Proof of IP counts towards the weaker alert too, but is never its peak.
        let proof = findings.iter().find(|finding| finding.flag == Flag::Ip);
        let weaker = proof.map(|proof| Flag::IpIfLayered.finding(String::new(), proof.limit, proof.limit));
        let is_faulty = |finding: &Finding| !finding.flag.is_ground() && finding.flag.kind() == Some(AlertKind::Fault);
        Self {
            line: station.line.as_str().into(),
            pass: station.pass,
            place: Place::of(station),
            height_m: station.height_m,
            off_survey: station.readings.off_survey,
            flags: findings.iter().map(|finding| finding.flag).collect(),
            findings: alerting.chain(weaker).collect(),
            lost_by: match Quality::of(station, findings) {
                Quality::Absent(why) => Some(why.flag),
                // A contract tolerates a little noise and tilt.
                _ => findings
                    .iter()
                    .map(|finding| finding.flag)
                    .find(|flag| flag.spoils_gates() && !matches!(flag, Flag::Noise | Flag::Tilt)),
            },
            level: LevelMark::of(station).filter(|_| !findings.iter().any(is_faulty)),
            conductance_s: judgement.map(|judged| judged.conductance_s),
            decays_slowly: judgement.is_some_and(|judged| judged.decays_slowly),
        }
    }

    /// Most soundings have their neighbour's line and flags. A small, lasting copy for each would fragment the heap.
    pub fn share_with(&mut self, neighbour: &Self) {
        if self.line == neighbour.line {
            self.line = neighbour.line.clone();
        }
        if self.flags == neighbour.flags {
            self.flags = neighbour.flags.clone();
        }
    }

    pub fn has(&self, test: impl Fn(Flag) -> bool) -> bool {
        self.flags.iter().copied().any(test)
    }

    pub fn is_located(&self) -> bool {
        self.place.position().is_known() && !self.has(|flag| flag == Flag::Gps)
    }

    /// Whether this flag leaves the sounding without data or without a position.
    pub fn is_lost_by(&self, flag: Flag) -> bool {
        self.lost_by == Some(flag) || (flag == Flag::Gps && !self.place.position().is_known())
    }

    pub fn footprint(&self, kind: LineKind) -> Footprint {
        let gap = self.findings.iter().find(|finding| finding.flag == Flag::Gap);
        Footprint {
            pass: self.pass,
            place: self.place,
            kind,
            is_located: self.is_located(),
            has_data: self.lost_by.is_none() && self.place.position().is_known(),
            gap_before_m: gap.map_or(0.0, |gap| gap.value),
            level: self.level,
        }
    }
}
