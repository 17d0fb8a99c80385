//! The files of the planned track that no pass has flown.

use super::navigator::{Group, Route, Routes, degrees};
use super::{END_COLUMNS, end_cells, table};
use crate::records::{Remaining, RemainingState, spreadsheet_cell};

/// In the order of `RemainingState`.
const GROUPS: [Group; 3] = [
    Group { id: "skipped", title: "Skipped parts of lines", colour: "ff005ed5" },
    Group { id: "ahead", title: "The rest of the last line", colour: "ff00a5ff" },
    Group { id: "not_begun", title: "Lines not yet begun", colour: "ffbbbbbb" },
];

fn group(state: RemainingState) -> &'static str {
    GROUPS[state as usize].id
}

pub fn csv(remaining: &[Remaining]) -> String {
    let rows = remaining.iter().zip(1_usize..).map(|(piece, number)| {
        let line = spreadsheet_cell(&piece.line).into();
        let cells = [number.to_string(), group(piece.state).into(), line, format!("{:.0}", piece.length_m)];
        cells.into_iter().chain(end_cells([piece.start, piece.end])).collect()
    });
    table(&format!("number,state,line,length_m,{END_COLUMNS}"), rows)
}

pub fn geojson(remaining: &[Remaining]) -> String {
    routes(remaining).geojson(remaining)
}

pub fn routes(remaining: &[Remaining]) -> Routes {
    let route = |(piece, number): (&Remaining, usize)| {
        let part = if piece.state == RemainingState::NotBegun { "Line" } else { "Rest of line" };
        Route {
            group: group(piece.state),
            title: format!("{number} {part} {}", piece.line),
            description: format!("{:.0} m of the plan that no pass has flown", piece.length_m),
            degrees: degrees([piece.start].into_iter().chain(piece.bends.iter().copied()).chain([piece.end])),
        }
    };
    let routes = remaining.iter().zip(1..).map(route).collect();
    Routes { title: "Not yet flown", table: "remaining.csv", letter: 'P', groups: &GROUPS, routes }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::Waypoint;

    #[test]
    fn a_bent_line_keeps_its_bend_in_the_navigator() {
        let at = |longitude| Waypoint { latitude: Some(-31.0), longitude: Some(longitude), ..Waypoint::default() };
        let (start, bends, end) = (at(141.0), vec![at(141.5)], at(142.0));
        let list =
            [Remaining { line: "=8".into(), state: RemainingState::Skipped, length_m: 950.0, start, bends, end }];
        assert!(csv(&list).contains("\n1,skipped,'=8,950,,,-31.0000000,141.0000000,,,-31.0000000,142.0000000"));
        assert!(
            routes(&list).kml().contains("141.0000000,-31.0000000 141.5000000,-31.0000000 142.0000000,-31.0000000")
        );
        assert!(routes(&list).gpx().contains(r#"lon="141.5000000"><name>P1-1</name>"#));
    }
}
