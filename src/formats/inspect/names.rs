//! Finds single columns by the names that contractors use.

use crate::formats::survey_file::{Column, Layout, fold};
use crate::settings::Role;

/// Words that may follow the name of a coordinate, as in `Lat_WGS84_dd`. A height in a datum is not above the ground.
const DATUMS: [&str; 8] = ["wgs", "nad", "gda", "agd", "etrs", "euref", "utm", "mga"];
const LENGTH_UNITS: [&str; 2] = ["m", "ft"];

/// Heights above the ground that are the loop's own, best first.
const LOOP_HEIGHTS: &[&str] = &[
    "heightm",
    "*loopheight",
    "txheight",
    "txaltitude",
    "txalt",
    "birdheight",
    "bheight",
    "frameheight*",
    "radarb",
    "heightagl",
    "height",
    "lasalt",
    "laseralt*",
    "altlaser",
    "laser",
    "laserheight",
    "lidar",
    "lidaralt*",
    "lidarheight",
    "altlidar",
];
/// These may be the aircraft's.
pub const AIRCRAFT_HEIGHTS: &[&str] = &[
    "radalt*",
    "radaralt*",
    "radioalt*",
    "radarheight",
    "altradar",
    "ralt",
    "radar",
    "altimeter",
    "*agl",
    "*clearance",
];
/// Workbench's ALT is above the ground, and SkyTEM's Alt is the GPS's, above the sea.
pub const ALTITUDES: &[&str] = &["alt", "altitude"];

pub fn column(layout: &Layout, role: Role) -> Option<usize> {
    candidates(layout, role).first().copied()
}

/// Best first.
pub fn candidates(layout: &Layout, role: Role) -> Vec<usize> {
    let names: &[&str] = match role {
        Role::Line => &["line", "lineno", "linenumber", "linenum", "lineid", "linename"],
        Role::Fiducial => &["fiducial", "fid", "fidu", "record"],
        Role::Time => &[
            "times",
            "time",
            "timeutc",
            "utctime",
            "utc",
            "timeofday",
            "*gpstime",
            "gtime",
            "timebegin",
            "datetime",
            "timestamp",
        ],
        Role::Easting => &["easting", "utmx", "x", "e", "east", "*dataeasting", "*loopeasting", "*easting", "e_*"],
        Role::Northing => {
            &["northing", "utmy", "y", "n", "north", "*datanorthing", "*loopnorthing", "*northing", "n_*"]
        }
        Role::Latitude => &["latitude", "lat", "*datalatitude", "*looplatitude", "*latitude"],
        Role::Longitude => &["longitude", "lon", "long", "*datalongitude", "*looplongitude", "*longitude"],
        Role::Height => &[LOOP_HEIGHTS, AIRCRAFT_HEIGHTS, ALTITUDES].concat(),
        Role::Current => &["currenta", "current", "txcurrent", "txpeakcurrent", "curr"],
        Role::Pitch => &["pitchdeg", "txpitch", "pitch", "tiltx", "anglex", "framepitch"],
        Role::Roll => &["rolldeg", "txroll", "roll", "tilty", "angley", "frameroll"],
        Role::ReceiverForward => &["receiverforwardm", "txrxdx", "hsepgps", "hsep", "hsepraw", "hseppfest"],
        Role::ReceiverLeft => &["receiverleftm", "txrxdy", "tsepgps", "tsep"],
        Role::ReceiverUp => &["receiverupm", "txrxdz", "vsepgps", "vsep", "vsepraw", "vseppfest"],
        Role::ReceiverPitch => &["receiverpitchdeg", "rxpitch", "birdpitch"],
        Role::ReceiverRoll => &["receiverrolldeg", "rxroll", "birdroll"],
        Role::ReceiverYaw => &["receiveryawdeg", "rxyaw", "birdyaw"],
        Role::Speed => &["speedmpers", "speed", "groundspeed", "gdspeed"],
        Role::PowerLineMonitor => &["powerlinemonitor", "plm", "plni", "powerline"],
        Role::Elevation => &["elevationm", "elevation", "dem", "dtm", "dtmlev", "topography", "topo", "elevationlaser"],
        Role::Moment => &["moment", "channelno", "channel", "segment"],
    };
    let mut found = all_called(layout, names);
    if matches!(role, Role::Easting | Role::Northing | Role::Latitude | Role::Longitude) {
        let before_datum = |column: &Column| {
            let name = fold(column.bare_name());
            DATUMS.iter().filter_map(|datum| name.find(datum)).min().map(|at| name[..at].to_owned())
        };
        let stems: Vec<_> = layout.columns.iter().map(before_datum).collect();
        found.extend(names.iter().filter_map(|&name| stems.iter().position(|stem| stem.as_deref() == Some(name))));
    }
    let is_above_the_sea = |&index: &usize| {
        let words = fold(&layout.columns[index].description);
        !words.contains("ground") && ["gps", "sealevel", "geoid", "ellipsoid"].iter().any(|word| words.contains(word))
    };
    found.retain(|index| {
        role != Role::Height || !is_above_the_sea(index) || !is_called(&layout.columns[*index], ALTITUDES)
    });
    found
}

pub fn find(layout: &Layout, names: &[&str]) -> Option<usize> {
    all_called(layout, names).first().copied()
}

/// In the order of `names`.
fn all_called(layout: &Layout, names: &[&str]) -> Vec<usize> {
    let rank = |(index, column)| Some((place_among(column, names)?, index));
    let mut ranked: Vec<_> = layout.columns.iter().enumerate().filter_map(rank).collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, index)| index).collect()
}

pub fn is_called(column: &Column, names: &[&str]) -> bool {
    place_among(column, names).is_some()
}

/// A star in a name stands for any prefix or suffix.
fn place_among(column: &Column, names: &[&str]) -> Option<usize> {
    let (lower, folded) = (column.bare_name().to_lowercase(), fold(column.bare_name()));
    let without_unit =
        lower.rsplit_once('_').filter(|(_, unit)| LENGTH_UNITS.contains(unit)).map(|(name, _)| fold(name));
    let matches = |name: &str, own: &str| match (name.strip_prefix('*'), name.strip_suffix('*')) {
        (Some(end), _) => own.ends_with(end),
        (_, Some(start)) => own.starts_with(start) || lower.starts_with(start),
        _ => own == name,
    };
    names.iter().position(|name| matches(name, &folded) || without_unit.as_ref().is_some_and(|own| matches(name, own)))
}
