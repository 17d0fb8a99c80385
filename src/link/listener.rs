//! The thread that reads the ports. It touches no disk and waits for nobody.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use tokio::sync::Notify;

use super::assembler::{LinkReport, SampleAssembler};
use super::port::{OpenPort, Port, PortEvent};
use crate::records::LogEntry;
use crate::settings::LinkSettings;

const TICK: Duration = Duration::from_millis(50);
/// Entries that may wait for the daemon's main loop.
const QUEUE: usize = 16_384;
/// After a stop, reading goes on until the port has been quiet for a tick, but no longer than this.
const DRAIN: Duration = Duration::from_millis(500);

#[derive(Clone, Default)]
pub struct ListenerReport {
    pub data: LinkReport,
    /// Why the NMEA port gives no positions.
    pub gps_fault: Option<String>,
}

/// Ends the intake from any thread.
#[derive(Clone, Default)]
pub struct Stopper {
    wake: Arc<Notify>,
    used: Arc<AtomicBool>,
}

impl Stopper {
    pub fn stop(&self) {
        self.used.store(true, Ordering::SeqCst);
        self.wake.notify_one();
    }

    pub fn was_used(&self) -> bool {
        self.used.load(Ordering::SeqCst)
    }
}

pub struct Listener {
    pub port: Port,
    pub nmea_port: Option<Port>,
    /// Closes after the last entry, once stopped.
    pub entries: crossbeam_channel::Receiver<LogEntry>,
    pub stopper: Stopper,
    reports: Arc<Mutex<ListenerReport>>,
}

impl Listener {
    pub fn start(
        port: &Port,
        nmea: Option<&Port>,
        mut assembler: SampleAssembler,
        settings: &LinkSettings,
        stopper: Stopper,
    ) -> anyhow::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        // The GPS comes first, since a server may be slow to answer and the gates' buffer would fill meanwhile.
        let nmea = nmea.map(|nmea| runtime.block_on(OpenPort::for_nmea(nmea, settings))).transpose()?;
        let data = runtime.block_on(OpenPort::for_gates(port, settings))?;
        assembler.join_stream();
        if nmea.is_some() {
            assembler.gps.expect_fixes(Instant::now());
        }
        let (queue, entries) = crossbeam_channel::bounded(QUEUE);
        let listener = Self {
            port: data.port.clone(),
            nmea_port: nmea.as_ref().map(|nmea| nmea.port.clone()),
            entries,
            stopper,
            reports: Arc::default(),
        };
        let task = Task { data, nmea, assembler, queue, reports: listener.reports.clone() };
        task.publish();
        let stopper = listener.stopper.clone();
        std::thread::Builder::new().name("link".into()).spawn(move || runtime.block_on(task.run(stopper)))?;
        Ok(listener)
    }

    pub fn reports(&self) -> ListenerReport {
        self.reports.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.stopper.stop();
    }
}

struct Task {
    data: OpenPort,
    nmea: Option<OpenPort>,
    assembler: SampleAssembler,
    queue: Sender<LogEntry>,
    reports: Arc<Mutex<ListenerReport>>,
}

impl Task {
    async fn run(mut self, stopper: Stopper) {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            let sentences = async { Some(self.nmea.as_mut()?.next().await) };
            tokio::select! {
                event = self.data.next() => take(&mut self.assembler, event),
                Some(event) = sentences => take_nmea(&mut self.assembler, event),
                _ = ticks.tick() => self.publish(),
                () = stopper.wake.notified() => break,
            }
            self.forward();
        }
        let deadline = Instant::now() + DRAIN;
        while let Ok(event) = tokio::time::timeout(TICK, self.data.next()).await {
            take(&mut self.assembler, event);
            self.forward();
            if Instant::now() > deadline {
                break;
            }
        }
        self.assembler.hang_up(Instant::now());
        self.forward();
        self.publish();
    }

    fn forward(&mut self) {
        for entry in self.assembler.poll(Instant::now()) {
            if self.queue.try_send(entry).is_err() {
                self.assembler.refuse_excess("samples come faster than they can be stored".into());
            }
        }
    }

    fn publish(&self) {
        let mut data = self.assembler.report();
        data.fault = self.data.fault().or(data.fault);
        let lost = self.nmea.as_ref().and_then(OpenPort::fault).map(|fault| format!("no GPS: {fault}"));
        let reports = ListenerReport { data, gps_fault: lost.or_else(|| self.assembler.gps.fault(Instant::now())) };
        *self.reports.lock().unwrap_or_else(PoisonError::into_inner) = reports;
    }
}

fn take(assembler: &mut SampleAssembler, event: PortEvent) {
    let now = Instant::now();
    match event {
        PortEvent::Datagram(bytes) => assembler.feed_datagram(bytes, now),
        PortEvent::Bytes(bytes) => assembler.feed(bytes, now),
        PortEvent::Foreign(sender) => assembler.refuse_foreign(sender),
        PortEvent::Lost => {
            assembler.counts.outages += 1;
            assembler.hang_up(now);
            assembler.join_stream();
        }
        PortEvent::Tried => {}
    }
}

fn take_nmea(assembler: &mut SampleAssembler, event: PortEvent) {
    let now = Instant::now();
    match event {
        PortEvent::Bytes(bytes) | PortEvent::Datagram(bytes) => assembler.feed_nmea(bytes, now),
        PortEvent::Foreign(sender) => assembler.refuse_foreign(sender),
        PortEvent::Lost | PortEvent::Tried => {}
    }
}
