//! Everything between a port's bytes and the sample log, with time as an argument.

use std::net::IpAddr;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::datagrams::DatagramJoiner;
use super::duplicates::DuplicateFilter;
use super::first_row::{FirstRow, Released};
use super::order::{Ordered, Sequencer};
use super::wire::{Decoded, Wire, WireDecoder};
use crate::geo::GpsFeed;
use crate::records::{LinkCounts, LogEntry, Sample};
use crate::settings::Settings;

/// The rate limit lets through a burst of this many seconds' worth.
const BURST_S: f64 = 10.0;
/// The link is unreadable after this many bad frames in a row, or bytes for this long without a good one.
const BAD_FRAMES: u32 = 5;
const BAD_TIME: Duration = Duration::from_secs(2);

/// The state of a link, for the operator.
#[derive(Debug, Clone, Default)]
pub struct LinkReport {
    pub counts: LinkCounts,
    /// Why no data get through.
    pub fault: Option<String>,
    /// What was wrong with the last frame that was refused.
    pub last_refusal: Option<String>,
    /// The row that named the columns of the text wire. A sender may not send it again after we restart.
    pub header: Option<Vec<u8>>,
}

/// Bytes that have come since the last good frame.
struct Unread {
    first: Instant,
    last: Instant,
    bad_frames: u32,
    looks_like_text: bool,
}

pub struct SampleAssembler {
    pub counts: LinkCounts,
    pub gps: GpsFeed,
    wire: Wire,
    decoder: WireDecoder,
    datagrams: DatagramJoiner,
    /// `None` but at the start of a stream of text.
    first_row: Option<FirstRow>,
    duplicates: DuplicateFilter,
    sequencer: Sequencer,
    moments: Vec<Range<usize>>,
    /// A sample that awaits more of its moments, and until when.
    joining: Option<(Sample, Instant)>,
    wait: Duration,
    max_rate_hz: f64,
    allowance: f64,
    allowance_at: Option<Instant>,
    unread: Option<Unread>,
    last_refusal: Option<String>,
    ready: Vec<LogEntry>,
}

impl SampleAssembler {
    pub fn new(wire: Wire, settings: &Settings) -> anyhow::Result<Self> {
        let wait = Duration::from_secs_f64(settings.link.reorder_wait_s);
        let moments: Vec<_> = settings.system.gate_ranges().collect();
        Ok(Self {
            counts: LinkCounts::default(),
            gps: GpsFeed::new(&settings.position),
            wire,
            decoder: WireDecoder::new(wire, settings)?,
            datagrams: DatagramJoiner::default(),
            first_row: None,
            duplicates: DuplicateFilter::new(moments.clone()),
            sequencer: Sequencer::new(wire == Wire::Binary, wait),
            moments,
            joining: None,
            wait,
            max_rate_hz: settings.link.max_rate_hz,
            allowance: settings.link.max_rate_hz * BURST_S,
            allowance_at: None,
            unread: None,
            last_refusal: None,
            ready: Vec::new(),
        })
    }

    /// Notes a sample that an earlier run has logged, in case it is sent again.
    pub fn remember(&mut self, sample: &Sample) {
        self.duplicates.remember(self.duplicates.fingerprints(sample));
    }

    /// Takes the header row that an earlier run has seen.
    pub fn remember_header(&mut self, row: &[u8]) {
        if self.wire == Wire::Text {
            self.decoder.decode_frame(row);
        }
    }

    /// Takes bytes of a stream, cut anywhere.
    pub fn feed(&mut self, bytes: &[u8], now: Instant) {
        self.note_unread(bytes, now);
        match &mut self.first_row {
            Some(first_row) => first_row.push(bytes, now),
            None => self.decoder.feed(bytes).into_iter().for_each(|decoded| self.take(decoded, now)),
        }
        self.release_first_row(now, |first_row| first_row.is_due(now));
    }

    /// The next bytes are the first of a stream, which may have been under way.
    pub fn join_stream(&mut self) {
        self.first_row = (self.wire == Wire::Text).then(FirstRow::default);
    }

    fn release_first_row(&mut self, now: Instant, is_due: impl FnOnce(&mut FirstRow) -> bool) {
        let Some(Released { bytes, was_cut }) = self.first_row.take_if(is_due).map(FirstRow::release) else { return };
        let decoded = was_cut.then_some(Decoded::Cut).into_iter().chain(self.decoder.feed(&bytes));
        decoded.for_each(|decoded| self.take(decoded, now));
    }

    /// Takes a datagram, whose end may or may not be the end of a frame.
    pub fn feed_datagram(&mut self, bytes: &[u8], now: Instant) {
        self.note_unread(bytes, now);
        self.datagrams.feed(bytes, now, &mut self.decoder).into_iter().for_each(|decoded| self.take(decoded, now));
    }

    /// Takes bytes from the NMEA port, cut anywhere.
    pub fn feed_nmea(&mut self, bytes: &[u8], now: Instant) {
        self.counts.nmea += self.gps.feed_nmea(bytes, now);
    }

    fn note_unread(&mut self, bytes: &[u8], now: Instant) {
        let unread = self.unread.get_or_insert(Unread { first: now, last: now, bad_frames: 0, looks_like_text: true });
        unread.last = now;
        unread.looks_like_text = bytes.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    }

    /// The stream has ended or broken off.
    pub fn hang_up(&mut self, now: Instant) {
        self.release_first_row(now, |_| true);
        let rest = self.datagrams.settle(&mut self.decoder).into_iter().chain(self.decoder.abandon_frame());
        rest.for_each(|decoded| self.take(decoded, now));
        self.unread = None;
        self.release(None);
    }

    pub fn refuse_excess(&mut self, cause: String) {
        self.counts.excess += 1;
        self.last_refusal = Some(cause);
    }

    pub fn refuse_foreign(&mut self, sender: IpAddr) {
        self.counts.foreign += 1;
        self.last_refusal = Some(format!("{sender} is not in link.allowed_senders"));
    }

    /// The entries that are ready for the log by `now`.
    pub fn poll(&mut self, now: Instant) -> Vec<LogEntry> {
        self.release_first_row(now, |first_row| first_row.is_due(now));
        self.datagrams.poll(now, &mut self.decoder).into_iter().for_each(|decoded| self.take(decoded, now));
        self.release(Some(now));
        std::mem::take(&mut self.ready)
    }

    pub fn report(&self) -> LinkReport {
        let is_unreadable =
            |unread: &&Unread| unread.bad_frames >= BAD_FRAMES || unread.last >= unread.first + BAD_TIME;
        let fault = self.unread.as_ref().filter(is_unreadable).map(|unread| {
            let advice = match (self.wire, unread.looks_like_text) {
                (Wire::Binary, true) => "they look like text, so try --wire text",
                (Wire::Text, true) => "check the columns in [input]",
                (Wire::Text, false) => "they are not text, so check the baud rate, --framing and --wire",
                (Wire::Binary, false) => "check the baud rate, the cable and the gates in the settings",
            };
            format!("data arrive but cannot be read; {advice}")
        });
        LinkReport {
            counts: self.counts,
            fault,
            last_refusal: self.last_refusal.clone(),
            header: self.decoder.header().map(<[u8]>::to_vec),
        }
    }

    fn take(&mut self, decoded: Decoded, now: Instant) {
        let (count, refusal) = match decoded {
            Decoded::Frame { sequence, sample } => return self.admit(sequence, sample, now),
            Decoded::Cut => (&mut self.counts.cut, "a frame is cut short".to_owned()),
            Decoded::Corrupt(cause) => (&mut self.counts.corrupt, cause),
        };
        *count += 1;
        self.last_refusal = Some(refusal);
        if let Some(unread) = &mut self.unread {
            unread.bad_frames = unread.bad_frames.saturating_add(1);
        }
    }

    fn admit(&mut self, sequence: Option<u32>, mut sample: Sample, now: Instant) {
        self.unread = None;
        let fingerprints = self.duplicates.fingerprints(&sample);
        if self.duplicates.has_seen(&fingerprints) {
            self.counts.repeated += 1;
            return;
        }
        let rested_s = self.allowance_at.replace(now).map_or(0.0, |then| (now - then).as_secs_f64());
        self.allowance = (self.allowance + rested_s * self.max_rate_hz).min(self.max_rate_hz * BURST_S);
        if self.allowance < 1.0 {
            return self.refuse_excess(format!("frames come faster than link.max_rate_hz = {}", self.max_rate_hz));
        }
        self.allowance -= 1.0;
        self.duplicates.remember(fingerprints);
        self.gps.merge_fix(&mut sample, now);
        let ordered = self.sequencer.push(sequence.map_or(sample.fiducial, f64::from), sample, now, &mut self.counts);
        ordered.into_iter().for_each(|ordered| self.join(ordered, Some(now)));
    }

    /// Without `now`, nothing waits any longer.
    fn release(&mut self, now: Option<Instant>) {
        let ordered = self.sequencer.release(now, &mut self.counts);
        ordered.into_iter().for_each(|ordered| self.join(ordered, now));
        let due = self.joining.take_if(|(_, until)| now.is_none_or(|now| now >= *until));
        self.ready.extend(due.map(|(sample, _)| LogEntry::Sample(sample)));
    }

    /// Makes one sample of the binary frames that share a line and a fiducial.
    fn join(&mut self, ordered: Ordered, now: Option<Instant>) {
        let mut sample = match ordered {
            Ordered::Late(sample) => return self.ready.push(LogEntry::Late(sample)),
            Ordered::InTurn(sample) => sample,
        };
        if let Some((earlier, _)) = self.joining.take() {
            let overlaps = self.moments.iter().any(|gates| earlier.has_gates(gates) && sample.has_gates(gates));
            if (&earlier.line, earlier.fiducial) == (&sample.line, sample.fiducial) && !overlaps {
                sample = joined(earlier, sample);
            } else {
                self.ready.push(LogEntry::Sample(earlier));
            }
        }
        if self.wire == Wire::Text || self.moments.iter().all(|gates| sample.has_gates(gates)) {
            self.ready.push(LogEntry::Sample(sample));
        } else {
            // A moment that is out of order waits its time in the sequencer first.
            self.joining = Some((sample, now.unwrap_or_else(Instant::now) + 2 * self.wait));
        }
    }
}

/// Where both frames give a value, the first one's stands: a current is compared with that of the same moment.
fn joined(first: Sample, second: Sample) -> Sample {
    let fill = |first: Vec<f64>, second: Vec<f64>| {
        first.into_iter().zip(second).map(|(first, second)| if first.is_nan() { second } else { first }).collect()
    };
    Sample {
        time_s: first.time_s.or(second.time_s),
        point: first.point.or(second.point),
        geographic: first.geographic.or(second.geographic),
        height_m: first.height_m.or(second.height_m),
        current_a: first.current_a.or(second.current_a),
        pitch_deg: first.pitch_deg.or(second.pitch_deg),
        roll_deg: first.roll_deg.or(second.roll_deg),
        power_line: first.power_line.or(second.power_line),
        speed_m_per_s: first.speed_m_per_s.or(second.speed_m_per_s),
        receiver: first.receiver.or(second.receiver),
        lacks_fix: first.lacks_fix && second.lacks_fix,
        gates: fill(first.gates, second.gates),
        noise: match (first.noise, second.noise) {
            (Some(first), Some(second)) => Some(fill(first, second)),
            (first, second) => first.or(second),
        },
        ..first
    }
}
