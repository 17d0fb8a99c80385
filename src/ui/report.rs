//! The offline report as one HTML file that needs nothing else.

use crate::qa::report::Report;

pub fn render(report: &Report) -> String {
    let json = serde_json::to_string_pretty(report).unwrap_or_default();
    format!("<!doctype html><meta charset=utf-8><pre>{}</pre>", html_escape::encode_text(&json))
}
