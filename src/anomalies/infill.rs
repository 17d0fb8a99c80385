//! Lines that would add to what is known of an anomaly: between the flown ones and beside them, across its strike.

use crate::records::{AlertKind, Anomaly, Crossing, Point, Reflight};

/// About the footprint's radius. No line beside an anomaly is nearer to the last one flown.
const LEAST_BESIDE_M: f64 = 50.0;
const MOST_BESIDE_M: f64 = 100.0;

/// Empty for culture. `None` for an anomaly that has no position, or no direction, to lay lines by.
pub fn infill(anomaly: &Anomaly, run_in_m: f64) -> Option<Vec<Reflight>> {
    let Some(priority) = anomaly.priority else { return Some(Vec::new()) };
    let fitted = anomaly.plate.as_ref().filter(|plate| plate.azimuth_within_deg.is_some());
    let flown_deg = anomaly.crossings.iter().find_map(|crossing| crossing.heading_deg)?;
    let heading_deg = fitted.map_or(flown_deg, |plate| plate.dip_azimuth_deg);
    let origin = anomaly.position().point()?;
    let axis = [origin, origin.ahead(heading_deg, 1.0)];
    let mut tracks: Vec<Track> =
        anomaly.crossings.iter().map(|crossing| Track::of(crossing, axis)).collect::<Option<_>>()?;
    tracks.sort_by(|one, other| one.left_m.total_cmp(&other.left_m));
    tracks.dedup_by(|next, kept| {
        let is_same = next.left_m - kept.left_m < Reflight::SAME_TRACK_M;
        if is_same {
            kept.along_m = span_m(kept, next);
            // The first pass names the track, so that a repeat renames no infill.
            if next.crossing.pass < kept.crossing.pass {
                (kept.crossing, kept.left_m) = (next.crossing, next.left_m);
            }
        }
        is_same
    });

    let gaps_m = || tracks.windows(2).map(|pair| pair[1].left_m - pair[0].left_m);
    let beside_m = (0.5 * gaps_m().reduce(f64::min).unwrap_or(0.0)).clamp(LEAST_BESIDE_M, MOST_BESIDE_M);
    let line = |near: &Track, other: &Track, left_m: f64| {
        let [first_m, last_m] = span_m(near, other);
        let at = |along_m: f64| anomaly.waypoint(origin.ahead(heading_deg, along_m).ahead(heading_deg - 90.0, left_m));
        let (crossing, off_m) = (near.crossing, left_m - near.left_m);
        let side = compass(heading_deg - 90_f64.copysign(off_m));
        Reflight {
            kind: AlertKind::Anomaly,
            priority,
            line: crossing.line.clone(),
            pass: crossing.pass,
            start: at(first_m - run_in_m),
            end: at(last_m + run_in_m),
            length_m: last_m - first_m + 2.0 * run_in_m,
            first_fiducial: crossing.first_fiducial,
            last_fiducial: crossing.last_fiducial,
            flags: anomaly.flags.clone(),
            reason: format!(
                "a new line {:.0} m {side} of this one, over target {}: {}",
                off_m.abs(),
                anomaly.number,
                anomaly.reason
            ),
            decision: None,
            rank: 0,
            anomalies: vec![anomaly.number],
        }
    };
    let (first, last) = (tracks.first()?, tracks.last()?);
    let between = tracks.windows(2).filter(|pair| pair[1].left_m - pair[0].left_m > 2.0 * Reflight::SAME_TRACK_M);
    let between = between.map(|pair| line(&pair[0], &pair[1], pair[0].left_m.midpoint(pair[1].left_m)));
    let (right, left) = (line(first, first, first.left_m - beside_m), line(last, last, last.left_m + beside_m));
    Some([right].into_iter().chain(between).chain([left]).collect())
}

/// Makes one run of lines that lie beside the same flown line and whose run-ins overlap. The most urgent come first.
pub fn joined_up(mut lines: Vec<Reflight>) -> Vec<Reflight> {
    lines.sort_by(|one, other| one.line.cmp(&other.line));
    let mut runs: Vec<Reflight> = Vec::new();
    for line in lines {
        let mut beside_it = runs.iter_mut().rev().take_while(|run| run.line == line.line);
        if !beside_it.any(|run| lengthen(run, &line).is_some()) {
            runs.push(line);
        }
    }
    runs.sort_by_key(|run| (run.priority, run.anomalies[0]));
    runs
}

/// `None`, with `run` as it was, unless `next` carries on from it.
fn lengthen(run: &mut Reflight, next: &Reflight) -> Option<()> {
    let axis = [run.start.point()?, run.end.point()?];
    let mut ends = [run.start, run.end, next.start, next.end]
        .map(|end| (end.point().unwrap_or(axis[0]).along_and_left_m(axis), end));
    let is_in_line = ends.iter().all(|((_, left_m), _)| left_m.abs() < Reflight::SAME_TRACK_M);
    ends.sort_by(|one, other| one.0.0.total_cmp(&other.0.0));
    let length_m = ends[3].0.0 - ends[0].0.0;
    (is_in_line && length_m <= run.length_m + next.length_m).then_some(())?;
    (run.start, run.end, run.length_m, run.priority) =
        (ends[0].1, ends[3].1, length_m, run.priority.min(next.priority));
    // Fiducials may run either way. Between those of two passes lie other lines.
    if run.pass == next.pass {
        let mut fiducials = [run.first_fiducial, run.last_fiducial, next.first_fiducial, next.last_fiducial];
        fiducials.sort_by(|one, other| {
            if run.first_fiducial <= run.last_fiducial { one.total_cmp(other) } else { other.total_cmp(one) }
        });
        (run.first_fiducial, run.last_fiducial) = (fiducials[0], fiducials[3]);
    }
    run.flags.extend(&next.flags);
    run.flags.sort_by_key(|flag| (flag.priority(), *flag));
    run.flags.dedup();
    run.anomalies.extend(&next.anomalies);
    run.reason += &format!("; and{}", &next.reason[next.reason.find(" over target")?..]);
    Some(())
}

/// A crossing, in the axes of the infill.
struct Track<'a> {
    crossing: &'a Crossing,
    left_m: f64,
    along_m: [f64; 2],
}

impl<'a> Track<'a> {
    fn of(crossing: &'a Crossing, axis: [Point; 2]) -> Option<Self> {
        let ends = [crossing.start.position().point()?, crossing.end.position().point()?];
        let [start_m, end_m] = ends.map(|end| end.along_and_left_m(axis).0);
        Some(Self {
            crossing,
            left_m: crossing.point()?.along_and_left_m(axis).1,
            along_m: [start_m.min(end_m), start_m.max(end_m)],
        })
    }
}

fn span_m(one: &Track, other: &Track) -> [f64; 2] {
    [one.along_m[0].min(other.along_m[0]), one.along_m[1].max(other.along_m[1])]
}

fn compass(azimuth_deg: f64) -> &'static str {
    let points = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];
    points[(azimuth_deg.rem_euclid(360.0) / 45.0).round() as usize % points.len()]
}
