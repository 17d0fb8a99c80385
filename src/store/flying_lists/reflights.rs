//! The files of the reflight list.

use super::navigator::{Group, Route, Routes, degrees};
use super::{END_COLUMNS, end_cells, table};
use crate::records::{AlertKind, Reflight, spelt, spreadsheet_cell};

/// In the order of `AlertKind`.
const GROUPS: [Group; 2] = [
    Group { id: "fault", title: "Faults to fly again", colour: "ff005ed5" },
    Group { id: "anomaly", title: "Anomalies worth infill", colour: "ffe9b456" },
];

fn group(kind: AlertKind) -> &'static str {
    GROUPS[kind as usize].id
}

pub fn task(kind: AlertKind) -> &'static str {
    match kind {
        AlertKind::Fault => "Refly",
        AlertKind::Anomaly => "Infill",
    }
}

pub fn csv(reflights: &[Reflight]) -> String {
    let rows = reflights.iter().zip(1_usize..).map(|(reflight, number)| {
        let mut row = vec![
            number.to_string(),
            group(reflight.kind).into(),
            reflight.priority.to_string(),
            spreadsheet_cell(&reflight.line).into(),
            format!("{:.3}", reflight.first_fiducial),
            format!("{:.3}", reflight.last_fiducial),
            format!("{:.0}", reflight.length_m),
        ];
        row.extend(end_cells([reflight.start, reflight.end]));
        row.extend([spelt(&reflight.flags, " "), spreadsheet_cell(&reflight.reason).into()]);
        row
    });
    table(&format!("number,kind,priority,line,first_fiducial,last_fiducial,length_m,{END_COLUMNS},flags,reason"), rows)
}

pub fn geojson(reflights: &[Reflight]) -> String {
    routes(reflights).geojson(reflights)
}

pub fn routes(reflights: &[Reflight]) -> Routes {
    let route = |(reflight, number): (&Reflight, usize)| {
        let Reflight { kind, line, priority, first_fiducial, last_fiducial, reason, .. } = reflight;
        let beside = if reflight.anomalies.is_empty() { "" } else { " beside" };
        Route {
            group: group(*kind),
            title: format!("{number} {}{beside} line {line} P{priority}", task(*kind)),
            description: format!("Fiducials {first_fiducial:.2} to {last_fiducial:.2}: {reason}"),
            degrees: degrees([reflight.start, reflight.end]),
        }
    };
    let routes = reflights.iter().zip(1..).map(route).collect();
    Routes { title: "Reflight list", table: "reflight.csv", letter: 'R', groups: &GROUPS, routes }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::flags::AlertList;
    use crate::records::{Flag, Waypoint};
    use crate::store::flying_lists::write_all;

    fn kml(list: &[Reflight]) -> String {
        routes(list).kml()
    }

    fn gpx(list: &[Reflight]) -> String {
        routes(list).gpx()
    }

    fn reflight(kind: AlertKind, line: &str, placed: bool) -> Reflight {
        let waypoint = |easting, longitude| Waypoint {
            easting: Some(easting),
            northing: Some(6_482_000.0),
            latitude: placed.then_some(-31.75),
            longitude: placed.then_some(longitude),
        };
        Reflight {
            kind,
            priority: 1,
            line: line.into(),
            pass: 0,
            start: waypoint(155_000.0, 143.35),
            end: waypoint(156_000.0, 143.36),
            length_m: 1000.0,
            first_fiducial: 10.5,
            last_fiducial: 30.0,
            flags: vec![Flag::Height, Flag::Tilt],
            reason: "too high, by 25 m".into(),
            decision: None,
            rank: 0,
            anomalies: Vec::new(),
        }
    }

    #[test]
    fn each_format_has_its_own_order_of_latitude_and_longitude() {
        let list = [reflight(AlertKind::Fault, "L10", true)];
        assert_eq!(
            csv(&list).lines().nth(1).unwrap(),
            "1,fault,1,L10,10.500,30.000,1000,155000.0,6482000.0,-31.7500000,143.3500000,\
             156000.0,6482000.0,-31.7500000,143.3600000,height tilt,\"too high, by 25 m\""
        );
        let collection: serde_json::Value = serde_json::from_str(&geojson(&list)).unwrap();
        assert_eq!(collection["features"][0]["geometry"]["coordinates"], json!([[143.35, -31.75], [143.36, -31.75]]));
        assert!(kml(&list).contains("<coordinates>143.3500000,-31.7500000 143.3600000,-31.7500000</coordinates>"));
        assert!(gpx(&list).contains(r#"<rtept lat="-31.7500000" lon="143.3600000"><name>R1B</name>"#));
    }

    #[test]
    fn faults_and_anomalies_have_separate_folders() {
        let text = kml(&[reflight(AlertKind::Anomaly, "L20", true), reflight(AlertKind::Fault, "L10", true)]);
        let (faults, anomalies) = text.split_once("Anomalies worth infill").unwrap();
        assert!(faults.contains("2 Refly line L10") && anomalies.contains("1 Infill line L20"));
    }

    #[test]
    fn an_unknown_zone_gives_a_note_and_no_position() {
        let list = [reflight(AlertKind::Fault, "L10", false)];
        for text in [geojson(&list), kml(&list), gpx(&list)] {
            assert!(text.contains("utm_zone") && !text.contains("coordinates") && !text.contains("rtept"), "{text}");
        }
        assert!(csv(&list).contains("155000.0,6482000.0,,,156000.0"));
    }

    #[test]
    fn a_line_name_stays_text() {
        let list = [reflight(AlertKind::Fault, "=1+<b>&\u{7}]]>", true)];
        assert!(csv(&list).contains(",'=1+"));
        for text in [kml(&list), gpx(&list)] {
            assert!(text.contains("=1+‹b›&amp;\u{fffd}]]›"), "{text}");
        }
    }

    #[test]
    fn an_emptied_list_replaces_the_old_files() {
        let folder = tempfile::tempdir().unwrap();
        write_all(
            folder.path(),
            &AlertList { reflights: vec![reflight(AlertKind::Fault, "L10", true)], ..AlertList::default() },
        )
        .unwrap();
        write_all(folder.path(), &AlertList::default()).unwrap();
        let files: Vec<_> = std::fs::read_dir(folder.path()).unwrap().map(|file| file.unwrap().path()).collect();
        assert_eq!(files.len(), 4 + 4, "reflights and targets");
        assert!(files.iter().all(|file| !std::fs::read_to_string(file).unwrap().contains("L10")));
    }
}
