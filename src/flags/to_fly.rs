//! Which track is worth flying: what the ledger has not accepted, and the anomalies.

use std::sync::Arc;

use super::course::Course;
use super::stretch::Stretch;
use crate::ledger::{Ledger, OpenPart, PassAccount};
use crate::records::{Alert, AlertKind, Finding, Flag, Place};

/// All or part of an alert.
pub struct Piece {
    pub alert: Arc<Alert>,
    pub ends: [Place; 2],
    pub course: Course,
}

/// `stretches` are in flight order. The pieces are in the order of their passes, then of their kinds, then along.
pub fn pieces(stretches: &[Arc<Stretch>], ledger: &Ledger) -> Vec<Piece> {
    let of_pass = |number: u64| {
        let from_first = &stretches[stretches.partition_point(|stretch| stretch.alert.pass < number)..];
        &from_first[..from_first.partition_point(|stretch| stretch.alert.pass == number)]
    };
    let mut pieces = Vec::new();
    for account in &ledger.passes {
        pieces.extend(account.to_fly_again.iter().flat_map(|part| faults_in(part, account, of_pass(account.pass))));
    }
    for pass in stretches.chunk_by(|one, other| one.alert.pass == other.alert.pass) {
        pieces.extend(pass.iter().filter(|stretch| is_worth_infill(stretch, pass)).map(|stretch| Piece {
            alert: stretch.alert.clone(),
            ends: [stretch.alert.start, stretch.alert.end],
            course: stretch.course,
        }));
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

/// A poor fit that touches a fault is mended by flying that again, and is no reason for infill.
fn is_worth_infill(stretch: &Stretch, pass: &[Arc<Stretch>]) -> bool {
    let touches_fault = |other: &Arc<Stretch>| {
        other.is_alert
            && other.alert.start.sounding <= stretch.alert.end.sounding
            && other.alert.end.sounding >= stretch.alert.start.sounding
            && (other.flag.spoils_gates() || other.flag == Flag::BadGate)
    };
    let is_symptom = || stretch.flag == Flag::Unexplained && pass.iter().any(touches_fault);
    !stretch.is_fault() && stretch.on_survey && !stretch.is_regional && !is_symptom()
}
