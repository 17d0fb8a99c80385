//! Numbered routes as GeoJSON, KML and GPX.

use std::fmt::Write;

use serde::Serialize;
use serde_json::json;

use crate::records::Waypoint;

/// Routes of one kind, which KML keeps in one folder.
pub struct Group {
    pub id: &'static str,
    pub title: &'static str,
    /// As KML writes it: opacity, blue, green and red.
    pub colour: &'static str,
}

pub struct Route {
    pub group: &'static str,
    pub title: String,
    pub description: String,
    /// `None` without latitudes and longitudes.
    pub degrees: Option<Vec<[f64; 2]>>,
}

pub struct Routes {
    pub title: &'static str,
    /// The file that has the positions of what cannot be drawn.
    pub table: &'static str,
    /// Begins the name of each waypoint.
    pub letter: char,
    pub groups: &'static [Group],
    pub routes: Vec<Route>,
}

/// Longitude before latitude.
pub fn degrees(points: impl IntoIterator<Item = Waypoint>) -> Option<Vec<[f64; 2]>> {
    points.into_iter().map(|point| Some([point.longitude?, point.latitude?])).collect()
}

impl Routes {
    fn unplaced_note(&self) -> String {
        format!(
            "No latitude and longitude, so not on the map: see {}. \
             If the survey has only eastings and northings, set utm_zone under [position].",
            self.table
        )
    }

    /// Warns where part of the list cannot be drawn.
    fn name(&self) -> String {
        match self.routes.iter().filter(|route| route.degrees.is_none()).count() {
            0 => self.title.into(),
            unplaced => format!("{} ({unplaced} of {} without latitude and longitude)", self.title, self.routes.len()),
        }
    }

    fn description(&self, route: &Route) -> String {
        match route.degrees {
            Some(_) => xml(&route.description),
            None => xml(&format!("{}. {}", route.description, self.unplaced_note())),
        }
    }

    /// `entries` give the properties, one for each route.
    pub fn geojson(&self, entries: &[impl Serialize]) -> String {
        let features = self.routes.iter().zip(entries).zip(1_usize..).map(|((route, entry), number)| {
            let geometry = route.degrees.as_ref().map(|points| match &points[..] {
                [point] => json!({ "type": "Point", "coordinates": point }),
                _ => json!({ "type": "LineString", "coordinates": points }),
            });
            let mut properties = json!(entry);
            if geometry.is_none() {
                properties["note"] = self.unplaced_note().into();
            }
            json!({ "type": "Feature", "id": number, "geometry": geometry, "properties": properties })
        });
        format!("{}\n", json!({ "type": "FeatureCollection", "features": features.collect::<Vec<_>>() }))
    }

    pub fn kml(&self) -> String {
        let (mut styles, mut folders) = (String::new(), String::new());
        for Group { id, title, colour } in self.groups {
            let _ = writeln!(
                styles,
                r#"<Style id="{id}"><LineStyle><color>{colour}</color><width>5</width></LineStyle></Style>"#
            );
            let _ = writeln!(folders, "<Folder><name>{title}</name>");
            for route in self.routes.iter().filter(|route| route.group == *id) {
                let line = route.degrees.as_ref().map(|points| {
                    let points: Vec<String> = points.iter().map(|[x, y]| format!("{x:.7},{y:.7}")).collect();
                    if let [point] = &points[..] {
                        return format!("<Point><coordinates>{point}</coordinates></Point>");
                    }
                    format!(
                        "<LineString><tessellate>1</tessellate><coordinates>{}</coordinates></LineString>",
                        points.join(" ")
                    )
                });
                let _ = writeln!(
                    folders,
                    "<Placemark><name>{}</name><description>{}</description><styleUrl>#{id}</styleUrl>{}</Placemark>",
                    xml(&route.title),
                    self.description(route),
                    line.unwrap_or_default(),
                );
            }
            folders.push_str("</Folder>\n");
        }
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{}</name>
{styles}{folders}</Document></kml>
"#,
            self.name()
        )
    }

    pub fn gpx(&self) -> String {
        let mut routes = String::new();
        for (route, number) in self.routes.iter().zip(1..) {
            let _ = write!(
                routes,
                "<rte><name>{}</name><desc>{}</desc><number>{number}</number><type>{}</type>",
                xml(&route.title),
                self.description(route),
                route.group,
            );
            let points = route.degrees.as_deref().unwrap_or_default();
            for (index, [longitude, latitude]) in points.iter().enumerate() {
                // Cockpit navigators cut waypoint names to about six characters.
                let name = match index {
                    0 => "A".to_owned(),
                    _ if index + 1 == points.len() => "B".to_owned(),
                    _ => format!("-{index}"),
                };
                let letter = self.letter;
                let _ = write!(
                    routes,
                    r#"<rtept lat="{latitude:.7}" lon="{longitude:.7}"><name>{letter}{number}{name}</name></rtept>"#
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
            self.name()
        )
    }
}

/// Map viewers unescape a description and then read it as HTML, so angle brackets are replaced, not escaped.
/// XML has no way to write most control characters.
fn xml(text: &str) -> String {
    let unwritable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace('&', "&amp;").replace('<', "‹").replace('>', "›").replace(unwritable, "\u{fffd}")
}
