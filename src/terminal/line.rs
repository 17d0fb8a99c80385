//! One line a sounding, for the operator.

use crate::records::{Flag, SoundingResult, Verdict, printable};

/// The names of the columns of `sounding_line`.
pub fn heading() -> String {
    let answer = answer_columns("ln BFIPD", "conductance S (90%)", "misfit", "effort", "IP to");
    format!("{}  {answer}  flags", place_columns("no.", "line", "fiducial", "height"))
}

pub fn sounding_line(result: &SoundingResult) -> String {
    let station = &result.station;
    let height = station.height_m.map_or("-".to_owned(), |height_m| format!("{height_m:.0} m"));
    let line = printable(&station.line);
    let place = place_columns(&station.sounding.to_string(), &line, &format!("{:.2}", station.fiducial), &height);
    let answer = match &result.inversion {
        Some(inversion) => {
            let bound = if inversion.ln_bfipd_is_lower_bound { ">" } else { "" };
            let conductance = result.drawn_plain().map_or(inversion.conductance_s, |plain| plain.conductance_s);
            let [low, middle, high] = [conductance.p05, conductance.p50, conductance.p95].map(three_digits);
            let bfipd = match result.verdict() {
                Some(Verdict::NoSignal) => "no signal".to_owned(),
                _ if !inversion.seeks_ip() => "-".to_owned(),
                _ => format!("{bound}{:.1} +/- {:.1}", inversion.ln_bfipd, inversion.ln_bfipd_se),
            };
            answer_columns(
                &bfipd,
                &format!("{middle} ({low} to {high})"),
                &three_digits(inversion.misfit),
                &result.effort.to_string(),
                &result.depth_seen.ip_depth_seen_m.map_or("-".to_owned(), |depth_m| format!("{depth_m:.0} m")),
            )
        }
        None => format!("not inverted: {}", printable(result.not_inverted.as_deref().unwrap_or_default())),
    };
    let flags: Vec<String> = result.flags().into_iter().map(|flag| flag_label(flag, result)).collect();
    format!("{place}  {answer}  {}", flags.join(" ")).trim_end().to_owned()
}

/// A body comes with its decay constant, by which crews rank targets.
fn flag_label(flag: Flag, result: &SoundingResult) -> String {
    match result.inversion.as_ref().and_then(|inversion| inversion.body_decay_constant_s) {
        Some(decay_s) if flag == Flag::Body => format!("BODY ({} ms)", three_digits(1e3 * decay_s.p50)),
        _ => flag.to_string().to_uppercase(),
    }
}

fn place_columns(sounding: &str, line: &str, fiducial: &str, height: &str) -> String {
    format!("{sounding:>5}  {line:<8} {fiducial:>11} {height:>6}")
}

fn answer_columns(ln_bfipd: &str, conductance: &str, misfit: &str, effort: &str, depth_seen: &str) -> String {
    format!("{ln_bfipd:>14}  {conductance:<22} {misfit:>6} {effort:>6} {depth_seen:>6}")
}

fn three_digits(value: f64) -> String {
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 2.0) as usize;
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    use aipwatch_engine::{Inversion, Quantiles};

    use super::*;
    use crate::records::{DepthSeen, Finding, Station};

    #[test]
    fn a_line_sits_under_its_heading_and_a_line_name_stays_text() {
        let mut result = SoundingResult {
            station: Station { sounding: 12, line: "1020".into(), height_m: Some(35.2), ..Station::default() },
            effort: 0.5,
            depth_seen: DepthSeen { ip_depth_seen_m: Some(85.0), ip_depth_as_planned_m: None },
            inversion: Some(Inversion {
                ln_bfipd: 30.04,
                ln_bfipd_se: 0.31,
                ln_bfipd_is_lower_bound: true,
                conductance_s: Quantiles { p05: 9.876, p50: 12.34, p95: 150.6 },
                misfit: 0.9,
                ..Inversion::default()
            }),
            findings: vec![Finding { flag: Flag::Ip, reason: String::new(), value: 30.0, limit: 3.0 }],
            ..SoundingResult::default()
        };
        assert_eq!(
            [heading(), sounding_line(&result)],
            [
                "  no.  line        fiducial height        ln BFIPD  conductance S (90%)    misfit effort  IP to  flags",
                "   12  1020            0.00   35 m   >30.0 +/- 0.3  12.3 (9.88 to 151)       0.90    0.5   85 m  IP",
            ]
        );
        result.findings[0].flag = Flag::Body;
        result.inversion.as_mut().unwrap().body_decay_constant_s =
            Some(Quantiles { p05: 1e-3, p50: 1.52e-3, p95: 2e-3 });
        assert!(sounding_line(&result).ends_with("85 m  BODY (1.52 ms)"));
        result.station.line = "\x1b[2J\r\n".into();
        assert!(!sounding_line(&result).contains(char::is_control));
    }
}
