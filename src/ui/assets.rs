//! The files of the live page and the report, embedded in the program.

macro_rules! embed {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!("page/", $name)))),*] };
}

/// Name and content.
pub const FILES: &[(&str, &str)] = &embed!["live.html", "vendor/uplot/uPlot.iife.min.js", "vendor/uplot/uPlot.min.css"];

pub fn file(name: &str) -> Option<&'static str> {
    FILES.iter().find(|file| file.0 == name).map(|file| file.1)
}
