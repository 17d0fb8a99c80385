//! The report's tables, as plain HTML.

use html_escape::encode_text as text;

use crate::ledger::LineKind;
use crate::records::{Alert, AlertKind, Decision, Flag, Mark, Reflight, Remaining, RemainingState, Waypoint};
use crate::store::flying_lists::task;
use crate::store::report::{Check, LineFigures, LineVerdict, Outcome, Report, Spread};

/// The tone and text of a row's coloured first cell, then the other cells.
type Row = (&'static str, String, Vec<String>);

fn table(headings: &[&str], rows: impl Iterator<Item = Row>, if_empty: &str) -> String {
    let rows: Vec<_> = rows
        .map(|(tone, label, cells)| {
            let cells: Vec<_> = cells.iter().map(text).collect();
            format!("<tr><td><span class=\"chip {tone}\">{}</span><td>{}\n", text(&label), cells.join("<td>"))
        })
        .collect();
    if rows.is_empty() {
        return format!("<p>{if_empty}</p>");
    }
    format!("<table><thead><tr><th>{}</thead>\n{}</table>", headings.join("<th>"), rows.concat())
}

pub fn kilometres(metres: f64) -> String {
    format!("{:.2}", metres.max(0.0) / 1000.0)
}

fn spaced(name: &str) -> String {
    name.replace('_', " ")
}

pub fn lines(report: &Report) -> String {
    let survey_lines = || report.lines.iter().filter(|line| line.kind == LineKind::Survey);
    let has_plan = survey_lines().any(|line| line.off_line_m.is_some());
    let has_depths = survey_lines().any(|line| line.ip_depth_seen_m.is_some());
    let mut headings = vec!["Verdict", "Line", "Fiducials", "km", "Accepted, km", "Height, m", "Speed, m/s", "Tilt, °"];
    headings.extend(has_plan.then_some("Off line, m").into_iter().chain(has_depths.then_some("IP seen to, m")));
    headings.push("Remarks");
    let table =
        table(&headings, survey_lines().map(|line| line_row(line, has_plan, has_depths)), "No survey line was flown.");
    let left_out = match report.lines_left_out {
        0 => String::new(),
        count => format!(" The last {count} passes are not listed, and are not judged."),
    };
    format!(
        "{table}<p>Part means that some of the pass is accepted, and some is to be flown again. The figures are means, \
         with the least and the most in brackets. Turns and calibrations are left out. A gap in the samples does not \
         count as flown, but is to be flown again.{left_out}</p>"
    )
}

fn line_row(line: &LineFigures, has_plan: bool, has_depths: bool) -> Row {
    let spread = |spread: Option<Spread>, if_absent: &str| match spread {
        Some(Spread { mean, least, most, .. }) => format!("{mean:.1} ({least:.0}–{most:.0})"),
        None => if_absent.to_owned(),
    };
    let causes = spaced(&line.causes.join(", "));
    let (tone, verdict, mut remarks) = match line.verdict {
        Some(LineVerdict::Reject) if line.accepted_m > 0.0 => ("warning", "Part", vec![causes]),
        Some(LineVerdict::Reject) => ("alarm", "Reject", vec![causes]),
        Some(LineVerdict::Hold) => ("warning", "Hold", vec![format!("failed checks: {causes}")]),
        _ => ("ok", "Accept", Vec::new()),
    };
    remarks
        .extend((line.faults_reflown > 0).then(|| format!("faults that another pass covers: {}", line.faults_reflown)));
    let mut cells = vec![
        line.line.clone(),
        format!("{:.1} to {:.1}", line.first_fiducial, line.last_fiducial),
        kilometres(line.survey_m),
        kilometres(line.accepted_m),
    ];
    cells.extend([line.height_m, line.speed_m_per_s, line.tilt_deg].map(|read| spread(read, "not read")));
    cells.extend(has_plan.then(|| spread(line.off_line_m, "no plan")));
    cells.extend(has_depths.then(|| spread(line.ip_depth_seen_m, "not inverted")));
    cells.push(remarks.join("; "));
    (tone, verdict.into(), cells)
}

pub fn checks(report: &Report) -> String {
    let mut checks: Vec<_> = report.checks.iter().collect();
    let order = [Outcome::Fail, Outcome::Warn, Outcome::Skipped, Outcome::Pass];
    checks.sort_by_key(|check| order.iter().position(|&outcome| outcome == check.outcome));
    table(&["Result", "Check", "Finding"], checks.into_iter().map(check_row), "None.")
}

fn check_row(check: &Check) -> Row {
    let (tone, outcome) = match check.outcome {
        Outcome::Pass => ("ok", "Pass"),
        Outcome::Warn => ("warning", "Warn"),
        Outcome::Fail => ("alarm", "Fail"),
        Outcome::Skipped => ("idle", "Skipped"),
    };
    let problems: String = check.problems.iter().flat_map(|problem| ["\n• ", problem]).collect();
    (tone, outcome.into(), vec![spaced(check.name), format!("{}{problems}", check.summary)])
}

/// A class of base.css.
fn tone(kind: AlertKind, flag: Flag) -> &'static str {
    match (kind, flag) {
        (AlertKind::Fault, _) => "fault",
        (AlertKind::Anomaly, Flag::Ip) => "ip",
        (AlertKind::Anomaly, Flag::IpIfLayered) => "layered",
        (AlertKind::Anomaly, Flag::Conductor) => "conductor",
        (AlertKind::Anomaly, Flag::Body) => "body",
        (AlertKind::Anomaly, _) => "unexplained",
    }
}

fn place(at: Waypoint) -> String {
    match (at.point(), at.latitude.zip(at.longitude)) {
        (Some(point), _) => format!("{:.0} E, {:.0} N", point.easting, point.northing),
        (None, Some((latitude, longitude))) => format!("{latitude:.5}°, {longitude:.5}°"),
        (None, None) => "unknown".into(),
    }
}

pub fn reflights(report: &Report) -> String {
    let headings = ["Task", "Priority", "Line", "Start and end, with run-ins", "km", "Reason"];
    let if_empty = match report.lists.ledger.remaining.is_empty() {
        true => "Nothing to fly again.",
        false => "Nothing that was flown needs flying again, but some of the plan is not yet flown.",
    };
    table(&headings, report.lists.reflights.iter().zip(1..).map(reflight_row), if_empty)
}

fn reflight_row((reflight, number): (&Reflight, usize)) -> Row {
    let (task, tone) = (task(reflight.kind), tone(reflight.kind, reflight.flags[0]));
    let (tone, label, decision) = match reflight.decision {
        Some(Decision::Dismissed) => ("idle", task.to_owned(), "Dismissed by the crew. "),
        Some(Decision::Accepted) => (tone, format!("{task} {number}"), "Accepted by the crew. "),
        None => (tone, format!("{task} {number}"), ""),
    };
    let cells = vec![
        reflight.priority.to_string(),
        reflight.line.clone(),
        format!("{}\n{}", place(reflight.start), place(reflight.end)),
        kilometres(reflight.length_m),
        format!("{decision}{}", reflight.reason),
    ];
    (tone, label, cells)
}

pub fn targets(report: &Report) -> String {
    let row = |anomaly: &crate::records::Anomaly| {
        let tone = ["body", "ip", "conductor", "idle", "unexplained"][anomaly.kind as usize];
        let note =
            anomaly.crew_note.iter().map(|note| format!("; the crew marked \"{note}\" there")).collect::<String>();
        let priority = anomaly.priority.map_or_else(|| "none".into(), |priority| priority.to_string());
        let cells =
            vec![priority, anomaly.lines().join(", "), place(anomaly.position()), format!("{}{note}", anomaly.reason)];
        (tone, format!("T{} {}", anomaly.number, anomaly.kind), cells)
    };
    let if_empty = if report.quick { "Not looked for, in quick mode." } else { "None." };
    let mut anomalies: Vec<_> = report.lists.anomalies.iter().collect();
    anomalies.sort_by_key(|anomaly| anomaly.priority.unwrap_or(u8::MAX));
    table(&["Target", "Priority", "Lines", "Position", "What it is"], anomalies.into_iter().map(row), if_empty)
}

pub fn remaining(report: &Report) -> String {
    let row = |piece: &Remaining| {
        let (tone, label) =
            if piece.state == RemainingState::NotBegun { ("idle", "Not begun") } else { ("fault", "Skipped") };
        let ends = format!("{}\n{}", place(piece.start), place(piece.end));
        (tone, label.to_owned(), vec![piece.line.clone(), ends, kilometres(piece.length_m)])
    };
    let ledger = &report.lists.ledger;
    let if_empty = if ledger.lengths.planned_m.is_some() {
        "All of the plan has been flown."
    } else {
        "The settings have no plan."
    };
    table(&["State", "Line", "Start and end", "km"], ledger.remaining.iter().map(row), if_empty)
}

pub fn alerts(report: &Report) -> String {
    let row = |alert: &Alert| {
        let notes = [
            (alert.reflown, "Covered by another pass. "),
            (report.crew.has_acknowledged(alert), "Acknowledged in flight. "),
        ];
        let notes: String = notes.into_iter().filter(|note| note.0).map(|note| note.1).collect();
        let cells = vec![
            alert.line.clone(),
            format!("{} to {}", kilometres(alert.start.distance_m), kilometres(alert.end.distance_m)),
            format!("{:.1} to {:.1}", alert.start.fiducial, alert.end.fiducial),
            format!("{notes}{}", alert.reason),
        ];
        (tone(alert.kind, alert.flag), spaced(&alert.flag.to_string()), cells)
    };
    table(
        &["Flag", "Line", "km along", "Fiducials", "Reason"],
        report.lists.alerts.iter().map(|alert| row(alert)),
        "None.",
    )
}

pub fn crew_log(report: &Report) -> String {
    let log = &report.crew;
    let marks = log.marks.iter().zip(1..).filter(|(mark, _)| !mark.is_deleted).map(|(mark, number)| {
        let remark = if mark.is_position_old { "The position is old: no data were coming in. " } else { "" };
        ("text", format!("Mark {number}"), remark, mark)
    });
    let waiting = log.waiting_alarms.iter().map(|alarm| ("Not acknowledged. ", &alarm.mark));
    let alarms = log.alarms.iter().map(|alarm| ("", alarm)).chain(waiting);
    let mut entries: Vec<_> =
        marks.chain(alarms.map(|(remark, alarm)| ("alarm", "Alarm".into(), remark, alarm))).collect();
    entries.sort_by_key(|(.., mark)| mark.unix_time_s);
    let row = |(tone, label, remark, Mark { at, unix_time_s, note, .. }): (&'static str, String, &str, &Mark)| {
        let time = format!("{:02}:{:02}:{:02}", unix_time_s / 3600 % 24, unix_time_s / 60 % 60, unix_time_s % 60);
        let at = at.as_ref().map(|at| [at.line.clone(), format!("{:.1}", at.fiducial), place(at.position)]);
        (tone, label, [time].into_iter().chain(at.unwrap_or_default()).chain([format!("{remark}{note}")]).collect())
    };
    table(&["Entry", "UTC", "Line", "Fiducial", "Position", "Note"], entries.into_iter().map(row), "No entries.")
}
