//! Which track is worth flying: what the ledger has not accepted, and the anomalies.

use std::sync::Arc;

use super::course::Course;
use super::stretch::Stretch;
use crate::anomalies::{self, Flagged, infill};
use crate::ledger::{Ledger, OpenPart, PassAccount};
use crate::records::{Alert, AlertKind, Anomaly, Finding, Flag, Place, Reflight};
use crate::settings::FlagSettings;

/// All or part of an alert.
pub struct Piece {
    pub alert: Arc<Alert>,
    pub ends: [Place; 2],
    pub course: Course,
}

/// The anomalies, the new lines that they earn, and the flagged track that earns none and is to be flown again to
/// confirm it. `sighted` are the entries of the line stage.
pub fn anomalies(
    stretches: &[Arc<Stretch>],
    sighted: &[Anomaly],
    limits: &FlagSettings,
) -> (Vec<Anomaly>, Vec<Reflight>, Vec<Piece>) {
    let passes = stretches.chunk_by(|one, other| one.alert.pass == other.alert.pass);
    let worth: Vec<_> =
        passes.flat_map(|pass| pass.iter().filter(|stretch| is_worth_infill(stretch, pass, limits))).collect();
    let flagged: Vec<_> =
        worth.iter().map(|stretch| Flagged { alert: &stretch.alert, track: stretch.course.ends() }).collect();
    let (anomalies, numbers) = anomalies::list(sighted, &flagged, limits.join_m);
    let lines: Vec<_> = anomalies.iter().map(|anomaly| infill(anomaly, limits.run_in_m)).collect();
    let left =
        worth.into_iter().zip(numbers).filter(|(_, number)| number.is_none_or(|number| lines[number - 1].is_none()));
    let piece = |stretch: &Stretch| Piece {
        alert: stretch.alert.clone(),
        ends: [stretch.alert.start, stretch.alert.end],
        course: stretch.course,
    };
    let pieces = left.map(|(stretch, _)| piece(stretch)).collect();
    (anomalies, anomalies::joined_up(lines.into_iter().flatten().flatten().collect()), pieces)
}

/// Adds the faults to `pieces`. `stretches` are in flight order. The pieces are in the order of their passes, then of their kinds, then along.
pub fn pieces(stretches: &[Arc<Stretch>], mut pieces: Vec<Piece>, ledger: &Ledger) -> Vec<Piece> {
    let of_pass = |number: u64| {
        let from_first = &stretches[stretches.partition_point(|stretch| stretch.alert.pass < number)..];
        &from_first[..from_first.partition_point(|stretch| stretch.alert.pass == number)]
    };
    for account in &ledger.passes {
        pieces.extend(account.to_fly_again.iter().flat_map(|part| faults_in(part, account, of_pass(account.pass))));
    }
    pieces.sort_by(|one, other| {
        let key = |piece: &Piece| (piece.alert.pass, piece.alert.kind);
        key(one).cmp(&key(other)).then(one.ends[0].distance_m.total_cmp(&other.ends[0].distance_m))
    });
    pieces
}

/// Never empty, so that all which the ledger has open is on the list.
fn faults_in(part: &OpenPart, account: &PassAccount, pass: &[Arc<Stretch>]) -> Vec<Piece> {
    let ([from_m, to_m], course) = (part.span_m, Course::from(part.course));
    let faults = pass.iter().filter(|one| one.is_fault() && one.span_m[0] < to_m && from_m < one.span_m[1]);
    let piece = |stretch: &Arc<Stretch>| {
        let Alert { start, end, .. } = *stretch.alert;
        let within = |own: Place| match own.distance_m.clamp(from_m, to_m) {
            distance_m if distance_m == own.distance_m => own,
            distance_m => start.towards(&end, distance_m),
        };
        Piece { alert: stretch.alert.clone(), ends: [start, end].map(within), course }
    };
    let mut pieces: Vec<Piece> = faults.map(piece).collect();
    if pieces.is_empty() {
        let finding = match part.course[0].position().is_known() {
            true => {
                Finding::unusable("some of this track has no usable data, or a fault that has left the list".into())
            }
            false => Flag::Gps.finding("no position; name its columns under [input]".into(), 1.0, 0.0),
        };
        let alert = Stretch::new(AlertKind::Fault, &finding, (&account.line, account.pass), None, part.course[0]).alert;
        pieces.push(Piece { alert, ends: part.course, course });
    }
    pieces
}

/// A poor fit that reaches no further than its faults is mended by flying those again, and is no reason for infill.
fn is_worth_infill(stretch: &Stretch, pass: &[Arc<Stretch>], limits: &FlagSettings) -> bool {
    let touches_fault = |other: &&Arc<Stretch>| {
        other.is_alert
            && other.alert.start.sounding <= stretch.alert.end.sounding
            && other.alert.end.sounding >= stretch.alert.start.sounding
            && (other.flag.spoils_gates() || other.flag == Flag::BadGate)
    };
    let faults = || pass.iter().filter(touches_fault).map(|fault| &fault.alert);
    let reaches_m =
        || faults().map(|fault| fault.start.distance_m - limits.join_m..fault.end.distance_m + limits.join_m);
    let is_reached = |at_m: f64| reaches_m().any(|reach| reach.contains(&at_m));
    // Wherever the reach of one fault ends, that of another must go on.
    let is_symptom = || {
        stretch.flag == Flag::Unexplained
            && is_reached(stretch.alert.start.distance_m)
            && reaches_m().all(|reach| reach.end >= stretch.alert.end.distance_m || is_reached(reach.end))
    };
    !stretch.is_fault() && stretch.on_survey && !stretch.is_regional && !is_symptom()
}
