//! The files of the live page and the report, embedded in the program.

/// A name under `page/`, and its content.
pub type File = (&'static str, &'static str);

macro_rules! embed {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("page/", $name)))),*] };
}

/// The drawing code and styles that both pages use.
pub const SHARED: &[File] = embed![
    "vendor/uplot/uPlot.min.css",
    "base.css",
    "controls.css",
    "axes.js",
    "bird.js",
    "chart.js",
    "dom.js",
    "flight.js",
    "gestures.js",
    "instruments.js",
    "map.js",
    "map_colours.js",
    "map_sheet.js",
    "map_tracks.js",
    "panels.js",
    "profile.js",
    "raster.js",
    "ribbon.js",
    "targets.css",
    "targets.js",
    "theme.js",
];
/// A classic script, where all the others are modules.
pub const UPLOT: File = embed!["vendor/uplot/uPlot.iife.min.js"][0];
pub const UPLOT_LICENCE: &str = include_str!("page/vendor/uplot/LICENSE");
pub const LIVE: &[File] = embed![
    "live.html",
    "live.css",
    "lists.css",
    "sounding.css",
    "strip.css",
    "icon.svg",
    "actions.js",
    "attention.js",
    "awake.js",
    "details.js",
    "feed.js",
    "headline.js",
    "layout.js",
    "lists.js",
    "live.js",
    "marks.js",
    "sounder.js",
    "sounding.js",
    "status.js"
];
pub const REPORT: &[File] = embed!["report.css", "report.js", "report_gates.js"];

/// A file that the live page may ask for.
pub fn live_file(name: &str) -> Option<&'static str> {
    LIVE.iter().chain(SHARED).chain([&UPLOT]).find(|file| file.0 == name).map(|file| file.1)
}
