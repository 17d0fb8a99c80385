//! The API, over real sockets on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use aipwatch_engine::Inversion;
use serde_json::{Value, json};

use super::*;
use crate::records::{SoundingResult, Station};
use crate::settings::Settings;
use crate::store::SavedLine;

struct Site {
    state: PageState,
    address: String,
    results: tempfile::NamedTempFile,
    _server: Server,
}

impl Site {
    fn new(token: Option<&str>) -> Self {
        let results = tempfile::NamedTempFile::new().unwrap();
        let state = PageState::new(&Settings::vtem(), results.path());
        let server = serve(([127, 0, 0, 1], 0).into(), token.map(String::from), state.clone()).unwrap();
        Self { state, address: server.url().split('/').nth(2).unwrap().into(), results, _server: server }
    }

    /// HTTP/1.0 keeps the body free of chunk marks.
    fn open(&self, method_and_path: &str, headers: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        write!(stream, "{method_and_path} HTTP/1.0\r\n{headers}\r\n\r\n").unwrap();
        stream
    }

    fn ask(&self, method_and_path: &str, headers: &str) -> (u16, String) {
        let mut answer = String::new();
        self.open(method_and_path, headers).read_to_string(&mut answer).unwrap();
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn get(&self, path: &str) -> (u16, Value) {
        let (status, body) = self.ask(&format!("GET {path}"), LOCAL);
        (status, serde_json::from_str(&body).unwrap_or_default())
    }

    /// Writes the result to the file, as the daemon does.
    fn publish(&self, sounding: u64, ln_bfipd: f64) {
        let result = result(sounding, ln_bfipd);
        let line = result.to_json_line();
        let end = self.write(&line);
        self.state.publish_result(&result, SavedLine { text: String::from_utf8(line).unwrap().into(), end: Some(end) });
        self.state.publish_written(end);
    }

    /// A result for which the disk had no room.
    fn publish_unwritten(&self, sounding: u64, text: &str) {
        self.state.publish_result(&result(sounding, 8.0), SavedLine { text: text.into(), end: None });
    }

    /// Returns the length of the file.
    fn write(&self, bytes: &[u8]) -> u64 {
        self.results.as_file().write_all(bytes).unwrap();
        self.results.as_file().metadata().unwrap().len()
    }

    /// Every summary, in as many requests as it takes.
    fn all_summaries(&self) -> Vec<Value> {
        let (mut all, mut after) = (Vec::new(), 0);
        loop {
            let changes = self.get(&format!("/api/soundings?after={after}")).1;
            all.extend(changes["soundings"].as_array().unwrap().iter().cloned());
            after = changes["revision"].as_u64().unwrap();
            if changes["more"] == false {
                return all;
            }
        }
    }
}

fn result(sounding: u64, ln_bfipd: f64) -> SoundingResult {
    let mut inversion = Inversion { ln_bfipd, ..Inversion::default() };
    inversion.products.depth_edges_m = vec![0.0, 10.0];
    inversion.products.predictive.residuals = vec![Some(-1.25); 100];
    let station = Station { sounding, ..Station::default() };
    SoundingResult { station, inversion: Some(inversion), ..Default::default() }
}

const LOCAL: &str = "Host: localhost";

fn numbers(changes: &Value) -> Vec<u64> {
    changes["soundings"].as_array().unwrap().iter().map(|summary| summary["sounding"].as_u64().unwrap()).collect()
}

fn next_event(stream: &mut impl BufRead, name: &str) -> Value {
    let mut lines = stream.lines().map(Result::unwrap).skip_while(|line| *line != format!("event: {name}"));
    serde_json::from_str(lines.nth(1).unwrap().strip_prefix("data: ").unwrap()).unwrap()
}

#[test]
fn a_client_gets_only_what_changed_unless_the_daemon_is_another() {
    let site = Site::new(None);
    (0..3).for_each(|sounding| site.publish(sounding, 0.0));
    let first = site.get("/api/soundings").1;
    site.publish(1, 7.0);

    let (run, after) = (first["run"].as_str().unwrap(), &first["revision"]);
    let later = site.get(&format!("/api/soundings?run={run}&after={after}")).1;
    assert_eq!((numbers(&first), numbers(&later)), (vec![0, 1, 2], vec![1]));
    assert_eq!(later["soundings"][0]["ln_bfipd"], 7.0);
    assert_eq!(numbers(&site.get(&format!("/api/soundings?run=old&after={after}")).1), [0, 2, 1]);
}

#[test]
fn a_whole_result_comes_from_the_file_or_from_memory_when_the_disk_refused_it() {
    let site = Site::new(None);
    site.publish(0, 1.0);
    site.publish(0, 2.0);
    site.publish_unwritten(1, "{\"c\":3}");
    assert_eq!(site.get("/api/soundings/0").1["ln_bfipd"], 2.0);
    assert_eq!(site.get("/api/soundings/1"), (200, json!({ "c": 3 })));
    assert_eq!(["3", "x"].map(|sounding| site.get(&format!("/api/soundings/{sounding}")).0), [404, 400]);
    site.publish(2, 0.0);
    site.results.as_file().set_len(site.write(b"") - 5).unwrap();
    assert_eq!(site.get("/api/soundings/2").0, 500);
}

#[test]
fn old_summaries_come_from_the_file_and_the_newest_outlast_it() {
    let (site, count) = (Site::new(None), results::SUMMARIES_IN_MEMORY + 300);
    site.publish(0, 7.0);
    let from_memory = site.all_summaries();
    (1..count as u64).for_each(|sounding| site.publish(sounding, 0.0));
    let all = site.all_summaries();
    assert_eq!((&all[..1], all.len()), (&from_memory[..], count));

    site.results.as_file().set_len(0).unwrap();
    assert_eq!(site.all_summaries(), all[300..]);
}

#[test]
fn a_reload_ends_the_stream_and_serves_the_file_under_a_new_run() {
    let site = Site::new(None);
    let mut stream = BufReader::new(site.open("GET /api/events", LOCAL));
    let before = next_event(&mut stream, "hello");
    let bytes = site.write(&[result(0, 1.0), result(1, 1.0), result(0, 2.0)].map(|one| one.to_json_line()).concat());
    site.state.reload(bytes, Some(&result(1, 1.0)));
    site.state.publish_written(bytes);
    stream.read_to_end(&mut Vec::new()).unwrap();

    let after = site.get(&format!("/api/soundings?run={}&after={bytes}", before["run"].as_str().unwrap())).1;
    assert!(after["run"] != before["run"] && after["more"] == false, "{after}");
    assert_eq!((numbers(&after), &after["soundings"][1]["ln_bfipd"]), (vec![1, 0], &json!(2.0)));
    assert_eq!(site.get("/api/survey").1["depth_edges_m"], json!([0.0, 10.0]));
}

#[test]
fn the_health_route_fails_on_an_alarm() {
    let site = Site::new(None);
    site.state.publish_status(Status { data_age_s: Some(60.0), ..Status::default() });
    let (status, health) = site.get("/health");
    assert_eq!((status, &health["checks"]["data"]), (503, &json!("alarm")));
    site.state.publish_end();
    assert_eq!(site.get("/health").0, 200);
}

#[test]
fn a_foreign_host_and_any_write_are_refused() {
    let site = Site::new(None);
    for path in ["/", "/health", "/api/events", "/api/reflight.csv"] {
        assert_eq!(site.ask(&format!("GET {path}"), "Host: example.com").0, 403, "{path}");
        assert_eq!(site.ask(&format!("GET {path}"), "Accept: */*").0, 403, "{path}");
        assert_eq!(site.ask(&format!("POST {path}"), LOCAL).0, 405, "{path}");
    }
}

#[test]
fn with_a_token_all_data_need_it() {
    let site = Site::new(Some("cabin-tablet-1"));
    site.publish(0, 0.0);
    for path in ["survey", "alerts", "soundings", "soundings/0", "reflight.gpx"].map(|name| format!("GET /api/{name}"))
    {
        assert_eq!(site.ask(&path, LOCAL).0, 401, "{path}");
        assert_eq!(site.ask(&format!("{path}?token=cabin-tablet-2"), LOCAL).0, 401, "{path}");
        assert_eq!(site.ask(&format!("{path}?token=cabin-tablet-1"), LOCAL).0, 200, "{path}");
        assert_eq!(site.ask(&path, "Host: localhost\r\nAuthorization: Bearer cabin-tablet-1").0, 200, "{path}");
    }
    assert_eq!(["/health", "/api/events", "/"].map(|path| site.get(path).0), [401, 401, 200]);
}

#[test]
fn a_stuck_client_holds_up_neither_publishing_nor_another_client() {
    // About 15 MB of events, which is more than the sockets between us can hold.
    const SOUNDINGS: u64 = 15_000;
    let site = Site::new(None);
    let mut stuck = BufReader::new(site.open("GET /api/events", LOCAL));
    next_event(&mut stuck, "hello");
    (0..SOUNDINGS).for_each(|sounding| site.publish(sounding, 0.0));

    let mut reader = BufReader::new(site.open("GET /api/events", LOCAL));
    assert_eq!(next_event(&mut reader, "survey")["depth_edges_m"], json!([0.0, 10.0]));
    let mut seen = Vec::new();
    while seen.len() < SOUNDINGS as usize {
        seen.extend(numbers(&next_event(&mut reader, "soundings")));
    }
    assert!(seen.into_iter().eq(0..SOUNDINGS));
    site.publish(SOUNDINGS, 0.0);
    assert_eq!(numbers(&next_event(&mut reader, "soundings")), [SOUNDINGS]);
}

impl Site {
    fn post(&self, path: &str, headers: &str, body: &Value) -> (u16, Value) {
        let (body, mut answer) = (body.to_string(), String::new());
        let mut stream = self.open(&format!("POST {path}"), &format!("{headers}\r\nContent-Length: {}", body.len()));
        stream.write_all(body.as_bytes()).unwrap();
        // A refusal may close the socket on the unread body, after the answer.
        stream.read_to_string(&mut answer).ok();
        (answer[9..12].parse().unwrap(), serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap())
    }
}

const JSON: &str = "Host: localhost\r\nContent-Type: application/json";

#[test]
fn a_write_needs_the_token_and_our_own_page() {
    let (site, mark) = (Site::new(Some("cabin-tablet-1")), json!({ "action": "mark" }));
    site.state.open_crew_log(Default::default());
    assert_eq!(site.post("/api/crew", JSON, &mark).0, 401);
    let post = |headers: &str| site.post("/api/crew?token=cabin-tablet-1", headers, &mark).0;
    for foreign in
        ["Origin: http://example.com", "Origin: null", "Origin: http://localhost:81", "Sec-Fetch-Site: same-site"]
    {
        assert_eq!(post(&format!("{JSON}\r\n{foreign}")), 403, "{foreign}");
    }
    assert_eq!(post("Host: localhost\r\nContent-Type: text/plain"), 415);
    assert!(site.state.crew_log().marks.is_empty());
    assert_eq!(post(&format!("{JSON}\r\nOrigin: http://localhost\r\nSec-Fetch-Site: same-origin")), 200);
    assert_eq!(site.state.crew_log().marks.len(), 1);
}

#[test]
fn a_mark_takes_the_present_fiducial_and_is_written_once_the_daemon_has_gone() {
    let (site, folder) = (Site::new(None), tempfile::tempdir().unwrap());
    let post = |action| site.post("/api/crew", JSON, &action);
    assert_eq!(post(json!({ "action": "mark" })).0, 409, "the folder's own log is not read yet");
    site.state.open_crew_log(Default::default());
    let at = crate::records::Whereabouts { line: "7".into(), fiducial: 31.5, ..Default::default() };
    site.state
        .publish_status(Status { aircraft: Aircraft { at: Some(at), ..Default::default() }, ..Status::default() });
    assert_eq!(post(json!({ "action": "mark" })).1["marks"][0]["at"]["fiducial"], 31.5);

    let stored = || crate::store::crew_file::read(folder.path()).unwrap().marks.remove(0).note;
    site.state.keep_crew_log_in(folder.path()).unwrap();
    assert_eq!(stored(), "");
    let note = |mark: usize, note: &str| post(json!({ "action": "note", "mark": mark, "note": note })).0;
    assert_eq!([note(0, "fence"), note(1, "shed"), note(0, &"x".repeat(501))], [200, 409, 409]);
    assert_eq!(stored(), "fence");
}

#[test]
fn an_alarm_waits_in_the_log_once_however_often_it_comes_until_it_is_acknowledged() {
    let site = Site::new(None);
    site.state.open_crew_log(Default::default());
    let report = |age_s| site.state.publish_status(Status { data_age_s: Some(age_s), ..Status::default() });
    [6.0, 7.0, 0.1, 6.0].into_iter().for_each(report);
    let waiting = site.get("/api/crew").1["waiting_alarms"].take();
    assert_eq!((waiting.as_array().unwrap().len(), &waiting[0]["note"]), (1, &json!("NO DATA")));

    let log = site.post("/api/crew", JSON, &json!({ "action": "acknowledge", "waiting_alarms": waiting })).1;
    assert_eq!((&log["waiting_alarms"], &log["alarms"][0]["note"]), (&Value::Null, &json!("NO DATA")));
    let waiting_after = |age_s| {
        report(age_s);
        site.state.crew_log().waiting_alarms.len()
    };
    assert_eq!([7.0, 0.1, 6.0].map(waiting_after), [0, 0, 1]);
}

#[test]
fn the_log_is_called_saved_only_once_the_disk_holds_that_very_log() {
    let site = Site::new(None);
    site.state.open_crew_log(Default::default());
    let before = site.state.crew_log();
    assert_eq!(site.post("/api/crew", JSON, &json!({ "action": "mark" })).1["is_saved"], false);
    for (saved, is_saved) in [(None, false), (Some(before), false), (Some(site.state.crew_log()), true)] {
        site.state.publish_saved_crew_log(saved.as_ref());
        assert_eq!(site.get("/api/crew").1["is_saved"], is_saved);
    }
}
