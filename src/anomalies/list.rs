//! The one list of anomalies: what the lines show, with what single soundings have flagged.

use super::nearness::{NEXT_LINE_M, Reach, are_near, groups};
use crate::records::{Alert, Anomaly, AnomalyKind, Basis, CrewLog, Crossing, Flag, Point, Reflight};

/// Fewer flagged soundings than this come and go with the seed. They stay an alert, to be confirmed by a repeat,
/// and give no entry its priority.
const LEAST_SOUNDINGS: usize = 4;
/// Chargeable ground and a conductor under it are one thing, unless the first is this many times as long.
const SAME_EXTENT: f64 = 3.0;
/// Between the reasons of an entry's parts.
const ALSO: &str = "; also ";
/// A crew's mark with one of these words, this near to an anomaly, says what it is.
const CULTURE_WORDS: [&str; 8] = ["power", "wire", "cable", "fence", "pipe", "rail", "pylon", "culture"];
const MARK_WITHIN_M: f64 = 150.0;

/// An alert of the ground that is worth infill.
pub struct Flagged<'a> {
    pub alert: &'a Alert,
    pub track: Option<[Point; 2]>,
}

impl Flagged<'_> {
    fn is_firm(&self) -> bool {
        self.alert.flag == Flag::Ip || self.alert.soundings >= LEAST_SOUNDINGS
    }

    fn entry(&self) -> Anomaly {
        let Alert { flag, priority, line, pass, start, end, peak, reason, .. } = self.alert;
        let (at, heading_deg) = (peak.position().point(), self.track.map(|[from, to]| from.heading_deg(to)));
        let crossing = Crossing::new(line, *pass, [*start, *end], at, heading_deg);
        let priority = self.is_firm().then_some(*priority);
        Anomaly::new(kind_shown_by(*flag), priority, reason.clone(), Basis::Soundings, *flag, vec![crossing])
            .moved_to(peak.position())
    }
}

fn kind_shown_by(flag: Flag) -> AnomalyKind {
    match flag {
        Flag::Ip | Flag::IpIfLayered => AnomalyKind::Chargeable,
        Flag::Conductor => AnomalyKind::Conductor,
        _ => AnomalyKind::Unexplained,
    }
}

fn shows(entry: &Anomaly, kind: AnomalyKind) -> bool {
    entry.flags.iter().any(|&flag| kind_shown_by(flag) == kind)
}

/// `sighted` are the entries of the line stage, of one flight or several. Also returns, for each of `flagged`, the
/// number of the entry that it is part of. `gap_m` is the clean track that ends an alert.
pub fn list(sighted: &[Anomaly], flagged: &[Flagged], gap_m: f64) -> (Vec<Anomaly>, Vec<Option<usize>>) {
    let all: Vec<Anomaly> = sighted.iter().cloned().chain(flagged.iter().map(Flagged::entry)).collect();
    let is_firm = |at: usize| at.checked_sub(sighted.len()).is_none_or(|at| flagged[at].is_firm());
    let is_thin = |at: usize| is_plate_or_wire(&all[at]);

    // What a plate or a wire accounts for goes to the nearest one, so that two of them are never joined by their flanks.
    let thin = || (0..sighted.len()).filter(|&at| is_thin(at));
    let owners: Vec<Option<usize>> = (0..all.len())
        .map(|at| if is_thin(at) { None } else { owner(&all[at], thin().map(|own| (own, &all[own]))) })
        .collect();
    let crossings = all.iter().enumerate().filter(|(at, _)| owners[*at].is_none());
    let crossings =
        crossings.flat_map(|(at, entry)| entry.crossings.iter().map(move |crossing| (at, crossing))).collect();
    let are_linked = |(one, crossing): (usize, &Crossing), (other, theirs): (usize, &Crossing)| {
        let kinds = [all[one].kind, all[other].kind];
        if is_thin(one) || is_thin(other) {
            // The line stage has joined those of one flight; this joins the flights.
            let are_alike = is_thin(one) && is_thin(other) && kinds[0] == kinds[1];
            return are_alike && crossing.pass != theirs.pass && are_near(crossing, theirs, Reach::Point, 0.0);
        }
        let is_under = |cover: usize, own: &Crossing, under: &Crossing| {
            kinds[cover] == AnomalyKind::Chargeable
                && kinds[1 - cover] != kinds[cover]
                // A stored entry may have grown since it took that kind of ground in.
                && !shows(&all[[one, other][cover]], kinds[1 - cover])
                && own.length_m() > SAME_EXTENT * under.length_m().max(gap_m)
        };
        // What the line shows has its flanks within it, so a thing of another kind must overlap it.
        let is_fitted = [one, other].iter().any(|&at| all[at].rests_on == Basis::Line);
        let within_m = if is_fitted && kinds[0] != kinds[1] { 0.0 } else { gap_m };
        let touch =
            crossing.meets(theirs, within_m) && !is_under(0, crossing, theirs) && !is_under(1, theirs, crossing);
        touch
            || (kinds[0] == kinds[1]
                && is_firm(one)
                && is_firm(other)
                && are_near(crossing, theirs, Reach::Track, gap_m))
    };
    let mut entries = Vec::new();
    for mut group in groups(all.len(), crossings, are_linked) {
        if owners[group[0]].is_some() || !group.iter().any(|&at| is_firm(at)) {
            continue;
        }
        if is_thin(group[0]) {
            let owned: Vec<usize> =
                (0..all.len()).filter(|&at| owners[at].is_some_and(|owner| group.contains(&owner))).collect();
            group.extend(owned);
        }
        // The edges of a conductor that the line shows can imitate IP, so there only proof of IP takes its name.
        let conductors = group.iter().map(|&at| &all[at]);
        let conductors: Vec<&Crossing> = conductors
            .filter(|part| part.kind == AnomalyKind::Conductor && part.rests_on == Basis::Line)
            .flat_map(|part| &part.crossings)
            .collect();
        let is_layered = |own: &Crossing| !conductors.iter().any(|conductor| own.lies_within(conductor, gap_m));
        let lead = |&at: &usize| {
            let Anomaly { kind, priority, rests_on, crossings, flags, .. } = &all[at];
            let is_chargeable =
                *kind == AnomalyKind::Chargeable && (flags.contains(&Flag::Ip) || crossings.iter().any(is_layered));
            let fitted = crossings.iter().filter(|crossing| crossing.profile.is_some()).count();
            (
                !is_thin(at),
                !is_firm(at),
                !is_chargeable,
                std::cmp::Reverse(fitted),
                *rests_on == Basis::Soundings && *priority > Some(1),
                *priority,
            )
        };
        group.sort_by_key(lead);
        entries.push((joined(group.iter().map(|&at| &all[at]), gap_m), group));
    }
    entries.sort_by_key(|(entry, _)| (entry.crossings[0].pass, entry.crossings[0].start.sounding, entry.kind));
    let mut numbers = vec![None; all.len()];
    let numbered = |((entry, group), number): ((Anomaly, Vec<usize>), usize)| {
        group.into_iter().for_each(|at| numbers[at] = Some(number));
        Anomaly { number, ..entry }
    };
    (entries.into_iter().zip(1..).map(numbered).collect(), numbers.split_off(sighted.len()))
}

fn is_plate_or_wire(entry: &Anomaly) -> bool {
    matches!(entry.kind, AnomalyKind::Plate | AnomalyKind::Culture) || entry.flags.contains(&Flag::ThinConductor)
}

/// The plate or the wire that `part` belongs to. Chargeable ground is always a thing of its own, and a wire accounts
/// for nothing beyond its own soundings and a repeat of them.
fn owner<'a>(part: &Anomaly, thin: impl Iterator<Item = (usize, &'a Anomaly)>) -> Option<usize> {
    let [own] = &part.crossings[..] else { return None };
    let is_open = part.kind != AnomalyKind::Chargeable
        && (part.rests_on == Basis::Soundings || part.kind == AnomalyKind::Unexplained);
    let apart_m = |entry: &Anomaly, theirs: &Crossing| {
        let is_within = theirs.meets(own, 0.0) && own.length_m() <= theirs.length_m() + NEXT_LINE_M;
        let is_beside = theirs.pass != own.pass
            && own.length_m() <= 2.0 * theirs.length_m()
            && are_near(own, theirs, Reach::Point, 0.0);
        let apart_m = own.point().zip(theirs.point()).map_or(0.0, |(own, theirs)| own.distance_m(theirs));
        let reaches = entry.kind == AnomalyKind::Plate || apart_m < Reflight::SAME_TRACK_M;
        (is_within || (is_beside && reaches)).then_some(apart_m)
    };
    let near = thin
        .filter(|_| is_open)
        .flat_map(|(at, entry)| entry.crossings.iter().filter_map(move |theirs| Some((at, apart_m(entry, theirs)?))));
    near.min_by(|one, other| one.1.total_cmp(&other.1)).map(|(at, _)| at)
}

/// Whether `part` shows a kind of ground that `entry` does not yet speak of. A plate or a wire accounts for its parts,
/// and a few flagged soundings count only if they show IP.
fn adds_to(part: &Anomaly, entry: &Anomaly) -> bool {
    let counts = part.priority.is_some() || part.kind == AnomalyKind::Chargeable;
    counts && !is_plate_or_wire(entry) && part.flags.iter().any(|&flag| !shows(entry, kind_shown_by(flag)))
}

/// The first of `parts` names the entry. One that raises its priority, or adds to it, gives its reason too.
fn joined<'a>(mut parts: impl Iterator<Item = &'a Anomaly>, gap_m: f64) -> Anomaly {
    let mut entry = parts.next().expect("a group has a member").clone();
    for part in parts {
        let priority = entry.priority.min(part.priority.or(entry.priority));
        if priority != entry.priority || adds_to(part, &entry) {
            // A stored entry may have several reasons already.
            for reason in part.reason.split(ALSO) {
                if !entry.reason.contains(reason) {
                    entry.reason = format!("{}{ALSO}{reason}", entry.reason);
                }
            }
        }
        entry.priority = priority;
        entry.flags.extend(&part.flags);
        if part.rests_on == Basis::Line {
            entry.rests_on = Basis::Line;
        }
        for crossing in &part.crossings {
            match entry.crossings.iter_mut().find(|own| own.meets(crossing, gap_m)) {
                None => entry.crossings.push(under_the_edge(crossing, &entry).unwrap_or_else(|| crossing.clone())),
                Some(own) => own.take_in(crossing),
            }
        }
    }
    entry.flags.sort();
    entry.flags.dedup();
    entry.crossings.sort_by_key(|crossing| (crossing.pass, crossing.start.sounding));
    // A part may have bridged two that were apart.
    entry.crossings.dedup_by(|later, earlier| earlier.meets(later, gap_m).then(|| earlier.take_in(later)).is_some());
    entry
}

/// A flagged stretch beside a plate, placed where the line of the top edge passes under it and not at its own peak.
fn under_the_edge(crossing: &Crossing, entry: &Anomaly) -> Option<Crossing> {
    let (plate, middle) = (entry.plate.as_ref().filter(|_| crossing.profile.is_none())?, entry.position().point()?);
    let track = [crossing.start.position().point()?, crossing.end.position().point()?];
    let [start_m, end_m] = track.map(|end| end.along_and_left_m([middle, middle.ahead(plate.dip_azimuth_deg, 1.0)]).0);
    let share = Some(start_m / (start_m - end_m)).filter(|share| share.is_finite())?;
    let at = track[0].towards(track[1], share.clamp(0.0, 1.0));
    Some(Crossing { easting: Some(at.easting), northing: Some(at.northing), ..crossing.clone() })
}

/// Where the crew has marked a wire or the like: what could be a wire is then culture, and anything else says so.
pub fn heeding_marks(anomaly: &Anomaly, log: &CrewLog) -> Anomaly {
    let is_at = |crossing: &Crossing, mark: &&crate::records::Mark| {
        let (note, at) = (mark.note.to_lowercase(), mark.at.as_ref().and_then(|at| at.position.point()));
        at.zip(crossing.point()).is_some_and(|(at, own)| at.distance_m(own) <= MARK_WITHIN_M)
            && note
                .split(|letter: char| !letter.is_alphabetic())
                .any(|word| CULTURE_WORDS.iter().any(|known| word.starts_with(known)))
    };
    let mark_at =
        |crossing| log.marks.iter().find(|mark| !mark.is_deleted && !mark.is_position_old && is_at(crossing, mark));
    let mut anomaly = anomaly.clone();
    let Some(mark) = anomaly.crossings.iter().find_map(mark_at) else { return anomaly };
    let could_be_wire = anomaly.kind == AnomalyKind::Unexplained && anomaly.flags.contains(&Flag::ThinConductor);
    if could_be_wire && anomaly.crossings.iter().all(|crossing| mark_at(crossing).is_some()) {
        (anomaly.kind, anomaly.priority) = (AnomalyKind::Culture, None);
    }
    anomaly.crew_note = Some(mark.note.clone());
    anomaly
}
