//! One line a sounding, for the operator, and a way to print that a stuck terminal cannot hold up.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use crate::formats::printable;
use crate::survey::SoundingResult;

const QUEUED_LINES: usize = 1024;
/// At exit, what is still queued gets this long to go out.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(2);

/// The names of the columns of `sounding_line`.
pub fn heading() -> String {
    let answer = answer_columns("ln BFIPD", "conductance S (90%)", "misfit", "effort");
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
            let conductance = inversion.conductance_s;
            let [low, middle, high] = [conductance.p05, conductance.p50, conductance.p95].map(three_digits);
            answer_columns(
                &format!("{bound}{:.1} +/- {:.1}", inversion.ln_bfipd, inversion.ln_bfipd_se),
                &format!("{middle} ({low} to {high})"),
                &three_digits(inversion.misfit),
                &result.effort.to_string(),
            )
        }
        None => format!("not inverted: {}", printable(result.not_inverted.as_deref().unwrap_or_default())),
    };
    format!("{place}  {answer}  {}", result.flags().join(" ").to_uppercase()).trim_end().to_owned()
}

fn place_columns(sounding: &str, line: &str, fiducial: &str, height: &str) -> String {
    format!("{sounding:>5}  {line:<8} {fiducial:>11} {height:>6}")
}

fn answer_columns(ln_bfipd: &str, conductance: &str, misfit: &str, effort: &str) -> String {
    format!("{ln_bfipd:>14}  {conductance:<22} {misfit:>6} {effort:>6}")
}

fn three_digits(value: f64) -> String {
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 2.0) as usize;
    format!("{value:.decimals$}")
}

enum Message {
    Text(Vec<u8>),
    /// Answered by being dropped.
    Flush {
        _done: Sender<()>,
    },
}

/// Writes from a thread of its own. Lines that find the queue full are counted, and the count is printed later.
#[derive(Clone)]
pub struct Printer {
    queue: Sender<Message>,
    skipped: Arc<AtomicU64>,
}

impl Printer {
    pub fn stdout() -> io::Result<Self> {
        Self::start(io::stdout(), Some("standard output"))
    }

    /// This carries the log, so it cannot log its own trouble.
    pub fn stderr() -> io::Result<Self> {
        Self::start(io::stderr(), None)
    }

    fn start(output: impl Write + Send + 'static, name: Option<&'static str>) -> io::Result<Self> {
        let (queue, messages) = crossbeam_channel::bounded(QUEUED_LINES);
        let printer = Self { queue, skipped: Arc::default() };
        let skipped = printer.skipped.clone();
        std::thread::Builder::new().name("printer".into()).spawn(move || print(&messages, output, name, &skipped))?;
        Ok(printer)
    }

    pub fn line(&self, line: &str) {
        self.send(format!("{line}\n").into_bytes());
    }

    /// Waits a little for the queue to empty.
    pub fn finish(&self) {
        let (done, dropped) = crossbeam_channel::bounded(0);
        if self.queue.send_timeout(Message::Flush { _done: done }, FLUSH_TIMEOUT).is_ok() {
            dropped.recv_timeout(FLUSH_TIMEOUT).ok();
        }
    }

    fn send(&self, text: Vec<u8>) {
        if self.queue.try_send(Message::Text(text)).is_err() {
            self.skipped.fetch_add(1, Ordering::Relaxed);
        }
    }
}

impl Write for Printer {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.send(text.to_vec());
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn print(messages: &Receiver<Message>, mut output: impl Write, mut name: Option<&str>, skipped: &AtomicU64) {
    for message in messages {
        let mut text = match message {
            Message::Text(ref text) => text.clone(),
            Message::Flush { .. } => Vec::new(),
        };
        if messages.is_empty()
            && let count @ 1.. = skipped.swap(0, Ordering::Relaxed)
        {
            text.extend(format!("({count} lines were skipped while this output was blocked)\n").bytes());
        }
        if let Err(error) = output.write_all(&text).and_then(|()| output.flush())
            && let Some(name) = name.take()
        {
            tracing::warn!("{name} is closed ({error}); results still go to the flight folder and the page");
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use aipwatch_engine::{Inversion, Quantiles};

    use super::*;
    use crate::survey::{Finding, Station};

    #[test]
    fn a_line_sits_under_its_heading_and_a_line_name_stays_text() {
        let mut result = SoundingResult {
            station: Station { sounding: 12, line: "1020".into(), height_m: Some(35.2), ..Station::default() },
            effort: 0.5,
            inversion: Some(Inversion {
                ln_bfipd: 30.04,
                ln_bfipd_se: 0.31,
                ln_bfipd_is_lower_bound: true,
                conductance_s: Quantiles { p05: 9.876, p50: 12.34, p95: 150.6 },
                misfit: 0.9,
                ..Inversion::default()
            }),
            findings: vec![Finding { flag: "ip".into(), reason: String::new(), value: 30.0, limit: 3.0 }],
            ..SoundingResult::default()
        };
        assert_eq!(
            [heading(), sounding_line(&result)],
            [
                "  no.  line        fiducial height        ln BFIPD  conductance S (90%)    misfit effort  flags",
                "   12  1020            0.00   35 m   >30.0 +/- 0.3  12.3 (9.88 to 151)       0.90    0.5  IP",
            ]
        );
        result.station.line = "\x1b[2J\r\n".into();
        assert!(!sounding_line(&result).contains(char::is_control));
    }

    #[test]
    fn a_blocked_output_holds_nobody_up_and_says_what_it_skipped() {
        let (mut reader, writer) = io::pipe().unwrap();
        let printer = Printer::start(writer, None).unwrap();
        (0..5000).for_each(|_| printer.line(&"x".repeat(99)));
        drop(printer);
        let mut text = String::new();
        reader.read_to_string(&mut text).unwrap();
        let count = |line: &str| line.strip_prefix('(').map_or(1, |n| n.split(' ').next().unwrap().parse().unwrap());
        assert!(text.contains("lines were skipped"));
        assert_eq!(text.lines().map(count).sum::<u32>(), 5000);
    }
}
