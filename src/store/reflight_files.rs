//! The reflight list as files for a spreadsheet, a GIS, Google Earth and the pilot's navigator.

use std::fmt::Write;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::Context;
use serde_json::json;

use super::held_files::keep_current;
use crate::records::{AlertKind, Reflight, Waypoint, spelt, spreadsheet_cell};

const UNPLACED: &str = "No latitude and longitude, so not on the map: see reflight.csv. \
    If the survey has only eastings and northings, set utm_zone under [position].";

/// One of the files.
pub struct ReflightFormat {
    pub file_name: &'static str,
    pub content_type: &'static str,
    lay_out: fn(&[Reflight]) -> String,
}

impl ReflightFormat {
    /// Leaves out what the crew has dismissed, which comes last.
    pub fn render(&self, reflights: &[Reflight]) -> String {
        (self.lay_out)(&reflights[..reflights.partition_point(|reflight| !reflight.is_dismissed())])
    }
}

pub const FORMATS: [ReflightFormat; 4] = [
    ReflightFormat { file_name: "reflight.csv", content_type: "text/csv; charset=utf-8", lay_out: csv },
    ReflightFormat { file_name: "reflight.geojson", content_type: "application/geo+json", lay_out: geojson },
    ReflightFormat { file_name: "reflight.kml", content_type: "application/vnd.google-earth.kml+xml", lay_out: kml },
    ReflightFormat { file_name: "reflight.gpx", content_type: "application/gpx+xml", lay_out: gpx },
];

/// Replaces the four files in `folder`. A reader never sees half of one.
pub fn write_all(folder: &Path, reflights: &[Reflight]) -> anyhow::Result<()> {
    FORMATS.iter().try_for_each(|format| {
        let path = folder.join(format.file_name);
        match keep_current(&path, format.render(reflights).as_bytes()) {
            Err(held) if held.kind() == ErrorKind::ResourceBusy => tracing::warn!("{held}"),
            outcome => outcome.with_context(|| format!("cannot write {}", path.display()))?,
        }
        Ok(())
    })
}

fn kind_name(kind: AlertKind) -> &'static str {
    match kind {
        AlertKind::Fault => "fault",
        AlertKind::Anomaly => "anomaly",
    }
}

/// `[longitude, latitude]` of the start and the end.
fn ends(reflight: &Reflight) -> Option<[[f64; 2]; 2]> {
    let degrees = |waypoint: Waypoint| Some([waypoint.longitude?, waypoint.latitude?]);
    Some([degrees(reflight.start)?, degrees(reflight.end)?])
}

fn csv(reflights: &[Reflight]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let header = "number,kind,priority,line,first_fiducial,last_fiducial,length_m,\
        start_easting,start_northing,start_latitude,start_longitude,\
        end_easting,end_northing,end_latitude,end_longitude,flags,reason";
    let cell = |value: Option<f64>, decimals| value.map(|value| format!("{value:.decimals$}")).unwrap_or_default();
    let cells = |at: Waypoint| [cell(at.easting, 1), cell(at.northing, 1), cell(at.latitude, 7), cell(at.longitude, 7)];
    let rows = reflights.iter().zip(1_usize..).map(|(reflight, number)| {
        let mut row = vec![
            number.to_string(),
            kind_name(reflight.kind).into(),
            reflight.priority.to_string(),
            spreadsheet_cell(&reflight.line).into(),
            format!("{:.3}", reflight.first_fiducial),
            format!("{:.3}", reflight.last_fiducial),
            format!("{:.0}", reflight.length_m),
        ];
        row.extend([reflight.start, reflight.end].into_iter().flat_map(cells));
        row.extend([spelt(&reflight.flags, " "), spreadsheet_cell(&reflight.reason).into()]);
        row
    });
    for row in std::iter::once(header.split(',').map(String::from).collect()).chain(rows) {
        writer.write_record(row).expect("rows of one length go into memory");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes every write")).into_owned()
}

fn geojson(reflights: &[Reflight]) -> String {
    let features = reflights.iter().zip(1_usize..).map(|(reflight, number)| {
        let geometry = ends(reflight).map(|ends| json!({ "type": "LineString", "coordinates": ends }));
        let mut properties = json!(reflight);
        if geometry.is_none() {
            properties["note"] = UNPLACED.into();
        }
        json!({ "type": "Feature", "id": number, "geometry": geometry, "properties": properties })
    });
    format!("{}\n", json!({ "type": "FeatureCollection", "features": features.collect::<Vec<_>>() }))
}

pub fn task(kind: AlertKind) -> &'static str {
    match kind {
        AlertKind::Fault => "Refly",
        AlertKind::Anomaly => "Infill",
    }
}

fn title(reflight: &Reflight, number: usize) -> String {
    format!("{number} {} line {} P{}", task(reflight.kind), reflight.line, reflight.priority)
}

fn description(reflight: &Reflight) -> String {
    let Reflight { first_fiducial, last_fiducial, reason, .. } = reflight;
    let note = if ends(reflight).is_some() { String::new() } else { format!(". {UNPLACED}") };
    format!("Fiducials {first_fiducial:.2} to {last_fiducial:.2}: {reason}{note}")
}

/// Names the list, and warns where part of it cannot be drawn.
fn list_name(reflights: &[Reflight]) -> String {
    match reflights.iter().filter(|reflight| ends(reflight).is_none()).count() {
        0 => "Reflight list".into(),
        unplaced => format!("Reflight list ({unplaced} of {} without latitude and longitude)", reflights.len()),
    }
}

/// Map viewers unescape a description and then read it as HTML, so angle brackets are replaced, not escaped.
/// XML has no way to write most control characters.
fn xml(text: &str) -> String {
    let unwritable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace('&', "&amp;").replace('<', "‹").replace('>', "›").replace(unwritable, "\u{fffd}")
}

fn kml(reflights: &[Reflight]) -> String {
    let mut folders = String::new();
    for (kind, name) in [(AlertKind::Fault, "Faults to fly again"), (AlertKind::Anomaly, "Anomalies worth infill")] {
        let _ = writeln!(folders, "<Folder><name>{name}</name>");
        for (reflight, number) in reflights.iter().zip(1..).filter(|(reflight, _)| reflight.kind == kind) {
            let line = ends(reflight).map(|[[x0, y0], [x1, y1]]| {
                format!(
                    "<LineString><tessellate>1</tessellate>\
                     <coordinates>{x0:.7},{y0:.7} {x1:.7},{y1:.7}</coordinates></LineString>"
                )
            });
            let _ = writeln!(
                folders,
                "<Placemark><name>{}</name><description>{}</description><styleUrl>#{}</styleUrl>{}</Placemark>",
                xml(&title(reflight, number)),
                xml(&description(reflight)),
                kind_name(kind),
                line.unwrap_or_default(),
            );
        }
        folders.push_str("</Folder>\n");
    }
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{}</name>
<Style id="fault"><LineStyle><color>ff005ed5</color><width>5</width></LineStyle></Style>
<Style id="anomaly"><LineStyle><color>ffe9b456</color><width>5</width></LineStyle></Style>
{folders}</Document></kml>
"#,
        list_name(reflights)
    )
}

fn gpx(reflights: &[Reflight]) -> String {
    let mut routes = String::new();
    for (reflight, number) in reflights.iter().zip(1..) {
        let _ = write!(
            routes,
            "<rte><name>{}</name><desc>{}</desc><number>{number}</number><type>{}</type>",
            xml(&title(reflight, number)),
            xml(&description(reflight)),
            kind_name(reflight.kind),
        );
        // Cockpit navigators cut waypoint names to about six characters.
        for ([longitude, latitude], end) in ends(reflight).into_iter().flatten().zip(['A', 'B']) {
            let _ = write!(
                routes,
                r#"<rtept lat="{latitude:.7}" lon="{longitude:.7}"><name>R{number}{end}</name></rtept>"#
            );
        }
        routes.push_str("</rte>\n");
    }
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="aipwatch" xmlns="http://www.topografix.com/GPX/1/1">
<metadata><name>{}</name></metadata>
{routes}</gpx>
"#,
        list_name(reflights)
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::Flag;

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
            start: waypoint(155_000.0, 143.35),
            end: waypoint(156_000.0, 143.36),
            length_m: 1000.0,
            first_fiducial: 10.5,
            last_fiducial: 30.0,
            flags: vec![Flag::Height, Flag::Tilt],
            reason: "too high, by 25 m".into(),
            decision: None,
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
        write_all(folder.path(), &[reflight(AlertKind::Fault, "L10", true)]).unwrap();
        write_all(folder.path(), &[]).unwrap();
        let files: Vec<_> = std::fs::read_dir(folder.path()).unwrap().map(|file| file.unwrap().path()).collect();
        assert_eq!(files.len(), 4);
        assert!(files.iter().all(|file| !std::fs::read_to_string(file).unwrap().contains("L10")));
    }
}
