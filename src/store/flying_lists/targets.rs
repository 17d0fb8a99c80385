//! The files of the list of anomalies.

use aipwatch_engine::Quantiles;
use serde_json::json;

use super::navigator::{Group, Route, Routes, degrees};
use super::table;
use crate::records::{Anomaly, spreadsheet_cell};

/// In the order of `AnomalyKind`.
const GROUPS: [Group; 5] = [
    Group { id: "plate", title: "Plates", colour: "ff00a5ff" },
    Group { id: "chargeable", title: "Chargeable ground", colour: "ffa779cc" },
    Group { id: "conductor", title: "Conductive layers", colour: "ffe9b456" },
    Group { id: "culture", title: "Culture", colour: "ff999999" },
    Group { id: "unexplained", title: "Unexplained", colour: "ff42e4f0" },
];
const PLATE_FIGURES: [&str; 5] = ["depth_m", "dip_deg", "conductance_s", "length_m", "width_m"];
const PLACE_ERRORS: [&str; 3] = ["across_strike_within_m", "along_strike_within_m", "azimuth_within_deg"];

fn place_errors(anomaly: &Anomaly) -> [Option<f64>; 3] {
    anomaly.plate.as_ref().map_or([None; 3], |plate| {
        [Some(plate.across_strike_within_m), plate.along_strike_within_m, plate.azimuth_within_deg]
    })
}

fn plate_figures(anomaly: &Anomaly) -> Option<[Quantiles; 5]> {
    anomaly
        .plate
        .as_ref()
        .map(|plate| [plate.depth_m, plate.dip_deg, plate.conductance_s, plate.length_m, plate.width_m])
}

pub fn csv(anomalies: &[Anomaly]) -> String {
    let cell = |value: Option<f64>, decimals| value.map(|value| format!("{value:.decimals$}")).unwrap_or_default();
    let row = |anomaly: &Anomaly| {
        let Anomaly { number, kind, priority, easting, northing, latitude, longitude, plate, reason, .. } = anomaly;
        let mut row = vec![number.to_string(), kind.to_string(), cell(priority.map(f64::from), 0)];
        row.extend([cell(*easting, 1), cell(*northing, 1), cell(*latitude, 7), cell(*longitude, 7)]);
        row.push(spreadsheet_cell(&anomaly.lines().join(" ")).into());
        for index in 0..PLATE_FIGURES.len() {
            let figure = plate_figures(anomaly).map(|figures| figures[index]);
            row.extend(
                [figure.map(|of| of.p50), figure.map(|of| of.p05), figure.map(|of| of.p95)].map(|value| cell(value, 1)),
            );
        }
        row.extend([cell(plate.as_ref().map(|plate| plate.dip_azimuth_deg), 0), spreadsheet_cell(reason).into()]);
        row.extend(place_errors(anomaly).map(|error| cell(error, 0)));
        row
    };
    let figures = PLATE_FIGURES.map(|name| format!("{name},{name}_p05,{name}_p95")).join(",");
    let errors = PLACE_ERRORS.join(",");
    let header = format!(
        "number,kind,priority,easting,northing,latitude,longitude,lines,{figures},dip_azimuth_deg,reason,{errors}"
    );
    table(&header, anomalies.iter().map(row))
}

pub fn geojson(anomalies: &[Anomaly]) -> String {
    let properties = |anomaly: &Anomaly| {
        let Anomaly { number, kind, priority, easting, northing, reason, plate, .. } = anomaly;
        let mut properties = json!({
            "number": number, "kind": kind, "priority": priority, "easting": easting, "northing": northing,
            "lines": anomaly.lines().join(" "), "reason": reason,
            "dip_azimuth_deg": plate.as_ref().map(|plate| plate.dip_azimuth_deg),
        });
        // A GIS takes flat properties best.
        for (name, Quantiles { p05, p50, p95 }) in
            PLATE_FIGURES.iter().zip(plate_figures(anomaly).into_iter().flatten())
        {
            [("", p50), ("_p05", p05), ("_p95", p95)]
                .into_iter()
                .for_each(|(end, value)| properties[format!("{name}{end}")] = value.into());
        }
        PLACE_ERRORS.iter().zip(place_errors(anomaly)).for_each(|(name, error)| properties[name] = error.into());
        properties
    };
    routes(anomalies).geojson(&anomalies.iter().map(properties).collect::<Vec<_>>())
}

/// A plate is its top edge, and anything else a point.
pub fn routes(anomalies: &[Anomaly]) -> Routes {
    let route = |anomaly: &Anomaly| {
        let priority = anomaly.priority.map(|priority| format!(" P{priority}")).unwrap_or_default();
        Route {
            group: GROUPS[anomaly.kind as usize].id,
            title: format!("T{} {}{priority}", anomaly.number, anomaly.kind),
            description: format!("On line {}: {}", anomaly.lines().join(", "), anomaly.reason),
            degrees: degrees(anomaly.trace().map_or(vec![anomaly.position()], Vec::from)),
        }
    };
    Routes {
        title: "Targets",
        table: "targets.csv",
        letter: 'T',
        groups: &GROUPS,
        routes: anomalies.iter().map(route).collect(),
    }
}
