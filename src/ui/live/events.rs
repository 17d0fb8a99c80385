//! The event stream: everything so far, then each change.

use std::time::Duration;

use axum::extract::{Query, State};
use axum::response::sse::{Event, Sse};
use futures_util::stream::{self, Stream, StreamExt};
use serde::{Deserialize, Serialize};

use super::hub::Hub;

/// Summaries in one event or answer.
pub const BATCH: usize = 250;
const TICK: Duration = Duration::from_millis(250);

/// How far a client has read.
#[derive(Deserialize)]
pub struct Cursor {
    run: Option<String>,
    #[serde(default)]
    after: u64,
}

impl Cursor {
    /// A revision of another run says nothing about this one, so such a client starts again.
    pub fn revision(&self, hub: &Hub) -> u64 {
        if self.run.as_deref().is_none_or(|run| run == hub.run()) { self.after } else { 0 }
    }
}

/// The revisions that one client has been sent.
struct Follower {
    hub: Hub,
    survey: u64,
    alerts: u64,
    soundings: u64,
    caught_up: bool,
}

type Sent = Result<Event, axum::Error>;

pub async fn stream(State(hub): State<Hub>, Query(cursor): Query<Cursor>) -> Sse<impl Stream<Item = Sent>> {
    let mut opening = vec![event("hello", serde_json::json!({ "run": hub.run() }))];
    opening.extend(hub.truth().map(|truth| event("truth", truth)));
    let follower = Follower { soundings: cursor.revision(&hub), hub, survey: 0, alerts: 0, caught_up: false };
    let changes = stream::unfold(follower, |mut follower| async move {
        if follower.caught_up {
            tokio::time::sleep(TICK).await;
        } else {
            tokio::task::yield_now().await;
        }
        Some((stream::iter(follower.news()), follower))
    });
    Sse::new(stream::iter(opening).chain(changes.flatten()))
}

impl Follower {
    fn news(&mut self) -> Vec<Sent> {
        // Read before the survey, so that no summary gets ahead of the depth cells that it refers to.
        let changes = self.hub.changes(self.soundings, BATCH);
        (self.soundings, self.caught_up) = (changes.revision, !changes.more);
        let (survey, alerts) = (self.hub.survey(), self.hub.alerts());
        let mut news = vec![event("health", self.hub.health())];
        if std::mem::replace(&mut self.survey, survey.0) != survey.0 {
            news.push(event("survey", survey.1));
        }
        if !changes.soundings.is_empty() {
            news.push(event("soundings", changes));
        }
        if std::mem::replace(&mut self.alerts, alerts.0) != alerts.0 {
            news.push(event("alerts", alerts.1));
        }
        news
    }
}

fn event(name: &str, data: impl Serialize) -> Sent {
    // One write of the whole text is much quicker than the event's own JSON writer, which scans every fragment.
    Ok(Event::default().event(name).data(serde_json::to_string(&data).map_err(axum::Error::new)?))
}
