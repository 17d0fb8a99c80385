//! The event stream: everything so far, then each change.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Query, State};
use axum::response::sse::{Event, Sse};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use futures_util::stream::{self, Stream, StreamExt};
use serde::{Deserialize, Serialize};

use super::crew::PublishedCrewLog;
use super::finished;
use super::results::Changes;
use super::state::PageState;
use crate::flags::AlertList;
use crate::store::FinishedSurvey;
use crate::web::summary::PlotAxes;

/// Summaries in one event or answer.
pub const BATCH: usize = 250;
const TICK: Duration = Duration::from_millis(250);

/// How far a client has read.
#[derive(Deserialize)]
pub struct Cursor {
    pub run: Option<String>,
    #[serde(default)]
    pub after: u64,
    /// Of a finished survey, asks for outlines in place of summaries.
    #[serde(default)]
    outlines: bool,
}

/// What one client has been sent.
struct Follower {
    state: PageState,
    run: Arc<str>,
    after: u64,
    /// A reading of the disk that has not ended yet.
    reading: Option<BoxFuture<'static, Changes>>,
    axes: Option<Arc<PlotAxes>>,
    alerts: Arc<AlertList>,
    crew_log: Option<PublishedCrewLog>,
    /// Where the client takes outlines.
    finished: Option<Arc<FinishedSurvey>>,
    caught_up: bool,
}

type Sent = Result<Event, axum::Error>;

/// The stream ends when the run changes, and the client then connects again.
pub async fn stream(State(state): State<PageState>, Query(cursor): Query<Cursor>) -> Sse<impl Stream<Item = Sent>> {
    let run = state.run();
    let mut opening = vec![event("hello", serde_json::json!({ "run": run }))];
    opening.extend(state.truth().map(|truth| event("truth", truth)));
    let after = if cursor.run.is_none_or(|theirs| *theirs == *run) { cursor.after } else { 0 };
    let finished = state.finished().filter(|_| cursor.outlines);
    let (reading, axes, alerts, crew_log) = Default::default();
    let follower = Follower { state, run, after, reading, axes, alerts, crew_log, finished, caught_up: false };
    let changes = stream::unfold(follower, |mut follower| async move {
        if follower.caught_up {
            tokio::time::sleep(TICK).await;
        } else {
            tokio::task::yield_now().await;
        }
        let changes = if follower.finished.is_some() { None } else { follower.changes().await };
        (follower.state.run() == follower.run).then(|| (stream::iter(follower.events(changes)), follower))
    });
    Sse::new(stream::iter(opening).chain(changes.flatten()))
}

impl Follower {
    /// `None` while a slow disk is being read, so that the health still goes out.
    async fn changes(&mut self) -> Option<Changes> {
        let ask = || self.state.changes(Some(&self.run), self.after, BATCH).get().boxed();
        let changes = tokio::time::timeout(TICK, self.reading.get_or_insert_with(ask)).await.ok()?;
        (self.reading, self.after, self.caught_up) = (None, changes.revision, !changes.more);
        Some(changes)
    }

    fn events(&mut self, changes: Option<Changes>) -> Vec<Sent> {
        // Read after the changes, so that no summary gets ahead of the depth cells that it refers to.
        let (axes, alerts) = (self.state.axes(), self.state.alerts());
        let mut events = vec![event("health", self.state.health())];
        if self.axes.as_ref().is_none_or(|sent| !Arc::ptr_eq(sent, &axes)) {
            events.push(event("survey", self.axes.insert(axes)));
        }
        events
            .extend(changes.filter(|changes| !changes.soundings.is_empty()).map(|changes| event("soundings", changes)));
        if let Some(survey) = &self.finished {
            let batch = finished::outlines(survey, self.after);
            (self.after, self.caught_up) =
                batch.as_ref().map_or((self.after, true), |batch| (batch.revision, !batch.more));
            events.extend(batch.map(|batch| event("outlines", batch)));
        }
        // Before the alerts, so that one which has been acknowledged does not sound again.
        let crew_log = self.state.crew();
        if self.crew_log.as_ref().is_none_or(|sent| !sent.is_same_as(&crew_log)) {
            events.push(event("crew", self.crew_log.insert(crew_log)));
        }
        if !Arc::ptr_eq(&self.alerts, &alerts) {
            let sent = std::mem::replace(&mut self.alerts, Arc::clone(&alerts));
            let splices = serde_json::json!({
                "alerts": Splice::between(&sent.alerts, &alerts.alerts),
                "anomalies": Splice::between(&sent.anomalies, &alerts.anomalies),
                "reflights": Splice::between(&sent.reflights, &alerts.reflights),
                "remaining": Splice::between(&sent.ledger.remaining, &alerts.ledger.remaining),
                "lengths": alerts.ledger.lengths,
            });
            events.push(event("alerts", splices));
        }
        events
    }
}

/// Turns one list into another. Late in a flight the lists run to megabytes, while a sounding changes one entry.
#[derive(Serialize)]
struct Splice<'a, T> {
    at: usize,
    remove: usize,
    insert: &'a [T],
}

impl<'a, T: PartialEq> Splice<'a, T> {
    fn between(old: &[T], new: &'a [T]) -> Self {
        let at = old.iter().zip(new).take_while(|(old, new)| old == new).count();
        let kept = old[at..].iter().rev().zip(new[at..].iter().rev()).take_while(|(old, new)| old == new).count();
        Self { at, remove: old.len() - at - kept, insert: &new[at..new.len() - kept] }
    }
}

fn event(name: &str, data: impl Serialize) -> Sent {
    // One write of the whole text is much quicker than the event's own JSON writer, which scans every fragment.
    Ok(Event::default().event(name).data(serde_json::to_string(&data).map_err(axum::Error::new)?))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_splice_makes_the_new_list_from_no_more_than_what_changed(
            parts in prop::array::uniform4(prop::collection::vec(0..3_u8, 0..5)),
        ) {
            let [head, before, after, tail] = parts;
            let (mut list, new) = ([&head[..], &before, &tail].concat(), [&head[..], &after, &tail].concat());
            let Splice { at, remove, insert } = Splice::between(&list, &new);
            prop_assert!(insert.len() <= after.len());
            list.splice(at..at + remove, insert.iter().copied());
            prop_assert_eq!(list, new);
        }
    }
}
