//! The offline report as one HTML file that needs nothing else.
//!
//! The verdict and the tables are plain HTML, so a mail preview shows them; the live page's scripts draw the plots.

mod tables;

use std::collections::BTreeMap;

use html_escape::encode_text as text;

use super::assets::{self, File};
use crate::settings::ReportSettings;
use crate::store::report::{Banner, LineVerdict, Outcome, Report};

pub fn render(report: &Report) -> String {
    let files = |extension| assets::SHARED.iter().chain(assets::REPORT).filter(move |file| file.0.ends_with(extension));
    let styles: String = files(".css").map(|file| file.1).collect();
    let modules = script_json(&serde_json::json!({ "imports": files(".js").map(module).collect::<BTreeMap<_, _>>() }));
    let (tone, verdict) = match report.banner() {
        Banner::Pass => ("ok", "✓ PASS"),
        Banner::Incomplete => ("warning", "INCOMPLETE"),
        Banner::Fail => ("alarm", "✕ FAIL"),
    };
    let signers = [("Prepared by", report.heading.signed_by.0.clone()), ("Accepted for the client by", String::new())];
    let sign_off =
        facts(signers.into_iter().flat_map(|signer| [signer, ("Signature", String::new()), ("Date", String::new())]));
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src data: 'unsafe-inline'; style-src 'unsafe-inline'">
<title>Flight report: {title}</title>
<style>{styles}:root {{ --flight: "{running_title}"; }}</style>
<header>
<div id="verdict" class="{tone}">{verdict}</div>
<div><h1>{title}</h1>
<p>{scope} · aipwatch {version}</p></div>
</header>
<section class="card" id="heading"><dl>{particulars}</dl><dl id="totals">{totals}</dl></section>
<section class="card" id="lines"><h2>Lines</h2>{lines}</section>
<section class="card" id="checks"><h2>Checks</h2>{checks}</section>
<section class="card"><h2>Flight path</h2><noscript>The plots need JavaScript.</noscript><div id="map"></div></section>
<section class="card" id="targets"><h2>Targets</h2>{targets}</section>
<section class="card" id="reflights"><h2>Reflight list</h2>{reflights}</section>
<section class="card" id="remaining"><h2>Not yet flown</h2>{remaining}</section>
<section class="card" id="crew"><h2>Crew's log</h2>{crew}</section>
<section class="card" id="sign-off"><h2>Sign-off</h2><dl>{sign_off}</dl></section>
<section class="card"><h2>Where checks failed or warned</h2><div id="evidence"></div></section>
<section class="card"><h2>Repeat lines</h2><div id="repeats" class="figures"></div></section>
<section class="card"><h2>Gate by gate</h2><div id="gates" class="figures"></div></section>
<section class="card" id="alerts"><h2>Alerts</h2>{alerts}</section>
<section class="card"><h2>Along the line <select id="line" aria-label="Line"></select></h2><div id="profile" class="profile"></div></section>
<script type="application/json" id="report">{data}</script>
<script>/* {licence} */
{uplot}</script>
<script type="importmap">{modules}</script>
<script type="module">import "page/report.js";</script>
</html>
"#,
        title = text(&title(report)),
        running_title = css_text(&title(report)),
        scope = scope(report),
        version = crate::records::RELEASE,
        particulars = particulars(report),
        totals = totals(report),
        lines = tables::lines(report),
        checks = tables::checks(report),
        targets = tables::targets(report),
        reflights = tables::reflights(report),
        remaining = tables::remaining(report),
        crew = tables::crew_log(report),
        alerts = tables::alerts(report),
        data = script_json(report),
        licence = assets::UPLOT_LICENCE,
        uplot = assets::UPLOT.1,
    )
}

/// An entry of the import map. A `data:` address has no folder, so relative imports become names in the map.
fn module(&(name, source): &File) -> (String, String) {
    let source = source.replace("from \"./", "from \"page/");
    let escaped = source.replace('%', "%25").replace('#', "%23").replace('?', "%3F").replace('\n', "%0A");
    (format!("page/{name}"), format!("data:text/javascript;charset=utf-8,{escaped}"))
}

/// JSON that cannot end the script element that holds it.
fn script_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("maps here have string keys").replace('<', "\\u003c")
}

/// The inside of a CSS string, which can end neither that nor the style element.
fn css_text(text: &str) -> String {
    text.chars().map(|c| if c.is_alphanumeric() { c.to_string() } else { format!("\\{:x} ", u32::from(c)) }).collect()
}

fn facts<'a>(pairs: impl IntoIterator<Item = (&'a str, String)>) -> String {
    pairs.into_iter().map(|(name, value)| format!("<div><dt>{name}<dd>{}</div>", text(&value))).collect()
}

fn title(report: &Report) -> String {
    let ReportSettings { survey, flight, date, .. } = &report.heading;
    let flight = if flight.0.is_empty() { report.source.clone() } else { format!("Flight {}", flight.0) };
    let parts = [&survey.0, &flight, &date.0].into_iter().filter(|part| !part.is_empty());
    parts.map(String::as_str).collect::<Vec<_>>().join(" · ")
}

/// What the title and the sign-off do not hold.
fn particulars(report: &Report) -> String {
    let ReportSettings { client, contractor, aircraft, pilot, operator, .. } = &report.heading;
    let names = [
        ("Client", client),
        ("Contractor", contractor),
        ("Aircraft", aircraft),
        ("Pilot", pilot),
        ("Operator", operator),
    ];
    let named = names.into_iter().map(|(name, label)| (name, label.0.clone()));
    let size = format!("{} samples in {} soundings", report.samples, report.soundings);
    let all = named.chain([("System", report.system.clone()), ("Data", report.source.clone()), ("Recorded", size)]);
    facts(all.filter(|(_, value)| !value.is_empty()))
}

fn totals(report: &Report) -> String {
    let lengths = report.lists.ledger.lengths;
    let is_held = report.lines.iter().any(|line| line.verdict == Some(LineVerdict::Hold));
    let totals = [
        ("Planned", lengths.planned_m),
        ("Flown", Some(lengths.survey_m)),
        (if is_held { "Accepted, but see the held lines" } else { "Accepted" }, Some(lengths.accepted_m)),
        ("To fly again", Some(lengths.to_fly_again_m)),
        ("Remaining", lengths.planned_m.and(Some(lengths.remaining_m))),
        ("Turns and ferry", Some(report.turns_m)),
        ("Calibration", Some(report.calibration_m)),
    ];
    facts(totals.into_iter().filter_map(|(name, metres)| Some((name, format!("{} km", tables::kilometres(metres?))))))
}

/// So that a pass is not read as more than it is.
fn scope(report: &Report) -> String {
    let count = |outcome| report.checks.iter().filter(|check| check.outcome == outcome).count();
    let [passed, warned, failed, skipped] = [Outcome::Pass, Outcome::Warn, Outcome::Fail, Outcome::Skipped].map(count);
    let mode = if report.quick { " · quick mode, without inversions" } else { "" };
    format!("Hardware checks: {passed} passed, {warned} warned, {failed} failed, {skipped} could not be made{mode}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::Mark;
    use crate::store::report::Check;

    #[test]
    fn users_text_stays_text_in_the_tables_and_the_data() {
        let markup = "</script><img src=x>";
        let check = Check::new("noise", Outcome::Fail, markup.into(), vec![markup.into()]);
        let mut report =
            Report { source: markup.into(), system: markup.into(), checks: vec![check], ..Report::default() };
        (report.heading.date.0, report.heading.signed_by.0) = (markup.into(), markup.into());
        report.crew.marks.push(Mark { note: markup.into(), ..Mark::default() });
        let html = render(&report);
        assert!(!html.contains("<img") && html.contains("&lt;img src=x&gt;") && html.contains("✕ FAIL"));
        let data = html.split_once("id=\"report\">").unwrap().1.split_once("</script>").unwrap().0;
        assert_eq!(serde_json::from_str::<serde_json::Value>(data).unwrap()["source"], markup);
    }

    #[test]
    fn every_module_that_is_imported_is_embedded() {
        for page in [assets::LIVE, assets::REPORT] {
            let files = || page.iter().chain(assets::SHARED);
            for (name, source) in files() {
                for import in source.split("from \"./").skip(1) {
                    let wanted = import.split('"').next().unwrap();
                    assert!(files().any(|file| file.0 == wanted), "{name} needs {wanted}");
                }
            }
        }
    }
}
